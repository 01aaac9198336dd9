"""Archives that are split by job, such as `ali.1.gz` and `lat.1.gz`, and their `num_jobs`."""

from pathlib import Path

from pyhmm.errors import InputError
from pyhmm.files import require_file, write_lines
from pyhmm.formats.text import read_text


def job_archives(folder: Path, name: str, cure: str) -> list[Path]:
    """NAME.1.gz and the rest. num_jobs rules out what an earlier run with more jobs left."""
    count = folder / "num_jobs"
    if count.exists():
        text = read_text(count).strip()
        if not text.isdecimal() or int(text) == 0:
            raise InputError(f"expected a number of jobs; {cure}", count)
        jobs = int(text)
    else:
        jobs = max(_numbered(folder, name), default=1)
    return [require_file(folder / f"{name}.{job}.gz", cure) for job in range(1, jobs + 1)]


def finish_archives(folder: Path, name: str, jobs: int) -> None:
    """Record the number of jobs. Kaldi's scripts read NAME.*.gz, so no others may remain."""
    write_lines(folder / "num_jobs", [str(jobs)])
    for job, path in _numbered(folder, name).items():
        if job > jobs:
            path.unlink()


def _numbered(folder: Path, name: str) -> dict[int, Path]:
    paths = {path.name.split(".")[1]: path for path in folder.glob(f"{name}.*.gz")}
    return {int(number): path for number, path in paths.items() if number.isdecimal()}
