"""A phone's net as SVG, like figure 3: time runs to the right, and environments have colours."""

import re
from collections import Counter
from pathlib import Path

from lxml import etree

from pyhmm.formats.xml import write_xml

_SVG = "http://www.w3.org/2000/svg"
_BOX_WIDTH = 190
_BOX_HEIGHT = 62
_COLUMN_PITCH = 270
_ROW_PITCH = 76
_MARGIN = 44
_COLOURS = ("#f2f2f2", "#fde0c5", "#cfe3f7", "#d5edcf", "#ead7f2", "#faf3c0", "#f7d0d6", "#cdeeea")
_CLASSES = ("left", "right", "phone", "environment")
_LINE_LENGTH = 30


def draw_nets(root: etree._Element, folder: Path) -> None:
    """One file a net, named after its phone."""
    used: Counter[str] = Counter()
    for net in root:
        stem = re.sub(r"[^\w+@-]", "_", _title(net))
        used[stem.casefold()] += 1  # some file systems do not tell a from A
        repeat = used[stem.casefold()]
        write_xml(folder / (f"{stem}.svg" if repeat == 1 else f"{stem}.{repeat}.svg"), draw(net))


def draw(net: etree._Element) -> etree._Element:
    states = {state.get("id"): state for state in net.iter("state")}
    links = [(link.get("source"), link.get("target")) for link in net.iter("link")]
    corners = _lay_out(list(states), links)
    width = max(x for x, _ in corners.values()) + _BOX_WIDTH + _MARGIN
    height = max(y for _, y in corners.values()) + _BOX_HEIGHT + _MARGIN
    svg = etree.Element(f"{{{_SVG}}}svg", nsmap={None: _SVG}, viewBox=f"0 0 {width} {height}")
    svg.attrib.update({"width": str(width), "height": str(height), "font-family": "sans-serif"})
    _add(svg, "rect", width=width, height=height, fill="white")
    _add(svg, "text", x=_MARGIN, y=28, font_size=18).text = f"{_title(net)}: {len(states)} states"
    for source, target in links:
        x0, y0 = corners[source]
        x1, y1 = corners[target]
        x0 += _BOX_WIDTH
        y0 += _BOX_HEIGHT // 2
        y1 += _BOX_HEIGHT // 2
        curve = f"M{x0} {y0}C{x0 + 40} {y0} {x1 - 40} {y1} {x1} {y1}"
        _add(svg, "path", d=curve, fill="none", stroke="#777")
    environments = sorted({"", *(state.get("environment", "") for state in states.values())})
    for number, state in states.items():
        colour = _COLOURS[environments.index(state.get("environment", "")) % len(_COLOURS)]
        x, y = corners[number]
        _draw_state(_add(svg, "g", transform=f"translate({x} {y})"), state, colour)
    return svg


def _title(net: etree._Element) -> str:
    return without_positions(net.get("phones"))[0]


def without_positions(phones: str) -> list[str]:
    """The distinct phones of a list such as "a_B a_E b_I", without their word positions."""
    return list(dict.fromkeys(re.sub("(?<=.)_[BEIS]$", "", phone) for phone in phones.split()))


def _lay_out(numbers: list[str], links: list[tuple[str, str]]) -> dict[str, tuple[int, int]]:
    """`numbers` are in order of time. A state's column is its longest way from the start."""
    columns = dict.fromkeys(numbers, 0)
    corners = {}
    rank = {number: place for place, number in enumerate(numbers)}
    for source, target in sorted(links, key=lambda link: rank[link[0]]):
        columns[target] = max(columns[target], columns[source] + 1)
    rows: Counter[int] = Counter()
    for number, column in columns.items():
        corners[number] = (_MARGIN + column * _COLUMN_PITCH, _MARGIN + rows[column] * _ROW_PITCH)
        rows[column] += 1
    return corners


def _draw_state(group: etree._Element, state: etree._Element, colour: str) -> None:
    lines = [f"state {state.get('pdf')}, {state.get('frames')} frames"]
    for name in filter(state.get, _CLASSES):
        shown = state.get(name)
        if name in ("left", "right"):
            shown = " ".join(without_positions(shown))
        lines.append(shown if name == "environment" else f"{name}: {shown}")
    _add(group, "title").text = "\n".join(f"{name}: {value}" for name, value in state.items())
    _add(group, "rect", width=_BOX_WIDTH, height=_BOX_HEIGHT, rx=8, fill=colour, stroke="#333")
    for row, line in enumerate(lines):
        short = line if len(line) <= _LINE_LENGTH else line[: _LINE_LENGTH - 1] + "…"
        _add(group, "text", x=7, y=13 + 11 * row, font_size=10).text = short


def _add(parent: etree._Element, tag: str, **attributes: object) -> etree._Element:
    named = {name.replace("_", "-"): str(value) for name, value in attributes.items()}
    return etree.SubElement(parent, f"{{{_SVG}}}{tag}", named)
