"""The state of training after its latest iteration, from which an interrupted step resumes."""

import hashlib
import logging
import shutil
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from pyhmm.arrays import Floats, Ints
from pyhmm.errors import InputError
from pyhmm.jobs.messages import read_message, write_message
from pyhmm.model.model import Model

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Progress:
    iteration: int  # the last that is finished
    model: Model
    alignment: list[Ints]
    transforms: dict[str, Floats]
    occupancies: Floats
    reports: list[str]  # a line for each iteration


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


def load_progress(path: Path) -> Progress | None:
    try:
        found = read_message(path, mapped=False) if path.exists() else None
    except InputError:
        log.warning("%s is damaged, so training starts again", path)
        return None
    return found if isinstance(found, Progress) else None


def save_progress(path: Path, progress: Progress) -> None:
    write_message(path, progress)
