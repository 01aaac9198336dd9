"""HHEd's questions (QS) and the decision trees that it saves (ST) and loads (LT)."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pyparsing as pp

from pyhmm.errors import InputError
from pyhmm.files import write_lines
from pyhmm.formats.htk.names import NAME, QUOTED, compose, escape, quote, split_names, unescape
from pyhmm.formats.text import read_text
from pyhmm.limits import MAX_TREE_DEPTH, MAX_WILDCARDS

Questions = dict[str, tuple[str, ...]]  # a name, and patterns over whole model names

_QUESTION_START = re.compile(r"^[ \t]*QS(?=[\s\"'])", re.MULTILINE)
_TREE_HEAD = re.compile(r"(.+)\[([0-9]{1,5})\]")
_NODE_NUMBER = re.compile(r"-?[0-9]{1,9}")
_LONGEST_QUESTION = 4095  # LT reads the patterns into a buffer of fixed size


@dataclass(frozen=True)
class Split:
    question: str
    no: "Split | str"  # a string is a leaf: the name of a ~s macro
    yes: "Split | str"


@dataclass(frozen=True)
class Trees:
    questions: Questions
    roots: dict[tuple[str, int], Split | str]  # by base phone and state number, counted from 2

    def state_name(self, logical_name: str, base_phone: str, state_number: int) -> str | None:
        """The state of a model such as "a-b+c", or None if there is no tree for it."""
        node = self.roots.get((base_phone, state_number))
        while isinstance(node, Split):
            node = node.yes if matches(self.questions[node.question], logical_name) else node.no
        return node


def matches(patterns: tuple[str, ...], name: str) -> bool:
    return _compile(patterns).fullmatch(name.encode()) is not None


def fits_hhed(patterns: tuple[str, ...]) -> bool:
    return len(_format_patterns(patterns)) <= _LONGEST_QUESTION


def read_questions(path: Path) -> Questions:
    """From a trees file, or from an edit script, whose other commands are passed over."""
    questions, _ = _extract_questions(path)
    if not questions:
        raise InputError("no line starts with QS; give an HHEd script or a trees file", path)
    return questions


def read_trees(path: Path) -> Trees:
    questions, rest = _extract_questions(path)
    words = _Words(rest, path)
    roots: dict[tuple[str, int], Split | str] = {}
    while not words.finished():
        head = _TREE_HEAD.fullmatch(word := words.take())
        if not head:
            cure = "give a file that HHEd's ST wrote, with trees of states and not of whole models"
            raise words.error(f'expected a tree such as aa[2], found "{word}"; {cure}')
        if (key := (head[1], int(head[2]))) in roots:
            raise words.error(f"{word} has two trees; remove one")
        first = words.take()
        roots[key] = _read_nodes(words, questions) if first == "{" else first
    if not roots:
        raise InputError("there are no trees; give a file that HHEd's ST wrote", path)
    return Trees(questions, roots)


def write_trees(path: Path, trees: Trees) -> None:
    questions = trees.questions or {"any": ("*",)}  # LT refuses a file without questions
    lines = [_format_question(name, patterns) for name, patterns in questions.items()]
    for (phone, state), root in trees.roots.items():
        lines += ["", f"{escape(phone)}[{state}]"]
        lines += ["{", *_format_nodes(root), "}"] if isinstance(root, Split) else [quote(root)]
    write_lines(path, lines)


@cache
def _compile(patterns: tuple[str, ...]) -> re.Pattern[bytes]:
    """HTK knows only * and ?, and its ? is one byte."""
    choices = b"|".join(re.escape(pattern.encode()) for pattern in patterns)
    wildcards = {rb"\*": b".*", rb"\?": b"."}
    return re.compile(re.sub(rb"\\.", lambda match: wildcards.get(match[0], match[0]), choices))


@cache
def _question_grammar() -> pp.ParserElement:
    pattern = pp.Regex(rf"""{QUOTED}|(?!["'])(?:[^\s\\,(){{}}]|\\.)+""", re.ASCII)
    patterns = pp.DelimitedList(pattern)
    item = pp.Suppress("(") + patterns + pp.Suppress(")") | pattern
    items = pp.Suppress("{") + pp.DelimitedList(item) + pp.Suppress("}")
    return pp.Located(pp.Suppress("QS") + pp.Regex(NAME, re.ASCII) + items).parse_with_tabs()


def _extract_questions(path: Path) -> tuple[Questions, str]:
    """The questions, and the rest of the text with its line numbers kept."""
    text = read_text(path)
    starts = [match.start() for match in _QUESTION_START.finditer(text)]
    questions: Questions = {}
    rest = [text[: starts[0]] if starts else text]
    line = rest[0].count("\n") + 1
    for start, end in zip(starts, [*starts[1:], len(text)], strict=False):
        try:
            _, fields, length = _question_grammar().parse_string(text[start:end])
        except pp.ParseException:
            message = 'a question is malformed; write it as QS "name" { a-*,b-* }'
            raise InputError(message, path, line) from None
        name, *patterns = (compose(unescape(field, path, line)) for field in fields)
        if name in questions:
            raise InputError(f'the question "{name}" is defined twice; rename one', path, line)
        if any(pattern.count("*") > MAX_WILDCARDS for pattern in patterns):
            raise InputError(f"a pattern has over {MAX_WILDCARDS} stars; simplify it", path, line)
        questions[name] = tuple(patterns)
        rest += ["\n" * text.count("\n", start, start + length), text[start + length : end]]
        line += text.count("\n", start, end)
    return questions, "".join(rest)


class _Words:
    def __init__(self, text: str, path: Path) -> None:
        lines = enumerate(text.split("\n"), 1)
        self._left = [(n, word) for n, line in lines for word in split_names(line, path, n)][::-1]
        self._path = path
        self._line = 1

    def finished(self) -> bool:
        return not self._left

    def take(self) -> str:
        if self.finished():
            raise self.error("the file is truncated inside a tree; copy it again")
        self._line, word = self._left.pop()
        return compose(word)

    def error(self, message: str) -> InputError:
        return InputError(message, self._path, self._line)


def _read_nodes(words: _Words, questions: Questions) -> Split:
    """Rows of `number question no yes`, each after the row that leads to it."""
    rows = []
    awaited = {0: 1}  # each node, and its depth
    while (number := words.take()) != "}":
        question = words.take()
        no = words.take()
        yes = words.take()
        if not _NODE_NUMBER.fullmatch(number) or int(number) not in awaited:
            raise words.error(f'no earlier row leads to node "{number}"; correct the tree')
        if question not in questions:
            raise words.error(f'the question "{question}" is not defined; add its QS line')
        branches = [int(word) if _NODE_NUMBER.fullmatch(word) else word for word in (no, yes)]
        if (depth := awaited.pop(int(number))) > MAX_TREE_DEPTH:
            raise words.error(f"the tree is over {MAX_TREE_DEPTH} questions deep; correct it")
        awaited.update((branch, depth + 1) for branch in branches if isinstance(branch, int))
        rows.append((int(number), question, branches))
    if awaited:
        raise words.error(f"node {min(awaited)} has no row; correct the tree")
    nodes: dict[int, Split] = {}
    for index, question, branches in reversed(rows):
        children = [nodes[branch] if isinstance(branch, int) else branch for branch in branches]
        nodes[index] = Split(question, *children)
    return nodes[0]


def _format_patterns(patterns: tuple[str, ...]) -> str:
    return f" {{ {','.join(map(quote, patterns))} }}"


def _format_question(name: str, patterns: tuple[str, ...]) -> str:
    if not patterns or not fits_hhed(patterns):
        cause = f'the question "{name}" is empty or over HHEd\'s {_LONGEST_QUESTION} characters'
        raise InputError(f"{cause}; use fewer or shorter phone names in it")
    return f"QS {quote(name)}{_format_patterns(patterns)}"


def _format_nodes(root: Split) -> Iterator[str]:
    queue = [root]
    for number, node in enumerate(queue):
        branches = []
        for branch in (node.no, node.yes):
            if isinstance(branch, Split):
                branches.append(str(-len(queue)))
                queue.append(branch)
            elif _NODE_NUMBER.match(branch.lstrip("+")):
                cause = f'HHEd would take the state name "{branch}" for a node number'
                raise InputError(f"{cause}; start the name with a letter")
            else:
                branches.append(quote(branch))
        yield f"{-number:4} {quote(node.question)} {' '.join(branches)}"
