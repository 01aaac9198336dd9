"""Arrays that are used on every pass: in memory up to a limit, and beyond it in a scratch file."""

import logging
import os
import tempfile
import threading
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

log = logging.getLogger(__name__)
_MEMORY_BYTES = 768 << 20


@dataclass(frozen=True)
class _Place:
    offset: int
    dtype: np.dtype
    shape: tuple[int, ...]


@dataclass(frozen=True)
class _Room:
    """The bytes of the file that one key may use."""

    offset: int
    size: int


@dataclass(frozen=True)
class _Entry:
    owner: object
    arrays: Sequence[np.ndarray | _Place]
    size: int  # bytes in memory


class ArrayCache:
    """Threads may share one, if no two ask for one key at once."""

    def __init__(self, keeps: bool = True) -> None:
        self._free = _MEMORY_BYTES * keeps
        self._lock = threading.Lock()
        self._entries: dict[Hashable, _Entry] = {}
        self._file: BinaryIO | None = None
        self._end = 0
        self._rooms: dict[Hashable, _Room] = {}
        self._may_spill = keeps

    def get(
        self, key: Hashable, owner: object, make: Callable[[], Sequence[np.ndarray]]
    ) -> Sequence[np.ndarray]:
        """What `make` gave for this key, for as long as `owner` is the same object."""
        if (entry := self._entries.get(key)) and entry.owner is owner:
            return [self._read(a) if isinstance(a, _Place) else a for a in entry.arrays]
        del entry
        self.drop(key)
        arrays = make()
        size = sum(array.nbytes for array in arrays)
        with self._lock:
            if size <= self._free:
                self._free -= size
                self._entries[key] = _Entry(owner, arrays, size)
            elif self._may_spill:
                self._spill(key, owner, arrays, size)
        return arrays

    def drop(self, key: Hashable) -> None:
        with self._lock:
            if key in self._entries:
                self._free += self._entries.pop(key).size

    def _spill(self, key: Hashable, owner: object, arrays: Sequence[np.ndarray], size: int) -> None:
        if key not in self._rooms or self._rooms[key].size < size:
            self._rooms[key] = _Room(offset=self._end, size=size)
            self._end += size
        places = []
        try:
            self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115  # it has no name
            self._file.seek(self._rooms[key].offset)
            for array in arrays:
                places.append(_Place(self._file.tell(), array.dtype, array.shape))
                self._file.write(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
            self._file.flush()
            self._entries[key] = _Entry(owner, places, size=0)
        except OSError as error:
            self._may_spill = False
            log.warning(
                "passes will be slower: %s (%s); set TMPDIR", tempfile.gettempdir(), error.strerror
            )

    def _read(self, place: _Place) -> np.ndarray:
        assert self._file is not None
        array = np.empty(place.shape, place.dtype)
        buffer = array.reshape(-1).view(np.uint8)
        done = 0
        while done < len(buffer):
            done += os.preadv(self._file.fileno(), [buffer[done:].data], place.offset + done)
        return array
