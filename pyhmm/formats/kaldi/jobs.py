"""Archives that are split by job, such as `ali.1.gz` and `lat.1.gz`, and their `num_jobs`."""

from pathlib import Path

from pyhmm.errors import InputError
from pyhmm.files import require_file, write_lines
from pyhmm.formats.text import read_text
from pyhmm.limits import is_id


def job_archives(folder: Path, name: str, cure: str, suffix: str = ".gz") -> list[Path]:
    """NAME.1.gz and the rest. num_jobs rules out what an earlier run with more jobs left."""
    count = folder / "num_jobs"
    if count.exists():
        text = read_text(count).strip()
        if not is_id(text) or int(text) == 0:
            raise InputError(f"expected a number of jobs; {cure}", count)
        jobs = int(text)
    else:
        jobs = max(_numbered(folder, name, suffix), default=1)
    return [require_file(folder / f"{name}.{job}{suffix}", cure) for job in range(1, jobs + 1)]


def retire_archives(folder: Path, name: str) -> None:
    """Before new ones are written, so that an interruption cannot leave some of each."""
    for path in _numbered(folder, name, ".gz").values():
        path.unlink()


def finish_archives(folder: Path, name: str, jobs: int) -> None:
    """Record the number of jobs. Kaldi's scripts read NAME.*.gz, so no others may remain."""
    write_lines(folder / "num_jobs", [str(jobs)])
    for job, path in _numbered(folder, name, ".gz").items():
        if job > jobs:
            path.unlink()


def _numbered(folder: Path, name: str, suffix: str) -> dict[int, Path]:
    found = folder.glob(f"{name}.*{suffix}")
    paths = {path.name.removeprefix(f"{name}.").removesuffix(suffix): path for path in found}
    return {int(number): path for number, path in paths.items() if number.isdecimal()}
