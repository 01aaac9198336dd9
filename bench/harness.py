"""What the benchmarks share: timed commands, and a work folder for each toolchain."""

import os
import shutil
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


@dataclass(frozen=True)
class Cost:
    seconds: float = 0.0
    cpu_seconds: float = 0.0
    megabytes: float = 0.0  # the peak of the largest process, mapped files included

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(
            self.seconds + other.seconds,
            self.cpu_seconds + other.cpu_seconds,
            max(self.megabytes, other.megabytes),
        )


def run(folder: Path, *command: object) -> Cost:
    words = [str(word) for word in command]
    path = os.pathsep.join(
        [str(folder / "utils"), str(Path(sys.executable).parent), os.environ["PATH"]]
    )
    environment = {**os.environ, "PATH": path, "LC_ALL": "C", "OPENBLAS_NUM_THREADS": "1"}
    with (folder / "bench.log").open("a") as log:
        start = time.perf_counter()
        process = subprocess.Popen(words, cwd=folder, env=environment, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"failed: {' '.join(words)}; see {folder / 'bench.log'}")
    return Cost(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def prepare(folder: Path, task: Path, toolchain: Path = ROOT) -> Path:
    """A new recipe folder with the task's data and the toolchain's scripts."""
    if folder.exists():
        sys.exit(f"{folder} exists; remove it, or choose another work folder")
    for name in ("data", "conf"):
        shutil.copytree(task / name, folder / name)
    (folder / "utils").symlink_to(toolchain / "utils")
    shutil.copytree(toolchain / "steps", folder / "steps")
    for report in folder.glob("steps/diagnostic/analyze_*.sh"):  # Kaldi is not timed on its reports
        report.write_text("#!/bin/sh\n")
    (folder / "path.sh").write_text("")
    return folder


def error_in(report: str) -> float:
    return float(report.partition("%WER")[2].split()[0])


def best_setting(decode: Path) -> tuple[int, str]:
    """The LM weight and the insertion penalty."""
    best = min(sorted(decode.glob("wer_*")), key=lambda path: error_in(path.read_text()))
    _, weight, penalty = best.name.split("_")
    return int(weight), penalty


def error_rate(exp: Path) -> float:
    """On test, at the setting that is best on dev."""
    name = "wer_{}_{}".format(*best_setting(exp / "decode_dev"))
    return error_in((exp / "decode_test" / name).read_text())
