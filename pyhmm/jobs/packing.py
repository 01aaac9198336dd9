"""Values to JSON and arrays and back, by their type annotations, with cattrs.

A message holds only data: the annotation that the reader gives says what to make of it. It may use

- arrays, numbers, strings, paths and None;
- tuples, lists, sets, and mappings whose keys are strings or integers;
- dataclasses and named tuples of these, and unions of dataclasses;
- a class whose annotated `portable()` returns the arguments of its `restore`, or else of its
  constructor. Such an object, a model for one, is sent once however often it is mentioned.
"""

import operator
from collections.abc import Callable, Collection, Sequence
from dataclasses import is_dataclass
from types import UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

import numpy as np
from cattrs.gen import make_dict_structure_fn, make_dict_unstructure_fn
from cattrs.preconf.json import make_converter
from numpy.typing import NDArray

from pyhmm.jobs.messages import Message

_NONE = type(None)


class Packer:
    """Not for several threads. It is quicker after its first use of a type."""

    def __init__(self) -> None:
        self._arrays: dict[str, np.ndarray] = {}
        self._shared: list[Any] = []  # the packed parts of each portable object
        self._number_of: dict[int, int] = {}  # by id; `_objects` keeps the ids from reuse
        self._objects: dict[int, Any] = {}  # by number
        self._converter = converter = make_converter(detailed_validation=False)
        for applies, make_pack, make_unpack in (
            (_is_sequence, self._sequence_packer, self._sequence_unpacker),
            (_is_choice, self._choice_packer, self._choice_unpacker),
            (_is_portable, self._portable_packer, self._portable_unpacker),
        ):
            converter.register_unstructure_hook_factory(applies, make_pack)
            converter.register_structure_hook_factory(applies, make_unpack)
        # numpy's integers are no keys for JSON, and a fraction must not be cut off unnoticed.
        converter.register_unstructure_hook_func(lambda kind: kind is int, operator.index)
        converter.register_unstructure_hook_func(_is_array, self._pack_array)
        converter.register_structure_hook_func(_is_array, lambda name, _: self._arrays[name])

    def pack(self, value: Any, annotation: Any, **notes: Any) -> Message:
        """`notes` go into the header as they are."""
        self._start(arrays={}, shared=[])
        packed = self._converter.unstructure(value, annotation)
        return Message({**notes, "value": packed, "shared": self._shared}, self._arrays)

    def unpack(self, message: Message, annotation: Any) -> Any:
        self._start(arrays=dict(message.arrays), shared=message.header["shared"])
        return self._converter.structure(message.header["value"], annotation)

    def _start(self, arrays: dict[str, np.ndarray], shared: list[Any]) -> None:
        self._arrays = arrays
        self._shared = shared
        self._number_of = {}
        self._objects = {}

    def _pack_array(self, array: np.ndarray) -> str:
        name = f"array{len(self._arrays)}"
        self._arrays[name] = np.asarray(array)
        return name

    def _sequence_packer(self, annotation: Any) -> Callable[[Any], Any]:
        pack = self._converter.get_unstructure_hook(get_args(annotation)[0])
        return lambda items: [pack(item) for item in items]

    def _sequence_unpacker(self, annotation: Any) -> Callable[[Any, Any], Any]:
        (kind,) = get_args(annotation)
        unpack = self._converter.get_structure_hook(kind)
        return lambda items, _: [unpack(item, kind) for item in items]

    def _choice_packer(self, annotation: Any) -> Callable[[Any], Any]:
        packers = {c: make_dict_unstructure_fn(c, self._converter) for c in _choices(annotation)}
        return lambda value: (
            None if value is None else [type(value).__name__, packers[type(value)](value)]
        )

    def _choice_unpacker(self, annotation: Any) -> Callable[[Any, Any], Any]:
        unpackers = {
            choice.__name__: make_dict_structure_fn(choice, self._converter)
            for choice in _choices(annotation)
        }

        def unpack(tagged: Any, _: Any) -> Any:
            if tagged is None:
                return None
            tag, fields = tagged
            return unpackers[tag](fields, annotation)

        return unpack

    def _portable_packer(self, kind: Any) -> Callable[[Any], int]:
        parts = get_type_hints(kind.portable)["return"]

        def pack(value: Any) -> int:
            if id(value) not in self._number_of:
                packed = self._converter.unstructure(value.portable(), parts)
                number = len(self._shared)
                self._shared.append(packed)
                self._number_of[id(value)] = number
                self._objects[number] = value
            return self._number_of[id(value)]

        return pack

    def _portable_unpacker(self, kind: Any) -> Callable[[int, Any], Any]:
        parts = get_type_hints(kind.portable)["return"]
        restore = getattr(kind, "restore", kind)

        def unpack(number: int, _: Any) -> Any:
            if number not in self._objects:
                arguments = self._converter.structure(self._shared[number], parts)
                self._objects[number] = restore(*arguments)
            return self._objects[number]

        return unpack


def _is_array(annotation: Any) -> bool:
    return (get_origin(annotation) or annotation) in (np.ndarray, NDArray)


def _is_sequence(annotation: Any) -> bool:
    """These come back as lists. cattrs would make tuples, which index an array otherwise."""
    return get_origin(annotation) in (Sequence, Collection)


def _is_portable(annotation: Any) -> bool:
    return isinstance(annotation, type) and hasattr(annotation, "portable")


def _is_choice(annotation: Any) -> bool:
    return len(_choices(annotation)) > 1


def _choices(annotation: Any) -> list[Any]:
    """The dataclasses that a value may be: a union's members, or a class and its descendants."""
    if get_origin(annotation) in (Union, UnionType):
        members = [member for member in get_args(annotation) if member is not _NONE]
        return members if all(map(is_dataclass, members)) else []
    if not isinstance(annotation, type) or not is_dataclass(annotation):
        return []
    return [annotation, *(c for child in annotation.__subclasses__() for c in _choices(child))]
