"""The tasks that a launcher's jobs can do. A message gives only a name from this table.

To add one, annotate its arguments and its result with types that `packing` carries, and list it.
"""

from collections.abc import Callable
from importlib import import_module
from inspect import signature
from typing import Any, NamedTuple, get_args, get_type_hints

# The name, which the jobs' logs take too; then the module and the function.
TASKS = {
    "extract_archive": "features.archives:_extract_archive",
    "decode_archive": "search.recognise:_decode_archive",
    "recognise_part": "search.isolated.recognise:_recognise_part",
    "checksum": "train.speech:_checksum",
    "align": "train.alignment:_align",
    "align_evenly": "train.alignment:_align_evenly",
    "accumulate": "train.trainer:_accumulate",
    "sum_over_paths": "train.flat_start:_sum_over_paths",
    "context_moments": "train.contexts:_context_moments",
    "group_moments": "train.contexts:_group_moments",
    "weigh_scenes": "train.scenes:_weigh_scenes",
    "scatter": "train.lda:_scatter",
    "rotation": "train.adaptation.mllt:_rotation",
    "estimate": "train.adaptation.sat:_estimate",
    "two_feature_statistics": "train.adaptation.sat:_two_feature_statistics",
    "scene_statistics": "train.adaptation.scenes:_scene_statistics",
    "estimate_part": "train.adaptation.lattices:_estimate_part",
    "describer": "methods.scenes.discovery:_describer",
    "align_within_tokens": "methods.mixture.tokens:_align_within_tokens",
    "item_moments": "methods.fdsss.synchronous:_item_moments",
    "train_one": "methods.duration.selection:_train_one",
    "recognise_one": "methods.duration.selection:_recognise_one",
}
_NAMES = {f"pyhmm.{place}": name for name, place in TASKS.items()}


class Task(NamedTuple):
    """`function(*arguments)` returns what turns an item into a result. The rest are annotations."""

    function: Callable[..., Callable[[Any], Any]]
    arguments: Any  # a tuple of them all
    item: Any
    result: Any


def name_of(function: Callable[..., Any]) -> str:
    place = f"{function.__module__}:{function.__qualname__}"
    if place not in _NAMES:
        raise LookupError(f"{place} is given to a launcher; list it in {__name__}.TASKS")
    return _NAMES[place]


def find_task(name: str) -> Task:
    """Imports only that task's module, so that a light job stays light."""
    if name not in TASKS:
        raise LookupError(f"there is no task {name!r:.60}")
    module, attribute = TASKS[name].split(":")
    function = getattr(import_module(f"pyhmm.{module}"), attribute)
    hints = get_type_hints(function)
    arguments = tuple(hints[parameter] for parameter in signature(function).parameters)
    (item,), result = get_args(hints["return"])
    return Task(function=function, arguments=tuple[arguments], item=item, result=result)  # type: ignore[valid-type]
