"""Trained paths and recognition results on disk, so that an interrupted selection resumes."""

import hashlib
import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np

from pyhmm.errors import InputError
from pyhmm.files import write_bytes
from pyhmm.formats.container import Arrays, Container, Header
from pyhmm.methods.duration.recognition import Outcome
from pyhmm.model.model import Model
from pyhmm.model.store import decode_model, encode_model

log = logging.getLogger(__name__)
Item = TypeVar("Item")
_OUTCOME = Container("phone recognition", version=1)


@dataclass(frozen=True)
class Store:
    """A file is named after everything that went into it, so a stale one is never asked for."""

    folder: Path
    inputs: str  # a digest of the source model, the speech and the options

    def model(self, label: object, make: Callable[[], Model]) -> Model:
        """The model that is kept under `label`. It is made first if there is none."""

        def decode(content: bytes, path: Path) -> Model:
            return decode_model(content, path)[0]

        return self._kept(label, ".hmm", make, encode_model, decode)

    def outcome(self, label: object, make: Callable[[], Outcome]) -> Outcome:
        def encode(outcome: Outcome) -> bytes:
            return _OUTCOME.encode({}, vars(outcome))

        def build(_: Header, arrays: Arrays) -> Outcome:
            return Outcome(arrays["correct"].astype(np.bool_), arrays["errors"])

        return self._kept(label, ".dev", make, encode, partial(_OUTCOME.decode, build=build))

    def _kept(
        self,
        label: object,
        suffix: str,
        make: Callable[[], Item],
        encode: Callable[[Item], bytes],
        decode: Callable[[bytes, Path], Item],
    ) -> Item:
        name = hashlib.sha256(f"{self.inputs} {label}".encode()).hexdigest()[:20]
        path = self.folder / (name + suffix)
        if path.exists():
            try:
                return decode(path.read_bytes(), path)
            except InputError:
                log.debug("%s is damaged, and is made again", path)
        item = make()
        write_bytes(path, encode(item))
        return item
