"""The grammars that HTK's HParse reads, compiled to word networks."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

import pyparsing as pp

from pyhmm.errors import InputError
from pyhmm.formats.htk.slf import NULL_WORD, Link, Slf, read_slf
from pyhmm.formats.text import read_lines, read_text
from pyhmm.limits import MAX_BRACKET_DEPTH, MAX_EXPANDED_DEPTH, MAX_LINKS, bracket_depth

_NAME = r"(?:\\.|[^ \t\n\f\v{}\[\]<>()=;|/%\\])+"
_BRACKETS = (("(", ")"), ("[", "]"), ("{", "}"), ("<", ">"))
_NOT_SYNTAX = re.compile(r"\\.|/\*.*?(?:\*/|\Z)", re.DOTALL)
_TOO_DEEP = "the brackets are nested too deeply; simplify them"


@dataclass(frozen=True)
class _Group:
    """Sequences to choose among, and the bracket that says how often."""

    bracket: str
    choices: list[list["_Group | str"]]
    size: int  # links, once its variables are written out
    depth: int


def read_network(path: Path) -> Slf:
    """An SLF network or an HParse grammar, told apart by their contents."""
    first = next((line for _, line in read_lines(path) if not line.startswith("#")), "")
    return read_slf(path) if re.match(r"\w+=", first) else read_grammar(path)


def read_grammar(path: Path) -> Slf:
    """The network may have loops of wordless links, which HVite would refuse."""
    text = read_text(path)
    if bracket_depth(_NOT_SYNTAX.sub("", text), "([{<", ")]}>") > MAX_BRACKET_DEPTH:
        raise InputError(_TOO_DEEP, path)
    try:
        group = _syntax().parse_string(text, parse_all=True)[0]
        if group.depth > MAX_EXPANDED_DEPTH:
            raise InputError(_TOO_DEEP, path)
        if group.size > MAX_LINKS:
            raise InputError(f"the grammar expands to over {MAX_LINKS} links; simplify it", path)
        links: list[Link] = []
        return Slf(_connect(group, 0, 1, 2, links), 0, 1, links)
    except pp.ParseBaseException as error:
        message = error.msg
        if message.startswith("Expected"):
            message = f"e{message[1:]} at column {error.column}; correct the grammar"
        raise InputError(message, path, error.lineno) from None
    except RecursionError:
        raise InputError(_TOO_DEEP, path) from None


def _syntax() -> pp.ParserElement:
    variables: dict[str, _Group] = {}

    def look_up(text: str, at: int, tokens: pp.ParseResults) -> _Group:
        if tokens[0] not in variables:
            raise pp.ParseFatalException(text, at, f"{tokens[0]} is not defined; define it above")
        return variables[tokens[0]]

    def define(text: str, at: int, tokens: pp.ParseResults) -> None:
        if tokens[0] in variables:
            raise pp.ParseFatalException(text, at, f"{tokens[0]} is defined twice; rename one")
        variables[tokens[0]] = _group(["(", *tokens[1:]])

    variable = pp.Regex(rf"\${_NAME}")
    word = pp.Regex(rf"(?!\$)(?P<name>{_NAME})(?:\s*%\s*(?:%|{_NAME}))?").set_parse_action(_word)
    choices = pp.Forward()
    groups = [
        (pp.Literal(left) - choices - pp.Suppress(right)).set_parse_action(_group)
        for left, right in _BRACKETS
    ]
    loop = pp.Literal("<<").set_parse_action(_refuse_loop)
    factor = pp.MatchFirst([word, variable.copy().set_parse_action(look_up), loop, *groups])
    sequence = pp.Group(pp.OneOrMore(factor.set_name("a word, a variable or a bracket")))
    choices <<= sequence + pp.ZeroOrMore(pp.Suppress("|") - sequence)
    rule = (variable - pp.Suppress("=") - choices - pp.Suppress(";")).set_parse_action(define)
    return (pp.ZeroOrMore(rule).suppress() + groups[0]).ignore(pp.c_style_comment)


def _word(text: str, at: int, tokens: pp.ParseResults) -> str:
    """What follows a % matters only in compatibility mode."""
    if tokens["name"] in ("WD_BEGIN", "WD_END"):
        problem = f"{tokens['name']} belongs to compatibility mode, which is not supported"
        raise pp.ParseFatalException(text, at, f"{problem}; give the network that HParse -c makes")
    return re.sub(r"\\(.)", r"\1", tokens["name"])


def _refuse_loop(text: str, at: int, _: pp.ParseResults) -> NoReturn:
    problem = "context-dependent loops << >> are not supported"
    raise pp.ParseFatalException(text, at, f"{problem}; give the network that HParse makes")


def _group(tokens: pp.ParseResults | list) -> _Group:
    bracket, *choices = tokens
    items = [item for sequence in choices for item in sequence]
    size = sum(1 if isinstance(item, str) else item.size for item in items)
    size += (bracket in "[{") + 3 * (bracket in "<{")
    depth = 1 + max(0 if isinstance(item, str) else item.depth for item in items)
    return _Group(bracket, [list(sequence) for sequence in choices], size, depth)


def _connect(item: _Group | str, source: int, target: int, free: int, links: list[Link]) -> int:
    """Add the paths of `item` using new nodes from `free` on, and return the next free node."""
    if isinstance(item, str):
        links.append(Link(source, target, None if item == NULL_WORD else item))
        return free
    if item.bracket in "[{":
        links.append(Link(source, target))
    if item.bracket in "<{":  # on nodes of its own, so that no other choice joins the loop
        links += [Link(source, free), Link(free + 1, free), Link(free + 1, target)]
        source = free
        target = free + 1
        free = free + 2
    for sequence in item.choices:
        nodes = [source, *range(free, free + len(sequence) - 1), target]
        free += len(sequence) - 1
        for part, left, right in zip(sequence, nodes, nodes[1:], strict=False):
            free = _connect(part, left, right, free, links)
    return free
