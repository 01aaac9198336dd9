"""Questions about utterance tags, such as `gender = f` or `noise in {rain, sea} and snr <= 10`."""

import json
import operator
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, reduce
from itertools import combinations
from pathlib import Path

import numpy as np
import pyparsing as pp

from pyhmm.arrays import Bools, Floats
from pyhmm.errors import InputError
from pyhmm.formats.text import read_lines
from pyhmm.limits import MAX_QUESTION_DEPTH, bracket_depth

Columns = Mapping[str, Sequence[str]]  # for each tag, its value in each of some conditions

ALL_SUBSETS_UP_TO = 7  # values of a tag
_MOST_THRESHOLDS = 32
_WORD = r'[^\s{}(),<>=!"#]+'
_BLANK_OR_QUOTED = re.compile(r'("(?:\\.|[^"\\])*")|\s')  # no-break spaces come with pasted text
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


@dataclass(frozen=True)
class TagQuestion:
    text: str
    answers: Bools  # by condition


def as_numbers(values: Sequence[str]) -> Floats | None:
    """None unless every value is a number. `inf` is one."""
    try:
        numbers = np.array([float(value) for value in values])
    except ValueError:
        return None
    return None if np.isnan(numbers).any() else numbers


def one_of(tag: str, values: Sequence[str], columns: Columns) -> TagQuestion:
    shown = [_spelled(value) for value in values]
    test = f"= {shown[0]}" if len(shown) == 1 else f"in {{{', '.join(shown)}}}"
    return TagQuestion(f"{_spelled(tag)} {test}", np.isin(columns[tag], values))


def questions_about(tag: str, values: Sequence[str], columns: Columns) -> Iterator[TagQuestion]:
    """To tell some values of a tag apart: thresholds on numbers, else subsets or single values."""
    numbers = as_numbers(columns[tag])
    if numbers is not None:
        limits = np.unique([float(value) for value in values])[:-1]
        for limit in limits[:: len(limits) // _MOST_THRESHOLDS + 1]:
            yield TagQuestion(f"{_spelled(tag)} <= {limit:.15g}", numbers <= limit)
        return
    largest = len(values) // 2 if len(values) <= ALL_SUBSETS_UP_TO else 1
    for size in range(1, largest + 1):
        for subset in combinations(values, size):
            yield one_of(tag, subset, columns)


def all_questions(columns: Columns) -> list[TagQuestion]:
    values = {tag: sorted(set(column)) for tag, column in columns.items()}
    return [q for tag in columns for q in questions_about(tag, values[tag], columns)]


def read_tag_questions(path: Path, columns: Columns) -> list[TagQuestion]:
    """One question a line, with `#` comments."""
    questions = []
    for line, written in read_lines(path):
        text = _BLANK_OR_QUOTED.sub(lambda found: found[1] or " ", written).strip()
        if not text or text.startswith("#"):
            continue
        if bracket_depth(_BLANK_OR_QUOTED.sub("", text), "(", ")") > MAX_QUESTION_DEPTH:
            raise InputError("not a question; its brackets are nested too deeply", path, line)
        try:
            _, (tree,), end = _grammar().parse_string(text, parse_all=True)
            questions.append(TagQuestion(text[:end].strip(), _answers(tree, columns)))
        except (pp.ParseException, RecursionError):
            cure = 'write it like "gender = f", "noise in {rain, sea}" or "snr <= 10"'
            raise InputError(f"not a question; {cure}", path, line) from None
        except InputError as error:
            raise InputError(str(error), path, line) from None
    if not questions:
        raise InputError("there are no questions; write one on each line", path)
    return questions


def _spelled(word: str) -> str:
    return word if re.fullmatch(_WORD, word) else json.dumps(word, ensure_ascii=False)


@dataclass(frozen=True)
class _Test:
    tag: str
    relation: str
    values: tuple[str, ...]


@cache
def _grammar() -> pp.ParserElement:
    word = pp.QuotedString('"', esc_char="\\") | pp.Regex(_WORD)
    listed = pp.Keyword("in") + pp.Suppress("{") + pp.DelimitedList(word) + pp.Suppress("}")
    test = word + (listed | pp.one_of(["=", "!=", *_ORDERS]) + word)
    test.set_parse_action(lambda found: _Test(found[0], found[1], tuple(found[2:])))
    either = pp.Forward()
    single = test | pp.Suppress("(") + either + pp.Suppress(")")
    both = pp.Group(pp.DelimitedList(single, pp.Keyword("and")))
    either <<= pp.Group(pp.DelimitedList(both, pp.Keyword("or")))
    return pp.Located(either).parse_with_tabs() + pp.Opt(pp.python_style_comment).suppress()


def _answers(either: pp.ParseResults | _Test, columns: Columns) -> Bools:
    if not isinstance(either, _Test):
        terms = [reduce(operator.and_, (_answers(t, columns) for t in both)) for both in either]
        return reduce(operator.or_, terms)
    tag = either.tag
    relation = either.relation
    values = either.values
    if tag not in columns:
        raise InputError(f'"{tag}" is not among the tags in use; use {", ".join(columns)}')
    if relation in _ORDERS:
        numbers = as_numbers(columns[tag])
        limit = as_numbers(values)
        if numbers is None or limit is None:
            raise InputError(f'{relation} needs numbers, in "{tag}" and after it; use = or in')
        return _ORDERS[relation](numbers, limit[0])
    matches = [_equal(tag, value, columns[tag]) for value in values]
    return reduce(operator.or_, matches) != (relation == "!=")


def _equal(tag: str, value: str, column: Sequence[str]) -> Bools:
    numbers = as_numbers([value, *column])
    matches = np.isin(column, [value]) if numbers is None else numbers[1:] == numbers[0]
    if not matches.any():
        known = ", ".join(sorted(set(column))[:12])
        raise InputError(f'"{tag}" is never "{value}"; its values are {known}')
    return matches
