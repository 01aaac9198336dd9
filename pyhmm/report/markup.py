"""Elements of the page. Every string enters through `add`, and so stays text."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from lxml import etree

Element: TypeAlias = etree._Element
ABSENT = "\N{EN DASH}"
# What XML cannot hold, and what would be invisible or turn the text around it.
_UNPRINTABLE = re.compile("[\0-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Shaded:
    """A table cell, coloured by a share from 0 to 1."""

    text: str
    share: float


Cell: TypeAlias = str | int | Shaded | Element


def add(parent: Element | None, tag: str, text: object = None, **attributes: object) -> Element:
    """`class_` stands for class, and `text_anchor` for text-anchor."""
    named = {
        name.rstrip("_").replace("_", "-"): _printable(value) for name, value in attributes.items()
    }
    element = etree.Element(tag, named) if parent is None else etree.SubElement(parent, tag, named)
    if text is not None:
        element.text = _printable(text)
    return element


def explain(parent: Element, text: str) -> None:
    add(parent, "p", text, class_="quiet")


def folded(parent: Element, summary: str, is_open: bool = False) -> Element:
    details = add(parent, "details", **({"open": ""} if is_open else {}))
    add(details, "summary", summary)
    return details


def figure(parent: Element, caption: str, picture: Element) -> None:
    frame = add(parent, "figure")
    add(frame, "figcaption", caption)
    frame.append(picture)


def table(
    parent: Element, headings: Sequence[str], rows: Iterable[Sequence[Cell]], names: int = 1
) -> None:
    """The first `names` columns are set to the left, and the others, as numbers, to the right."""
    element = add(add(parent, "div", class_="scroll"), "table", class_=f"names{names}")
    heading = add(add(element, "thead"), "tr")
    for text in headings:
        add(heading, "th", text)
    body = add(element, "tbody")
    for cells in rows:
        row = add(body, "tr")
        for cell in cells:
            if isinstance(cell, Shaded):
                add(row, "td", cell.text, class_=f"s{round(5 * cell.share)}")
            elif isinstance(cell, str | int):
                add(row, "td", f"{cell:,}" if isinstance(cell, int) else cell)
            else:
                add(row, "td").append(cell)


def _printable(value: object) -> str:
    if isinstance(value, float):
        return f"{round(value, 1):g}"
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], str(value))
