"""The keywords, names and numbers of a model file, where text and binary may alternate."""

import codecs
import re
from pathlib import Path

import numpy as np

from pyhmm.arrays import Floats
from pyhmm.errors import InputError
from pyhmm.formats.htk.names import NAME, compose, unescape
from pyhmm.formats.text import decode_name, decode_text, read_bytes

# A binary keyword is a colon and a code, and the numbers after it are binary too.
_CORE_KEYWORDS = (
    "<BEGINHMM> <USE> <ENDHMM> <NUMMIXES> <NUMSTATES> <STREAMINFO> <VECSIZE> <NULLD> <POISSOND> "
    "<GAMMAD> <RELD> <GEND> <DIAGC> <FULLC> <XFORMC> <STATE> <TMIX> <MIXTURE> <STREAM> <SWEIGHTS> "
    "<MEAN> <VARIANCE> <INVCOVAR> <XFORM> <GCONST> <DURATION> <INVDIAGC> <TRANSP> <DPROB> <LLTC> "
    "<LLTCOVAR> <PROJSIZE>"
)
KEYWORDS = dict(enumerate(_CORE_KEYWORDS.split())) | {
    91: "<PARENTXFORM>",
    109: "<INPUTXFORM>",
    110: "<RCLASS>",
    119: "<HMMSETID>",
}
END = "the end of the file"
JUNK = "other data"

_TOKEN = re.compile(rb"\s*(?:(<\w{1,40}>)|(~[A-Za-z])|:(.)|(\Z)|)", re.DOTALL)
_NAME = re.compile(rb"\s*(%b)" % NAME.encode())
_INTEGER = re.compile(rb"\s*\+?(\d{1,5})(?![\w.])")
_NUMBERS = re.compile(rb"[-+.\deE\s]*")
_REPEATED = re.compile(rb"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(?:\*(\d{1,5}))?")
_FIELD = re.compile(rb"\s*([^\s<]{0,30})")
_MODEL_MACRO = re.compile(
    rb'~o\s*<\w+>|~o\s+:|~[hsmuvictwd](?:\s*"[^"\0\n]+"|\s+[!-~]+\s+<\w+>)|<BEGINHMM>',
    re.IGNORECASE,
)
_FOREIGN = {
    rb"(\0B)?\s*<(TransitionModel|DIMENSION|DiagGMM|Nnet\d?)>": "a Kaldi model",
    rb"(\S+ )?\0B": "one of Kaldi's binary files",
    rb"\xd6\xfd\xb2\x7e": "an OpenFst graph",
    rb"RIFF|NIST_1A|fLaC": "audio",
    rb"#!MLF!#": "a master label file",
    rb"#!MMF!#": "a model in the form of HTK 1, which HHEd can convert",
    rb"\s*QS\s": "a file of questions or trees",
    rb"version https://git-lfs": "a Git LFS pointer",
    rb"\s*\Z": "empty",
}
_LARGEST = float(np.finfo(np.float32).max)


