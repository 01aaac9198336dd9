"""Phonetic questions and trees to and from HHEd's form."""

from collections.abc import Callable, Collection, Mapping
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np

from pyhmm.errors import InputError
from pyhmm.formats.htk.trees import Split, Trees, read_questions
from pyhmm.graph.phone_inventory import POSITIONS
from pyhmm.model.context import Key
from pyhmm.model.model import Model

_PATTERNS = {Key.LEFT: "{}-*", Key.RIGHT: "*+{}"}
_LONGEST_QUESTION = 4000  # HHEd reads no more


def to_htk_trees(
    model: Model, names: Mapping[int, str], fixed: Collection[int], state_name: Callable[[int], str]
) -> Trees | None:
    """None where HHEd has no use for them: without contexts, or where they change the shape."""
    longest = sum(len(name.encode("ascii", "backslashreplace")) + 5 for name in names.values())
    if len(fixed) == len(names) or not model.states.sizes.all() or longest > _LONGEST_QUESTION:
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
    for phone in names.keys() - set(fixed):
        classes = [n.pdf_class for n in model.transitions.topologies[phone] if n.pdf_class >= 0]
        for number, pdf_class in enumerate(classes, 2):
            roots[names[phone], number] = subtree(0, {Key.PHONE: phone, Key.PDF_CLASS: pdf_class})
    return Trees(
        {name: patterns for patterns, name in questions.items()}, dict(sorted(roots.items()))
    )


def read_htk_questions(path: Path, phones: Mapping[str, int]) -> list[frozenset[int]]:
    """The phones that each QS line accepts on either side, in any word position."""
    bases = {n: name[:-2] if name[-2:] in POSITIONS else name for name, n in phones.items()}
    spellings = {n: {name, bases[n]} for name, n in phones.items()}
    sets = (
        frozenset(
            number
            for number, forms in spellings.items()
            for form in forms
            if any(fnmatchcase(name, p) for p in patterns for name in (f"{form}-\0", f"\0+{form}"))
        )
        for patterns in read_questions(path).values()
    )
    if questions := [members for members in dict.fromkeys(sets) if members]:
        return questions
    raise InputError("no question names a phone of phones.txt; use the same names in both", path)
