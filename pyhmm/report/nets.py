"""The sections on state splitting: each phone's net, and the states of each feature."""

from collections.abc import Sequence
from copy import deepcopy

import numpy as np

from pyhmm.methods.sss.drawing import draw, without_positions
from pyhmm.report.charts import bars
from pyhmm.report.experiment import Experiment
from pyhmm.report.markup import Element, add, explain, figure, folded

_OPEN_STATES = 16
_LEAST_SCALE = 0.7  # a net that is still too wide scrolls


def add_nets(section: Element, experiments: Sequence[Experiment]) -> None:
    for experiment in experiments:
        if experiment.nets is None:
            continue
        add(section, "h3", experiment.name)
        explain(
            section,
            "Time runs to the right, and each environment has a colour. Point at a state for all "
            "of its contexts.",
        )
        sizes = {net: len(net.findall(".//state")) for net in experiment.nets}
        small = (net for net in sizes if sizes[net] <= _OPEN_STATES)
        example = max(small, key=sizes.__getitem__, default=None)
        grid = add(section, "div", class_="grid nets")
        for net in sorted(sizes, key=lambda net: net is not example):
            phone = without_positions(net.get("phones"))[0]
            details = folded(grid, f"{phone}: {sizes[net]} states", net is example)
            add(details, "div", class_="scroll").append(_small_drawing(net))


def add_features(section: Element, experiments: Sequence[Experiment]) -> None:
    for each in experiments:
        if each.model and each.model.gaussians.scalar_of is not None:
            counts = np.bincount(each.model.gaussians.scalars()[2]).tolist()
            caption = f"{each.name}: {sum(counts):,} scalar states, silence's included"
            figure(section, caption, bars(counts, 900, "feature", "states"))


def _small_drawing(net: Element) -> Element:
    """In fewer bytes: contexts without word positions, and all the links as one path."""
    net = deepcopy(net)
    for state in net.iter("state"):
        for side in filter(state.get, ("left", "right")):
            state.set(side, " ".join(without_positions(state.get(side))))
    svg = draw(net)
    svg.set("style", f"min-width: {_LEAST_SCALE * int(svg.get('width')):.0f}px")
    links = svg.findall("{*}path")
    for link in links[1:]:
        svg.remove(link)
    if links:
        links[0].set("d", "".join(link.get("d") for link in links))
    return svg
