"""Why a line of a script file leads to no audio or no matrix, as a cause and a cure."""

import os
import re
import shlex
import shutil
from pathlib import Path

from pyhmm.formats.spacing import unseen_character

_ARCHIVE_KEY = re.compile(rb"([^\x00-\x20]{1,4096}) (?=\0B|RIFF|AUDIO|\s*\[)")
_MATRIX = re.compile(rb"\0B[FDC][MV]|\s*\[[\s\d-]")
_AUDIO = re.compile(rb"RIFF|RF64|fLaC|NIST_1A|OggS|ID3|FORM|\x1a\x45\xdf\xa3|\0...ftyp", re.DOTALL)
_AUDIO_NAME = re.compile(r"\.(wav|flac|sph|wv[12]|mp[34]|m4a|ogg|opus|webm|ark)$", re.IGNORECASE)
_PROGRAM = re.compile(rb"\x7fELF|#!|MZ|\xcf\xfa\xed\xfe|\xca\xfe\xba\xbe")
_GZIP = b"\x1f\x8b"
_DROP_BAR = 'remove the "|", which marks a command'
HEAD_BYTES = 8192  # enough of a file to tell what it is

_PATH_MISTAKES = {
    r"[A-Za-z]:[\\/]|[^/ ]*\\[^ ]": "is a Windows path; write it as this machine has it, with /",
    r"~": 'starts with "~", which only a shell expands; write the path in full',
    r".*\$[{\w]": "holds a variable, which only a shell expands; write the path in full",
    r"[\"'“‘].*[\"'”’]": "is in quotes; remove them, even if the path has spaces",  # noqa: RUF001
    r".*\\ ": "escapes its spaces; remove the backslashes",
    r"\w+://": "is an address, not a file; download it, and write its path",
    r"(ark|scp)[,\w]*:": "names a whole table; write ARCHIVE:OFFSET, as its own .scp file does",
    r".*\.ark:$": "has no offset; write ARCHIVE:OFFSET, as the archive's own .scp file does",
}


def unreadable_path(source: str, error: OSError) -> str:
    """For a line that names a file that cannot be opened."""
    if isinstance(error, IsADirectoryError):
        return f"{source} is a directory; name a file in it"
    if isinstance(error, PermissionError):
        return f"{source}: {error.strerror}; make it readable"
    return _path_mistake(source) or f"{source}: {error.strerror}; check the path"


def _path_mistake(source: str) -> str:
    """For a file that does not exist. Empty if nothing is wrong with how it is written."""
    if odd := unseen_character(source):
        return f"{source!a} does not exist, and holds {odd}; type the path again"
    first, *rest = source.split() or [""]
    if (rest and _is_program(first)) or "|" in source:
        return f'"{source}" is not a file; if it is a command, end the line with "|"'
    if rest and os.path.isfile(first):  # noqa: PTH113 (the name may be too long)
        return f'"{" ".join(rest)}" follows the file {first}; remove it'
    for pattern, mistake in _PATH_MISTAKES.items():
        if re.match(pattern, source):
            return f"{source} {mistake}"
    if other := _in_other_case(Path(source)):
        return f"{source} does not exist, but {other} does; correct the letter case"
    return ""


def _in_other_case(path: Path) -> Path | None:
    try:
        return next((p for p in path.parent.iterdir() if p.name.lower() == path.name.lower()), None)
    except (OSError, ValueError):
        return None


def command_mistake(command: str, folder: Path = Path()) -> str:
    """What shows without running it: a shell would take an executable recording for a script."""
    command = command.strip()
    if not command:
        return 'nothing comes before the "|"; write a command there, or a file without it'
    for word in (_first_word(command), command):
        path = str(folder.absolute() / word)
        if _is_program(path if "/" in word else word):
            return ""
        if os.path.isfile(path):  # noqa: PTH113
            if _PROGRAM.match(_head(path)):
                return f"{word} cannot be run; make it executable with chmod +x, and give its path"
            return f"{word} is a file, not a command; {_DROP_BAR}"
    if _AUDIO_NAME.search(word := _first_word(command)) and "=" not in word:
        return f"{word} is not a command, and there is no such file; {_DROP_BAR}"
    return ""


def missing_program_cure(complaint: str) -> str:
    if "sph2pipe" in complaint:
        return "install it, or name the SPHERE file alone, which pyhmm reads"
    return "install the program, or put it on PATH"


def _first_word(command: str) -> str:
    try:
        return next(iter(shlex.split(command)), "")
    except ValueError:
        return command


def _is_program(word: str) -> bool:
    """Every file on a Windows drive is marked as executable."""
    if "\0" in word or not (path := shutil.which(word)):
        return False
    head = _head(path)
    return bool(_PROGRAM.match(head)) or not (b"\0" in head or _AUDIO.match(head))


def _head(path: str) -> bytes:
    try:
        with Path(path).open("rb") as stream:
            return stream.read(HEAD_BYTES)
    except OSError:
        return b""


def not_audio(head: bytes, offset: int = 0) -> str:
    """`head` is what a line of wav.scp points at. Empty if it is nothing that we know."""
    key = _ARCHIVE_KEY.match(head)
    if _MATRIX.match(head, key.end() if key else 0):
        return "this holds Kaldi features, not audio; list it in feats.scp, and audio in wav.scp"
    return _misplaced(head, offset)


def not_matrix(head: bytes, offset: int = 0) -> str:
    """The same for feats.scp and its like."""
    key = _ARCHIVE_KEY.match(head)
    if _AUDIO.match(head, key.end() if key else 0):
        return "this is audio, not a matrix; list it in wav.scp, and run steps/make_mfcc.sh"
    return "" if head.startswith(b"\0B") or _MATRIX.match(head) else _misplaced(head, offset)


def matrix_mistake(source: str, offset: int) -> str:
    """What the first bytes at a place in feats.scp show. Commands are not run."""
    if source.endswith("|"):
        return command_mistake(source[:-1])
    try:
        if Path(source).is_fifo():
            return ""
        with Path(source).open("rb") as stream:
            if stream.read(2) == _GZIP:
                return ""
            stream.seek(min(offset, stream.seek(0, os.SEEK_END)))
            problem = not_matrix(stream.read(HEAD_BYTES), offset)
    except OSError as error:
        return unreadable_path(source, error)
    except ValueError:
        return "the path holds a control character; remove it"
    return problem and f"{source}: {problem}"


def _misplaced(head: bytes, offset: int) -> str:
    key = _ARCHIVE_KEY.match(head)
    if key and not offset:
        first = f'its first entry, "{key[1].decode(errors="replace")}", has the offset {key.end()}'
        cure = f"write ARCHIVE:OFFSET, as in the .scp file that was made with it ({first})"
        return f"this is a Kaldi archive, and no offset is given; {cure}"
    if offset:
        problem = "no entry starts at the offset" if head else "the file ends before byte"
        cure = "use the .scp file that was made with this archive, or make both again"
        return f"{problem} {offset}; {cure}"
    return ""
