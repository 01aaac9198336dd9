"""Back-off n-gram models in the ARPA format."""

import gzip
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

import numpy as np

from pyhmm.arrays import Floats, Ints, offsets_of
from pyhmm.errors import InputError
from pyhmm.files import write_bytes
from pyhmm.formats.spacing import plain_spaces, unseen_character, without_marks
from pyhmm.formats.text import read_text, split_fields
from pyhmm.limits import MAX_NGRAM_ORDER

SENTENCE_START = "<s>"
SENTENCE_END = "</s>"
LOG_ZERO = -99.0  # by convention, the log-probability of <s>

_HEADING = re.compile(rb"\n[ \t]*\\(data\\|end\\|\d{1,9}-grams:)[ \t]*(?=\n|$)")
_COUNT = re.compile(rb"\s*ngram\s+(\d{1,9})\s*=\s*(\d{1,18})\s*")
_ORDER = re.compile(r"[ \t]*\\(\d{1,9})-grams:")
_BACKOFF = re.compile(r"0|-[\d.]+(e[-+]?\d+)?|\d*\.\d+(e[-+]?\d+)?")
_BATCH_LINES = 100_000


@dataclass(frozen=True)
class Ngrams:
    """The n-grams of one order. Logarithms are to base 10."""

    words: Ints  # (N, order) indices into the vocabulary
    log_probs: Floats  # (N,) of the last word after the others
    backoffs: Floats  # (N,) 0 where none is given


@dataclass(frozen=True)
class NgramModel:
    vocabulary: list[str]
    orders: list[Ngrams]  # unigrams first


@dataclass(frozen=True)
class _Section:
    heading: str
    line: int  # of the heading, whose empty remainder is the first line of the body
    body: bytes


def read_arpa(path: Path) -> NgramModel:
    return parse_arpa(read_text(path), path)


def parse_arpa(text: str, name: Path | str) -> NgramModel:
    """A header may promise more n-grams than follow, since people filter these files with grep."""
    is_odd = bool(unseen_character(text))
    text = "\n".join(_respaced(text.split("\n"))) if is_odd else text
    header, *sections = _sections(b"\n" + text.encode(), name)
    promised = _read_counts(header, name)
    ids: defaultdict[bytes, int] = defaultdict(count().__next__)
    orders = []
    for order, limit in enumerate(promised, 1):
        if sections[0].heading == f"{order}-grams:":
            section = sections.pop(0)
        elif limit == 0:
            section = _Section("", sections[0].line, b"")
        else:
            raise InputError(f"expected \\{order}-grams:; add them", name, sections[0].line)
        orders.append(_read_ngrams(section, order, ids, name))
        if (found := len(orders[-1].words)) > limit:
            message = f"{found} n-grams follow but the header says {limit}; correct the header"
            raise InputError(message, name, section.line)
    if len(sections) > 1:
        raise InputError("expected \\end\\; check the header's orders", name, sections[0].line)
    model = NgramModel([word.decode() for word in ids], orders)
    return _unmarked(model, name) if is_odd else model


def write_arpa(path: Path, model: NgramModel) -> None:
    """Gzipped if the name ends in .gz."""
    data = "".join(f"{line}\n" for line in _lines(model)).encode()
    write_bytes(path, gzip.compress(data, 4, mtime=0) if path.suffix == ".gz" else data)


def _lines(model: NgramModel) -> Iterator[str]:
    yield "\\data\\"
    yield from (f"ngram {n}={len(ngrams.words)}" for n, ngrams in enumerate(model.orders, 1))
    vocabulary = np.array(model.vocabulary, object)
    for order, ngrams in enumerate(model.orders, 1):
        yield f"\n\\{order}-grams:"
        phrases = map(" ".join, vocabulary[ngrams.words].tolist())
        columns = ngrams.log_probs.tolist(), phrases, ngrams.backoffs.tolist()
        for log_prob, phrase, backoff in zip(*columns, strict=True):
            yield f"{log_prob:.7g}\t{phrase}" + (f"\t{backoff:.7g}" if backoff else "")
    yield "\n\\end\\"


def _respaced(lines: list[str]) -> Iterator[str]:
    """Any space parts fields, unless the line would then have too many: a word may hold one."""
    order = 0
    for line in lines:
        if unseen_character(line):
            fields = split_fields(plain_spaces(line))
            has_backoff = len(fields) == order + 2 and _BACKOFF.fullmatch(fields[-1])
            if not order or len(fields) <= order + 1 or has_backoff:
                as_written = split_fields(line)
                is_parted = list(map(without_marks, as_written)) == fields
                if order and is_parted:  # `_unmarked` sees to the words
                    fields[1 : order + 1] = as_written[1 : order + 1]
                line = " ".join(fields)
        if heading := _ORDER.match(line):
            order = int(heading[1])
        yield line


