"""The state of training after its latest iteration, from which an interrupted step resumes."""

import hashlib
import logging
import shutil
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import numpy as np

from pyhmm.arrays import Floats, Ints
from pyhmm.errors import InputError
from pyhmm.jobs.messages import Message, blaming, read_message, write_message
from pyhmm.model.model import Model
from pyhmm.model.store import decode_model, encode_model

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Progress:
    iteration: int  # the last that is finished
    model: Model
    alignment: list[Ints]
    transforms: dict[str, Floats]  # fMLLR's, by speaker
    occupancies: Floats  # (S,) frames
    reports: list[str]  # a line for each iteration
    likelihoods: tuple[float, ...] = ()  # each iteration's log-likelihood a frame


@dataclass(frozen=True)
class Checkpoints:
    """A file is named after all that went into it, so one of other inputs is never opened."""

    folder: Path
    options: str  # the step's

    def path(self, *inputs: object) -> Path:
        facts = repr((version("pyhmm-asr"), self.options, inputs))
        return self.folder / hashlib.sha256(facts.encode(errors="replace")).hexdigest()[:24]

    def clear(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


def save_progress(path: Path, progress: Progress) -> None:
    header = {
        "iteration": progress.iteration,
        "reports": progress.reports,
        "likelihoods": progress.likelihoods,
        "shards": len(progress.alignment),
        "speakers": list(progress.transforms),
    }
    arrays = {
        "final.hmm": np.frombuffer(encode_model(progress.model), np.uint8),
        "occupancies": progress.occupancies,
        **{f"alignment {shard}": ids for shard, ids in enumerate(progress.alignment)},
        **{f"transform {speaker}": matrix for speaker, matrix in progress.transforms.items()},
    }
    write_message(path, Message(header, arrays))


def load_progress(path: Path) -> Progress | None:
    """None if there is none, or it is damaged."""
    if not path.exists():
        return None
    try:
        with blaming(path):
            header, arrays = read_message(path, mapped=False)
            return Progress(
                iteration=header["iteration"],
                model=decode_model(arrays["final.hmm"].tobytes(), path).model,
                alignment=[arrays[f"alignment {shard}"] for shard in range(header["shards"])],
                transforms={name: arrays[f"transform {name}"] for name in header["speakers"]},
                occupancies=arrays["occupancies"],
                reports=header["reports"],
                likelihoods=tuple(map(float, header.get("likelihoods", ()))),
            )
    except InputError:
        log.warning("%s is damaged, so training starts again", path)
        return None
