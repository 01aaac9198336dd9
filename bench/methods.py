"""Measure each method beside plain triphones and SAT, on several tasks.

A work folder needs what `run.sh --stop-stage features` leaves. Its settings are those of run.sh for
the corpus that its conf/corpus names, or else for the corpus that it is named after.

Everything is written in WORK/exp/bench, a folder a system. Finished training and decoding are kept,
with their costs: remove a system's folder to measure it again. WORK/exp/tri1 and tri3 are copied
if they exist.

Changes are in points of test error. Costs are CPU time as a multiple of the triphones': of training
from the source's alignments, and of decoding test. Kernels that are not yet compiled count too.
"""

import argparse
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from errors import difference, percent, read_words
from evaluation import best_words, evaluate
from harness import ROOT, run

from pyhmm.files import write_lines

METHODS = ("scenes", "sss", "fdsss", "duration", "mixture")
BENCH = Path("exp/bench")
TRAIN = ("data/train", "data/lang")
TRAINING_COST = "training_seconds"
DECODING_COST = "decoding_seconds"
NOT_TIMED = "not timed"


@dataclass(frozen=True)
class Task:
    folder: Path

    @property
    def corpus(self) -> str:
        record = self.folder / "conf/corpus"
        return record.read_text().strip() if record.exists() else self.folder.name

    def setting(self, name: str) -> list[str]:
        """The words of a variable or array of conf/default.conf, as run.sh would have it."""
        files = [
            ROOT / "conf/default.conf",
            ROOT / f"conf/{self.corpus}.conf",
            self.folder / "conf/recipe.conf",
        ]
        script = f'for f; do . "$f"; done; for w in "${{{name}[@]}}"; do printf "%s\\0" "$w"; done'
        command = ["bash", "-ec", script, "bash", *filter(Path.exists, files)]
        return subprocess.check_output(command, text=True).split("\0")[:-1]

    def lm_weights(self) -> tuple[int, int]:
        parser = argparse.ArgumentParser()
        parser.add_argument("--min-lmwt", type=int, default=7)
        parser.add_argument("--max-lmwt", type=int, default=20)
        given, _ = parser.parse_known_args(self.setting("score_options"))
        return given.min_lmwt, given.max_lmwt

    def step(self, script: str, *arguments: object) -> float:
        """Returns the CPU seconds."""
        return run(self.folder, ROOT / script, *arguments).cpu_seconds

    def exp(self, system: str) -> Path:
        return self.folder / BENCH / system


def train_tied(task: Task, script: str, options: list[str], source: Path, exp: Path) -> float:
    sizes = [*task.setting("leaves"), *task.setting("gaussians")]
    return task.step(script, *options, *sizes, *TRAIN, source, exp)


def adopt(task: Task, system: str) -> bool:
    """Copy the work folder's own model, if it has one."""
    given = task.folder / "exp" / system
    if not (given / "final.mdl").exists():
        return False
    results = shutil.ignore_patterns("decode*", "graph*", ".*")
    shutil.copytree(given, task.exp(system), ignore=results, dirs_exist_ok=True)
    return True


def align_with_monophones(task: Task) -> Path:
    data = "data/train"
    (count,) = task.setting("mono_utterances")
    if count != "all":
        data = str(BENCH / "train_short")
        task.step("utils/subset_data_dir.sh", "--shortest", "data/train", count, data)
    options = [*task.setting("cmvn_options"), *task.setting("mono_options")]
    task.step("steps/train_mono.sh", "--nj", 2, *options, data, "data/lang", BENCH / "mono")
    task.step("steps/align_si.sh", "--nj", 2, *TRAIN, BENCH / "mono", BENCH / "mono_ali")
    return BENCH / "mono_ali"


def train_triphones(task: Task) -> float:
    options = [*task.setting("cmvn_options"), *task.setting("triphone_options")]
    if adopt(task, "tri1"):  # every cost is relative to this one, so train its like to time it
        source = BENCH / "tri1"
        exp = BENCH / "tri1_timed"
    else:
        source = align_with_monophones(task)
        exp = BENCH / "tri1"
    return train_tied(task, "steps/train_deltas.sh", options, source, exp)