class Scanner:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._data = _load(path)
        self._position = 0
        self._binary = False  # whether the last keyword was
        self._peeked_at = -1
        self._peeked = (END, 0, False)  # a token, where it ends, and whether it is binary

    def error(self, message: str) -> InputError:
        if b"\0" in self._data:
            return InputError(f"at byte {self._position}: {message}", self.path)
        return InputError(message, self.path, self._data.count(b"\n", 0, self._position) + 1)

    def unexpected(self, wanted: str) -> InputError:
        match = _FIELD.match(self._data, self._position)
        assert match
        self._position = match.start(1)
        if match.end() == len(self._data) and self.peek() in (END, JUNK):
            return self._truncated(wanted)
        found = self.peek() if self.peek() != JUNK else repr(match[1] or b"<")[1:]
        return self.error(f"expected {wanted}, found {found}; give an intact HTK model file")

    def peek(self) -> str:
        """The next keyword as `<MEAN>`, macro type as `~u`, END or JUNK."""
        if self._peeked_at != self._position:
            match = _TOKEN.match(self._data, self._position)
            assert match
            keyword, macro, code, end = match.groups()
            if keyword or macro:
                token = keyword.decode().upper() if keyword else macro.decode().lower()
            else:
                token = KEYWORDS.get(code[0], JUNK) if code else JUNK if end is None else END
            self._peeked_at = self._position
            self._peeked = (token, match.end(), bool(code))
        return self._peeked[0]

    def take(self) -> str:
        self.peek()
        token, self._position, self._binary = self._peeked
        return token

    def accept(self, token: str) -> bool:
        return self.peek() == token and bool(self.take())

    def expect(self, token: str) -> None:
        if not self.accept(token):
            raise self.unexpected(token)

    def refers_to_duration(self) -> bool:
        """Whether a ~d follows that is not the definition of the next macro."""
        if self.peek() != "~d":
            return False
        start = self._position
        self.take()
        self.name()
        is_reference = self.peek() != "<DURATION>"
        self._position = start
        return is_reference

    def skip_to_model_macro(self) -> None:
        """Pass over adaptation data, which refers to no macro of a model's own kinds."""
        match = _MODEL_MACRO.search(self._data, self._position)
        self._position = match.start() if match else len(self._data)

    def name(self) -> str:
        match = _NAME.match(self._data, self._position)
        if not match:
            raise self.unexpected("a name")
        try:
            name = unescape(decode_name(match[1]), self.path, None)
        except (UnicodeDecodeError, InputError):
            raise self.error("a name is not UTF-8; name its encoding with --encoding") from None
        self._position = match.end()
        return compose(name)

    def integer(self) -> int:
        if self._binary:
            return int.from_bytes(self._bytes(2), "big")
        match = _INTEGER.match(self._data, self._position)
        if not match:
            raise self.unexpected("a whole number")
        self._position = match.end()
        return int(match[1])

    def floats(self, count: int) -> Floats:
        """All the numbers up to the next keyword, of which there must be `count`."""
        values = self._binary_floats(count) if self._binary else self._text_floats(count)
        if not np.abs(values).max(initial=0) <= _LARGEST:
            raise self.error("a number is infinite or NaN; train the model again")
        return values.astype(np.float64, copy=False)

    def repeated_floats(self, count: int) -> list[float]:
        """The run-length coded weights of a tied mixture."""
        values: list[float] = []
        while len(values) < count:
            value, repeats = self._binary_run() if self._binary else self._text_run()
            values += [value] * repeats
        if len(values) > count:
            raise self.error(f"expected {count} weights, found {len(values)}; correct the state")
        return values

    def _binary_run(self) -> tuple[float, int]:
        value = float(self.floats(1)[0])
        if value >= 0:
            return value, 1
        return value + 2, self._bytes(1)[0] or 256  # a count of 256 overflows its byte

    def _text_run(self) -> tuple[float, int]:
        match = _REPEATED.match(self._data, self._position)
        if not match:
            raise self.unexpected("a mixture weight")
        self._position = match.end()
        return float(match[1]), int(match[2] or 1)

    def _binary_floats(self, count: int) -> Floats:
        return np.frombuffer(self._bytes(4 * count), ">f4")

    def _text_floats(self, count: int) -> Floats:
        match = _NUMBERS.match(self._data, self._position)
        assert match
        fields = match[0].split()
        try:
            if len(fields) == count:
                values = np.array(fields, np.float64)
                self._position += len(match[0].rstrip())  # so that errors name this line
                return values
        except ValueError:
            if match.end() < len(self._data):
                raise self.error("a number is malformed; correct it") from None
        if len(fields) > count:
            raise self.error(f"expected {count} numbers, found {len(fields)}; correct the size")
        self._position = match.end()
        raise self.unexpected(f"number {min(len(fields) + 1, count)} of {count}")

    def _bytes(self, count: int) -> bytes:
        if self._position + count > len(self._data):
            raise self._truncated("numbers")
        self._position += count
        return self._data[self._position - count : self._position]

    def _truncated(self, wanted: str) -> InputError:
        return self.error(f"the HTK model is truncated where {wanted} should follow; copy it again")


def _load(path: Path) -> bytes:
    data = read_bytes(path)
    if data.startswith((codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = decode_text(data, path).encode()
    for pattern, what in _FOREIGN.items():
        if re.match(pattern, data[:200] if data[:200].strip() else data):
            message = f"at byte 0: this is {what}; give an HTK model file, such as hmmdefs"
            raise InputError(message, path)
    return data