def _unmarked(model: NgramModel, name: Path | str) -> NgramModel:
    """Without the invisible marks in words, except where they tell two 1-grams apart."""
    unigrams = {model.vocabulary[index] for index in model.orders[0].words[:, 0]}
    spellings = Counter(map(without_marks, unigrams))
    plain = [
        word if word in unigrams and spellings[without_marks(word)] > 1 else without_marks(word)
        for word in model.vocabulary
    ]
    ids = {word: number for number, word in enumerate(dict.fromkeys(plain))}
    renumbered = np.array([ids[word] for word in plain], np.int32)
    orders = [replace(ngrams, words=renumbered[ngrams.words]) for ngrams in model.orders]
    for ngrams in orders:
        if len(repeats := _repeated_rows(ngrams.words)):
            phrase = " ".join(np.array(list(ids), object)[ngrams.words[repeats[0]]])
            cause = f'"{phrase}" is listed twice, once with an invisible mark'
            raise InputError(f"{cause}; remove one", name)
    return NgramModel(list(ids), orders)


def _sections(data: bytes, name: Path | str) -> list[_Section]:
    """From \\data\\ to \\end\\, both included; prose around them is ignored."""
    marks = list(_HEADING.finditer(data))
    sections: list[_Section] = []
    for mark, end in zip(marks, [*(m.start() for m in marks[1:]), len(data)], strict=False):
        heading = mark[1].decode()
        if sections or heading == "data\\":
            line = data.count(b"\n", 0, mark.end())
            sections.append(_Section(heading, line, data[mark.end() : end]))
            if heading == "end\\":
                return sections
            if len(sections) > MAX_NGRAM_ORDER + 1:
                raise InputError(f"the order is over {MAX_NGRAM_ORDER}; lower it", name, line)
    if not sections:
        raise InputError("there is no \\data\\ line; give a language model in ARPA format", name)
    last_line = data.rstrip().count(b"\n")
    raise InputError("the file is truncated: there is no \\end\\; make it again", name, last_line)


def _read_counts(header: _Section, name: Path | str) -> list[int]:
    counts: list[int] = []
    for number, line in enumerate(header.body.split(b"\n"), header.line):
        if line.strip():
            match = _COUNT.fullmatch(line)
            if match is None or int(match[1]) != len(counts) + 1:
                expected = f'expected "ngram {len(counts) + 1}=COUNT"'
                raise InputError(f"{expected}; correct the line", name, number)
            counts.append(int(match[2]))
            if len(counts) > MAX_NGRAM_ORDER:
                raise InputError(f"the order is over {MAX_NGRAM_ORDER}; lower it", name, number)
    if not counts:
        raise InputError('the header is empty; add "ngram 1=COUNT"', name, header.line)
    return counts


def _read_ngrams(
    section: _Section, order: int, ids: defaultdict[bytes, int], name: Path | str
) -> Ngrams:
    lines = section.body.split(b"\n")
    batches = [
        _read_batch(lines[start : start + _BATCH_LINES], section.line + start, order, ids, name)
        for start in range(0, len(lines), _BATCH_LINES)
    ]
    words, log_probs, backoffs, numbers = map(np.concatenate, zip(*batches, strict=True))
    if len(repeats := _repeated_rows(words)):
        raise InputError("this n-gram is listed twice; remove one", name, numbers[repeats.min()])
    return Ngrams(words, log_probs, backoffs)


def _read_batch(
    lines: list[bytes], first_line: int, order: int, ids: defaultdict[bytes, int], name: Path | str
) -> tuple[Ints, Floats, Floats, Ints]:
    """Words, log-probabilities, back-offs and line numbers."""
    sizes = np.fromiter(map(len, map(bytes.split, lines)), np.int64, len(lines))
    numbers = first_line + np.flatnonzero(sizes)
    sizes = sizes[sizes > 0]
    if (wrong := (sizes <= order) | (sizes > order + 2)).any():
        expected = f"expected a log-probability, a {order}-gram and perhaps a back-off"
        raise InputError(f"{expected}; correct the line", name, numbers[wrong][0])
    fields = np.array(b" ".join(lines).split(), object)
    starts = offsets_of(sizes)[:-1]
    names = fields[starts[:, None] + np.arange(1, order + 1)].ravel().tolist()
    words = np.fromiter(map(ids.__getitem__, names), np.int32, len(names)).reshape(-1, order)
    backoffs = np.zeros(len(sizes))
    given = sizes == order + 2
    backoffs[given] = _logarithms(fields[starts[given] + order + 1].tolist(), numbers[given], name)
    return words, _logarithms(fields[starts].tolist(), numbers, name), backoffs, numbers


def _logarithms(fields: list[bytes], lines: Ints, name: Path | str) -> Floats:
    try:
        values = np.fromiter(map(float, fields), np.float64, len(fields))
    except ValueError:
        values = np.fromiter(map(_number_or_nan, fields), np.float64, len(fields))
    if len(wrong := np.flatnonzero(~(values < 1e30))):
        found = fields[wrong[0]].decode()[:30]
        raise InputError(f'expected a number, not "{found}"; correct it', name, lines[wrong[0]])
    return values


def _number_or_nan(field: bytes) -> float:
    try:
        return float(field)
    except ValueError:
        return np.nan


def _repeated_rows(words: Ints) -> Ints:
    """Sorting by a hash brings equal rows together faster than sorting by every column."""
    hashes = np.zeros(len(words), np.uint64)
    for column in words.T:
        hashes = (hashes + column.astype(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
    if np.diff(np.sort(hashes)).all():
        return np.zeros(0, np.int64)
    order = np.argsort(hashes, kind="stable")
    return order[1:][(words[order[1:]] == words[order[:-1]]).all(axis=1)]
