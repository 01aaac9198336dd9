"""Phonetic questions and trees to and from HHEd's form."""

import logging
from collections.abc import Callable, Collection, Mapping
from pathlib import Path

import numpy as np

from pyhmm.errors import InputError
from pyhmm.formats.htk.trees import Split, Trees, fits_hhed, matches, read_questions
from pyhmm.graph.phone_inventory import without_position
from pyhmm.model.context import Key
from pyhmm.model.model import Model

log = logging.getLogger(__name__)

_PATTERNS = {Key.LEFT: "{}-*", Key.RIGHT: "*+{}"}


def to_htk_trees(
    model: Model, names: Mapping[int, str], fixed: Collection[int], state_name: Callable[[int], str]
) -> Trees | None:
    """None where HHEd has no use for them: without contexts, or where they change the shape."""
    if len(fixed) == len(names) or not model.states.sizes.all():
        return None
    context = model.context
    questions: dict[tuple[str, ...], str] = {}
    phones = np.array([0, *names])

    def subtree(node: int, event: dict[int, int]) -> Split | str:
        while node >= 0 and context.keys[node] in event:
            node = context.children[node, event[context.keys[node]]]
        if node < 0:
            return state_name(~node)
        children = context.children[node, phones]
        tree = subtree(children[0], event)  # no pattern matches a missing context
        for child in np.setdiff1d(children, children[0]):
            layout = _PATTERNS[context.keys[node]]
            patterns = tuple(layout.format(names[phone]) for phone in phones[children == child])
            question = questions.setdefault(patterns, f"Q{len(questions) + 1}")
            tree = Split(question, tree, subtree(child, event))
        return tree

    roots = {}
    for phone in names:
        classes = [n.pdf_class for n in model.transitions.topologies[phone] if n.pdf_class >= 0]
        for number, pdf_class in enumerate(classes, 2):
            roots[names[phone], number] = subtree(0, {Key.PHONE: phone, Key.PDF_CLASS: pdf_class})
    if not all(map(fits_hhed, questions)):
        log.warning("a question is too long for HHEd, so there are no trees; use --all-contexts")
        return None
    return Trees(
        {name: patterns for patterns, name in questions.items()}, dict(sorted(roots.items()))
    )


def read_htk_questions(path: Path, phones: Mapping[str, int]) -> list[frozenset[int]]:
    """The phones that each QS line accepts on either side, in any word position."""
    bases = {n: without_position(name) for name, n in phones.items()}
    spellings = {n: {name, bases[n]} for name, n in phones.items()}
    sets = (
        frozenset(
            number
            for number, forms in spellings.items()
            for form in forms
            if matches(patterns, f"{form}-\0") or matches(patterns, f"\0+{form}")
        )
        for patterns in read_questions(path).values()
    )
    if questions := [members for members in dict.fromkeys(sets) if members]:
        return questions
    raise InputError("no question names a phone of phones.txt; use the same names in both", path)
