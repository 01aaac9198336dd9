"""The section on scenes: the tree, and maps of the weights that it leads to."""

from collections.abc import Sequence

import numpy as np

from pyhmm.arrays import Ints
from pyhmm.methods.scenes.tree import SceneNode
from pyhmm.methods.scenes.tree_file import tree_lines
from pyhmm.methods.sss.drawing import without_positions
from pyhmm.model.model import Model
from pyhmm.model.states import States
from pyhmm.model.transitions import Slot
from pyhmm.report.charts import bars, heat_map
from pyhmm.report.experiment import Experiment
from pyhmm.report.markup import Element, add, explain, figure

_MAPS = 10
_MOST_GAUSSIANS = 32


def add_scenes(section: Element, experiments: Sequence[Experiment]) -> None:
    for each in experiments:
        model = each.model if each.model and each.model.states.num_scenes > 1 else None
        if each.scene_tree or model:
            add(section, "h3", each.name)
        if each.scene_tree:
            _add_node(add(section, "ul", class_="tree"), each.scene_tree, "")
        if model:
            _add_weights(section, model)


def _add_node(parent: Element, node: SceneNode, answer: str) -> None:
    item = add(parent, "li")
    add(item, "b" if node.children else "span", next(tree_lines(node, answer)))
    if node.children:
        branches = add(item, "ul")
        for label, child in zip(("yes: ", "no: "), node.children, strict=True):
            _add_node(branches, child, label)


def _add_weights(section: Element, model: Model) -> None:
    states = model.states
    names = {number: name for name, number in model.phones.items()}
    explain(
        section,
        "Weights in the states where the scenes differ most. A row is a scene, a column is a "
        f"Gaussian (the {_MOST_GAUSSIANS} heaviest at most), and darker is heavier.",
    )
    grid = add(section, "div", class_="grid")
    slots = model.transitions.slots
    for state in _most_varied(states).tolist():
        weights = states.weights[:, states.offsets[state] : states.offsets[state + 1]]
        weights = weights[:, np.argsort(-weights.max(axis=0), kind="stable")[:_MOST_GAUSSIANS]]
        weights = weights[:, np.argsort(weights.argmax(axis=0), kind="stable")]
        owners = slots[slots[:, Slot.STATE] == state, Slot.PHONE].tolist()
        phones = [names[phone] for phone in owners if phone in names]
        caption = f"state {state}" + (f", in {without_positions(phones[0])[0]}" if phones else "")
        figure(grid, caption, heat_map(weights, states.scene_names, f"weights of {caption}"))
    distinct = (states.tied_to == np.arange(states.num_scenes)[:, None]).sum(axis=0)
    counts = np.bincount(distinct[states.sizes > 0], minlength=states.num_scenes + 1)[1:].tolist()
    chart = bars(counts, min(220 + 20 * len(counts), 1000), "substates", "states")
    figure(section, "States by their number of substates", chart)


def _most_varied(states: States) -> Ints:
    """By the mean distance of the scenes' weights from the pooled ones."""
    distances = states.sum_by_state(np.abs(states.weights - states.pooled().weights)).mean(axis=0)
    ranked = np.argsort(-distances, kind="stable")
    return ranked[states.sizes[ranked] > 0][:_MAPS]
