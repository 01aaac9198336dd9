"""All that the page shows of one experiment. A part that is absent or damaged is None."""

from dataclasses import dataclass
from pathlib import Path

from pyhmm.errors import InputError
from pyhmm.formats.text import read_text
from pyhmm.methods.duration.table import PhoneRecord, read_durations
from pyhmm.methods.scenes.tree import SceneNode
from pyhmm.methods.scenes.tree_file import read_tree
from pyhmm.methods.sss.net_file import read_nets
from pyhmm.model.directory import load_model
from pyhmm.model.model import Model
from pyhmm.report.decodes import DEV, TEST, Result, decode_folders, read_results
from pyhmm.report.logs import Iteration, Time, time_of, training_runs
from pyhmm.report.markup import Element
from pyhmm.report.notes import Notes

_SIGNS = ("final.hmm", "final.mdl", "log/train.log", "stack.tsv")


@dataclass(frozen=True)
class Experiment:
    path: Path
    model: Model | None
    results: dict[str, Result]
    time: Time | None
    runs: list[list[Iteration]] | None
    stack: list[list[str]] | None  # a heading, then the steps
    scene_tree: SceneNode | None
    nets: Element | None
    durations: list[PhoneRecord] | None

    @classmethod
    def read(cls, path: Path, notes: Notes) -> "Experiment":
        return cls(
            path=path,
            model=notes.attempt(load_model, path),
            results=read_results(path, notes),
            time=notes.attempt(time_of, [path / "log", path / "start/log"]),
            runs=notes.attempt(training_runs, path / "log"),
            stack=notes.if_present(_read_stack, path / "stack.tsv"),
            scene_tree=notes.if_present(read_tree, path / "scenes.xml"),
            nets=notes.if_present(read_nets, path / "hmnet.xml"),
            durations=notes.if_present(read_durations, path / "durations.xml"),
        )

    @property
    def name(self) -> str:
        return str(self.path)

    @property
    def main_result(self) -> Result | None:
        """The one whose errors are broken down: test, or else dev, or else the first."""
        names = (name for name in (TEST, DEV, *self.results) if name in self.results)
        return self.results.get(next(names, ""))


def check_experiment(path: Path) -> None:
    cure = "give a model directory, such as exp/tri1"
    if not path.is_dir():
        raise InputError(f"{'not a' if path.exists() else 'no such'} directory; {cure}", path)
    if not decode_folders(path) and not any((path / name).exists() for name in _SIGNS):
        raise InputError(f"holds no model, training log or decode directory; {cure}", path)


def _read_stack(path: Path) -> list[list[str]]:
    rows: list[list[str]] = []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if line.strip():
            rows.append([cell.strip() for cell in line.split("\t")])
            if not 1 < len(rows[-1]) == len(rows[0]):
                problem = "not the tab-separated columns of the heading; make it again"
                raise InputError(problem, path, number)
    if not rows:
        raise InputError("is empty; make it again", path)
    return rows
