"""Small SVG charts. Their colours are in style.css."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from pyhmm.arrays import Floats
from pyhmm.report.markup import Element, add
from pyhmm.scoring.bootstrap import Interval

Span = tuple[float, float]
_LEFT = 44
_TOP = 8
_RIGHT = 12
_BOTTOM = 34
_SHADES = 10
_CELL = 12
_LETTER = 7


def canvas(width: int, height: int, label: str) -> Element:
    box = f"0 0 {width} {height}"
    return add(None, "svg", width=width, height=height, viewBox=box, role="img", aria_label=label)


@dataclass(frozen=True)
class Plot:
    svg: Element
    size: tuple[int, int]
    xs: Span
    ys: Span

    @classmethod
    def with_axes(
        cls, size: tuple[int, int], xs: Span, ys: Span, x_label: str, y_label: str
    ) -> "Plot":
        """`x` counts whole things."""
        plot = cls(canvas(*size, f"{y_label} by {x_label}"), size, _widened(xs), _widened(ys))
        svg = plot.svg
        (width, height) = size
        for value in _ticks(plot.ys, 4):
            y = plot.y(value)
            add(svg, "line", x1=_LEFT, x2=width - _RIGHT, y1=y, y2=y, class_="rule")
            add(svg, "text", f"{value:g}", x=_LEFT - 5, y=y + 4, text_anchor="end")
        for value in filter(float.is_integer, _ticks(plot.xs, width // 50)):
            add(svg, "text", f"{value:g}", x=plot.x(value), y=height - _BOTTOM + 14)
        add(svg, "text", x_label, x=(_LEFT + width - _RIGHT) / 2, y=height - 5)
        return plot

    def x(self, value: float) -> float:
        return _LEFT + _share(value, self.xs) * (self.size[0] - _LEFT - _RIGHT)

    def y(self, value: float) -> float:
        return _TOP + (1 - _share(value, self.ys)) * (self.size[1] - _TOP - _BOTTOM)

    def line(self, points: Iterable[tuple[float, float]]) -> None:
        joined = " ".join(f"{self.x(x):.1f},{self.y(y):.1f}" for x, y in points)
        add(self.svg, "polyline", points=joined)

    def dot(self, x: float, y: float, radius: float, tip: str) -> None:
        add(add(self.svg, "circle", cx=self.x(x), cy=self.y(y), r=radius), "title", tip)

    def upright(self, x: float, kind: str) -> None:
        bottom = self.size[1] - _BOTTOM
        add(self.svg, "line", x1=self.x(x), x2=self.x(x), y1=_TOP, y2=bottom, class_=kind)


def bars(values: Sequence[int], width: int, x_label: str, y_label: str) -> Element:
    """The bars are numbered from 1."""
    plot = Plot.with_axes(
        (width, 160), (0.4, len(values) + 0.6), (0, max(values)), x_label, y_label
    )
    for number, value in enumerate(values, 1):
        x = plot.x(number - 0.4)
        y = plot.y(value)
        size = {"width": plot.x(number + 0.4) - x, "height": plot.y(0) - y}
        bar = add(plot.svg, "rect", None, x=x, y=y, class_="bar", **size)
        add(bar, "title", f"{x_label} {number}: {value} {y_label}")
    return plot.svg


def whisker(interval: Interval, highest: float) -> Element:
    """A bar from zero to the value, with the interval across its end."""
    svg = canvas(130, 14, str(interval))
    value, low, high = (
        128 * each / (highest or 1) for each in (interval.value, interval.low, interval.high)
    )
    add(svg, "rect", y=1, width=value, height=12, class_="pale")
    add(svg, "path", d=f"M{low:.1f} 3v8m0 -4H{high:.1f}m0 -4v8", class_="whisker")
    return svg


def heat_map(values: Floats, row_names: Sequence[str], label: str) -> Element:
    """Darker for larger values. The cells of one shade are one path, which keeps the page small."""
    left = _LETTER * max(map(len, row_names)) + 6
    svg = canvas(left + _CELL * values.shape[1], _CELL * len(values) + 2, label)
    for row, name in enumerate(row_names):
        add(svg, "text", name, x=left - 4, y=_CELL * row + 10, text_anchor="end")
    cells = add(svg, "g", transform=f"translate({left}) scale({_CELL})", class_="bar")
    shades = np.rint(values * _SHADES / values.max()).astype(int)
    for shade in np.unique(shades).tolist():
        squares = "".join(f"M{x} {y}h1v1h-1z" for y, x in np.argwhere(shades == shade).tolist())
        add(cells, "path", d=squares, opacity=f"{max(shade / _SHADES, 0.04):g}")
    return svg


def _share(value: float, span: Span) -> float:
    return (value - span[0]) / (span[1] - span[0])


def _widened(span: Span) -> Span:
    return span if span[1] > span[0] else (span[0] - 1, span[0] + 1)


def _ticks(span: Span, most: int) -> list[float]:
    """Round values within the span, at most `most` steps apart from first to last."""
    least = (span[1] - span[0]) / most
    unit = 10.0 ** math.floor(math.log10(least))
    step = next(unit * factor for factor in (1, 2, 5, 10) if unit * factor >= least)
    return [step * n for n in range(math.ceil(span[0] / step), math.floor(span[1] / step) + 1)]