def train_sat(task: Task) -> float | None:
    if adopt(task, "tri3"):
        return None
    tri1, tri2, tri3 = (BENCH / name for name in ("tri1", "tri2", "tri3"))
    options = [*task.setting("cmvn_options"), *task.setting("lda_options")]
    seconds = train_tied(task, "steps/train_lda_mllt.sh", options, tri1, tri2)
    return seconds + train_tied(task, "steps/train_sat.sh", task.setting("sat_options"), tri2, tri3)


def train(task: Task, system: str) -> float | None:
    """Returns the CPU seconds, unless the model was there already."""
    if system == "tri1":
        return train_triphones(task)
    if system == "tri3":
        return train_sat(task)
    options = task.setting("scene_options" if system == "scenes" else f"{system}_options")
    if system == "duration":
        options = ["--dev", "data/dev", *options]
    return task.step(f"steps/train_{system}.sh", *options, *TRAIN, BENCH / "tri1", BENCH / system)


def measure(task: Task, system: str) -> None:
    """Each cost is written last, and so tells that its work is finished."""
    exp = task.exp(system)
    if not (exp / TRAINING_COST).exists():
        seconds = train(task, system)
        write_lines(exp / TRAINING_COST, [NOT_TIMED if seconds is None else str(seconds)])
    if not (exp / DECODING_COST).exists():
        options = task.setting("decode_options")
        test = evaluate(str(BENCH / system), *options, span=task.lm_weights(), folder=task.folder)
        write_lines(exp / DECODING_COST, [str(test.seconds)])


def relative_cost(task: Task, system: str, record: str) -> str:
    seconds = (task.exp(system) / record).read_text().strip()
    if seconds == NOT_TIMED:
        return seconds
    return f"{float(seconds) / float((task.exp('tri1') / record).read_text()):.1f}"


def figures(task: Task, system: str) -> list[str]:
    dev_text = read_words(task.folder / "data/dev/text")
    test_text = read_words(task.folder / "data/test/text")
    found = best_words(task.exp(system), "decode_test")
    baseline = best_words(task.exp("tri1"), "decode_test")
    return [
        f"{percent(dev_text, best_words(task.exp(system), 'decode_dev')):.2f}",
        f"{percent(test_text, found):.2f}",
        "" if system == "tri1" else difference(test_text, baseline, found),
        relative_cost(task, system, TRAINING_COST),
        relative_cost(task, system, DECODING_COST),
    ]


def print_row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def print_task(task: Task, systems: list[str]) -> bool:
    """Returns whether all were measured. One that fails does not hold up the others."""
    is_whole = True
    for system in ("tri1", *systems):
        label = {"tri1": "triphones", "tri3": "SAT"}.get(system, system)
        try:
            measure(task, system)
        except SystemExit as failure:
            print(failure, file=sys.stderr)
            print_row(task.corpus, label, "failed", "", "", "", "")
            is_whole = False
            if system == "tri1":
                break
        else:
            print_row(task.corpus, label, *figures(task, system))
    return is_whole


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("work", nargs="+", type=Path, help="the work folder of each task")
    known = ("sat", *METHODS)
    parser.add_argument("--methods", default=" ".join(known), help='(default: "%(default)s")')
    args = parser.parse_args()
    methods = args.methods.replace(",", " ").split()
    if unknown := set(methods).difference(known):
        parser.error(f'no method "{min(unknown)}"; choose among {" ".join(known)}')
    tasks = [Task(folder.resolve()) for folder in args.work]
    for task in tasks:
        if not (task.folder / "data/test/cmvn.scp").exists():
            parser.error(f"{task.folder} has no features; make it by run.sh --stop-stage features")
        if task.corpus != "own" and not (ROOT / f"conf/{task.corpus}.conf").exists():
            parser.error(f'no corpus "{task.corpus}"; name one in {task.folder}/conf/corpus')

    print_row("task", "system", "dev", "test", "change (95% interval)", "training", "decoding")
    print("|---" * 7 + "|")
    systems = ["tri3" if name == "sat" else name for name in methods]
    finished = [print_task(task, systems) for task in tasks]
    sys.exit(0 if all(finished) else 1)


if __name__ == "__main__":
    main()
