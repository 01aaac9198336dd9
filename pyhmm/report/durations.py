"""The section on durations: how often each phone is recognised, by its length."""

import math
from collections import Counter
from collections.abc import Sequence

from pyhmm.methods.duration.table import PhoneRecord, table_rows
from pyhmm.report.charts import Plot
from pyhmm.report.experiment import Experiment
from pyhmm.report.markup import Element, add, explain, figure, folded, table

_LONGEST = 200  # ms; longer tokens are few, and are drawn as one
_OPEN_CHARTS = 9


def add_durations(section: Element, experiments: Sequence[Experiment]) -> None:
    for experiment in experiments:
        if experiment.durations:
            add(section, "h3", experiment.name)
            _add_phones(section, experiment.durations)


def _add_phones(section: Element, phones: Sequence[PhoneRecord]) -> None:
    split = sum(phone.threshold is not None for phone in phones)
    explain(
        section,
        f"{split} of {len(phones)} phones have two paths. The charts give percent correct on dev "
        "with the single path; a larger dot has more tokens. A red line is the chosen threshold, "
        "and a dashed one is what the rates alone give.",
    )
    ranked = sorted(phones, key=lambda p: (p.threshold is None, p.rate_threshold is None))
    grid = add(section, "div", class_="grid")
    figure(grid, "all phones", _rates(phones).svg)
    for place, phone in enumerate(ranked):
        if place == _OPEN_CHARTS:
            grid = add(folded(section, f"{len(ranked) - place} more phones"), "div", class_="grid")
        plot = _rates([phone])
        caption = phone.name
        if phone.rate_threshold is not None:
            plot.upright(min(phone.rate_threshold, _LONGEST), "dashed")
        if phone.threshold is not None:
            plot.upright(min(phone.threshold, _LONGEST), "threshold")
            caption += f": {phone.threshold:g} ms, {phone.topology}"
        if not any(rate.tokens for rate in phone.rates):
            caption += ": not in dev"
        figure(grid, caption, plot.svg)
    headings, *rows = table_rows(phones)
    table(folded(section, "As a table"), headings, rows)


def _rates(phones: Sequence[PhoneRecord]) -> Plot:
    tokens: Counter[float] = Counter()
    correct: Counter[float] = Counter()
    for rate in (rate for phone in phones for rate in phone.rates if rate.tokens):
        tokens[min(rate.milliseconds, _LONGEST)] += rate.tokens
        correct[min(rate.milliseconds, _LONGEST)] += rate.correct
    plot = Plot.with_axes((206, 130), (0, _LONGEST), (0, 100), "ms", "percent correct")
    points = [(ms, 100 * correct[ms] / tokens[ms]) for ms in sorted(tokens)]
    plot.line(points)
    for ms, percent in points:
        radius = 1 + 3 * math.sqrt(tokens[ms] / max(tokens.values()))
        length = f"{ms:g} ms" + " or more" * (ms == _LONGEST)
        plot.dot(ms, percent, radius, f"{length}: {correct[ms]} of {tokens[ms]}")
    return plot
