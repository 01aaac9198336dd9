"""Sets of phones that a decision tree may ask about."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from pyhmm.arrays import Floats, sum_rows
from pyhmm.errors import InputError
from pyhmm.formats.text import read_rows
from pyhmm.graph.lang import Lang
from pyhmm.graph.phone_inventory import POSITIONS
from pyhmm.model.context import Key
from pyhmm.train.contexts import ContextStatistics
from pyhmm.train.moments import cheapest_merges

Question = frozenset[int]  # the phones that answer yes
_ENDINGS = ("", *POSITIONS)


def questions_to_ask(
    given: Sequence[Question] | None, stats: ContextStatistics, lang: Lang, floor: Floats
) -> list[Question]:
    """The user's questions, or else those of clustering; then the lang directory's."""
    main = given or cluster_phones(stats, lang.phone_sets, floor)
    return [*main, *map(frozenset, lang.extra_questions)]


def cluster_phones(
    stats: ContextStatistics, phone_sets: Iterable[Iterable[int]], floor: Floats
) -> list[Question]:
    """Every cluster met in clustering the sets by the sound of their start, middle and end.

    A neighbour is heard through its nearer end, so one clustering would miss useful questions.
    """
    sets = [frozenset(phones) for phones in phone_sets]
    phones = stats.events[:, Key.PHONE]
    classes = stats.events[:, Key.PDF_CLASS]
    set_of = np.full(1 + max(phones.max(), *map(max, sets)), len(sets))
    for number, members in enumerate(sets):
        set_of[list(members)] = number
    last_class = np.zeros(len(set_of), np.int64)
    np.maximum.at(last_class, phones, classes)
    questions = list(sets)
    for halves in (1, 0, 2):  # of the way through the phone: its middle, start and end
        rows = classes == last_class[phones] * halves // 2
        moments = sum_rows(stats.moments[rows], set_of[phones[rows]], len(sets) + 1)[:-1]
        clusters = list(sets)
        for kept, merged, _ in cheapest_merges(moments, floor):
            clusters[kept] |= clusters[merged]
            questions.append(clusters[kept])
    return list(dict.fromkeys(questions))


def read_questions(path: Path, phones: Mapping[str, int]) -> list[Question]:
    """One question a line. A name also stands for its word-position variants."""
    by_number = {str(number): [number] for number in phones.values()}
    questions = []
    for line, names in read_rows(path):
        members: list[int] = []
        for name in names:
            variants = [phones[name + end] for end in _ENDINGS if name + end in phones]
            if not variants and name not in by_number:
                raise InputError(f'"{name}" is not in phones.txt; remove it', path, line)
            members += variants or by_number[name]
        questions.append(frozenset(members))
    if not questions:
        raise InputError("there are no questions; list one set of phones on each line", path)
    return questions
