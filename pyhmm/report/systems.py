"""The sections on whole systems: their table, the stacked steps and the training curves."""

from collections.abc import Sequence

from pyhmm.report.charts import Plot, whisker
from pyhmm.report.decodes import DEV, TEST, Result
from pyhmm.report.experiment import Experiment
from pyhmm.report.logs import Iteration, Time
from pyhmm.report.markup import ABSENT, Cell, Element, add, explain, figure, folded, table

_MOST_DOTS = 100


def add_systems(section: Element, experiments: Sequence[Experiment]) -> None:
    tests = (each.results[TEST].details for each in experiments if TEST in each.results)
    highest = max((details.interval.high for details in tests if details), default=0)
    rates = ["dev %WER", "95% CI", "test %WER", "95% CI", ""]
    headings = ["system", *rates, "states", "Gaussians", "parameters", "training", "decoding"]
    table(section, headings, (_system_row(each, highest) for each in experiments))
    explain(
        section,
        "The LM weight and penalty are those that are best on dev. Intervals come from resampling "
        "utterances. Parameters are means and covariance entries. Times are summed over a system's "
        "own logs, without those of its source; decoding is of the test set.",
    )
    counts = [
        [each.name, name, *_rate(result), *_counts(result), _time(result.time)]
        for each in experiments
        for name, result in each.results.items()
    ]
    if counts:
        others = any(name not in (DEV, TEST) for each in experiments for name in each.results)
        kinds = ["errors", "words", "ins", "del", "sub", "LM weight", "penalty", "decoding"]
        details = folded(section, "Counts and settings of every decode", others)
        table(details, ["system", "directory", "%WER", "95% CI", *kinds], counts, names=2)


def add_stacks(section: Element, experiments: Sequence[Experiment]) -> None:
    for experiment in experiments:
        if experiment.stack:
            add(section, "h3", experiment.name)
            table(section, experiment.stack[0], experiment.stack[1:], names=2)


def add_training(section: Element, experiments: Sequence[Experiment]) -> None:
    curves = {each.name: _curve(each.runs) for each in experiments if each.runs}
    if not curves:
        return
    explain(
        section,
        "Log-likelihood a frame of the training data. Each chart has its own scale, and a dashed "
        "line starts a new run of iterations.",
    )
    grid = add(section, "div", class_="grid")
    for name, curve in curves.items():
        figure(grid, name, curve)


def _system_row(experiment: Experiment, highest: float) -> list[Cell]:
    dev = experiment.results.get(DEV)
    test = experiment.results.get(TEST)
    model = experiment.model
    bar = whisker(test.details.interval, highest) if test and test.details else ""
    sizes: list[Cell] = [ABSENT] * 3
    if model:
        sizes = [model.num_states, len(model.gaussians), model.gaussians.num_parameters]
    times = _time(experiment.time), _time(test.time if test else None)
    return [experiment.name, *_rate(dev), *_rate(test), bar, *sizes, *times]


def _rate(result: Result | None) -> list[Cell]:
    if result is None:
        return [ABSENT, ""]
    span = ""
    if result.details:
        span = f"{result.details.interval.low:.1f}\N{EN DASH}{result.details.interval.high:.1f}"
    return [add(None, "b", f"{result.errors.percent:.2f}"), add(None, "span", span, class_="quiet")]


def _counts(result: Result) -> list[Cell]:
    return [result.errors.total, *result.errors, result.setting.lm_weight, result.setting.penalty]


def _time(time: Time | None) -> str:
    if time is None:
        return ABSENT
    shown = f"{time.seconds:.1f} s" if time.seconds < 600 else f"{time.seconds / 60:.0f} min"
    return shown if time.complete else f"≥ {shown}"


def _curve(runs: Sequence[Sequence[Iteration]]) -> Element:
    """The runs end to end."""
    values = [iteration.log_likelihood for run in runs for iteration in run]
    first = runs[0][0].number
    ys = (min(values), max(values))
    xs = first, sum(run[-1].number - run[0].number + 1 for run in runs) + first - 1
    plot = Plot.with_axes((208, 150), xs, ys, "iteration", "log-likelihood")
    for run in runs:
        if run is not runs[0]:
            plot.upright(first - 0.5, "dashed")
        places = [first + iteration.number - run[0].number for iteration in run]
        plot.line((x, each.log_likelihood) for x, each in zip(places, run, strict=True))
        if len(values) <= _MOST_DOTS or len(run) == 1:
            for x, each in zip(places, run, strict=True):
                size = f", {each.gaussians} Gaussians" if each.gaussians else ""
                tip = f"iteration {each.number}: {each.log_likelihood}{size}"
                plot.dot(x, each.log_likelihood, 2, tip)
        first = places[-1] + 1
    return plot.svg
