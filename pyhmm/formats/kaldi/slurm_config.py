"""Turning a launcher's options into sbatch's, by the rules of Kaldi's conf/slurm.conf."""

import os
import re
import shlex
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from pyhmm.errors import InputError
from pyhmm.files import require_file
from pyhmm.formats.text import read_lines
from pyhmm.jobs.slurm import Submission

_USUAL = Path("conf/slurm.conf")
_BUILT_IN = (
    "command sbatch --nodes=1 --ntasks=1",
    "option time=* --time=$0",
    "option mem=* --mem-per-cpu=$0",
    "option mem=0",
    "option num_threads=* --cpus-per-task=$0",
    "option gpu=* --gres=gpu:$0",
    "option gpu=0",
)
_SETTING = re.compile(r"([\w-]+)=(\S+)")


@dataclass(frozen=True)
class _Config:
    path: Path | None
    command: list[str]
    rules: dict[tuple[str, str], list[str]]  # by an option's name, and its value or *
    defaults: dict[str, str]

    def words_for(self, name: str, value: str) -> list[str]:
        rule = self.rules.get((name, value), self.rules.get((name, "*")))
        if rule is None:
            problem = f"no rule covers --{name.replace('_', '-')} {value}"
            cure = f'add a line "option {name}=* SBATCH-OPTIONS" to {self.path or _USUAL}'
            raise InputError(f"{problem}; {cure}")
        return [word.replace("$0", value) for word in rule]


def submission_for(options: Iterable[list[str]]) -> Submission:
    """Long options follow the rules, and short ones are sbatch's own, bar some of Grid Engine's."""
    settings = {}
    own = []
    for name, *values in options:
        if name == "-pe":
            settings["num_threads"] = values[1]
        elif name == "-V":
            own.append("--export=ALL")
        elif name.startswith("--"):
            settings[name[2:].replace("-", "_")] = values[0]
        elif name not in ("-tc", "-sync"):  # the first is --max-jobs-run, and we always wait
            own += [name, *values]
    config = _read_config(settings.pop("config", None))
    settings = config.defaults | settings
    settings.pop("max_jobs_run", None)
    threads = settings.get("num_threads", "1")
    if not threads.isdecimal() or int(threads) < 1:
        raise InputError("--num-threads is not a whole number above 0; correct it")
    ruled = [word for name, value in settings.items() for word in config.words_for(name, value)]
    return Submission(words=[*config.command, *ruled, *own], threads=int(threads))


def _read_config(given: str | None) -> _Config:
    if given is None and not _USUAL.exists():
        return _parse(enumerate(_BUILT_IN), None)
    path = _USUAL if given is None else require_file(Path(given), "correct --config")
    return _parse(read_lines(path, compose=False), path)


def _parse(lines: Iterable[tuple[int, str]], path: Path | None) -> _Config:
    command = []
    rules = {}
    defaults = {}
    for number, line in lines:
        try:
            words = list(map(os.path.expandvars, shlex.split(line, comments=True)))
        except ValueError:
            raise InputError("a quote is not closed; close it", path, number) from None
        match words:
            case []:
                pass
            case ["command", *rest] if rest:
                command = rest
            case ["option", setting, *rest] if found := _SETTING.fullmatch(setting):
                rules[found[1].replace("-", "_"), found[2]] = rest
            case ["default", setting] if found := _SETTING.fullmatch(setting):
                defaults[found[1].replace("-", "_")] = found[2]
            case _:
                forms = '"command ...", "option NAME=VALUE ..." or "default NAME=VALUE"'
                raise InputError(f"the line is not understood; write {forms}", path, number)
    if not command:
        raise InputError('the command is missing; add a line "command sbatch"', path)
    return _Config(path=path, command=command, rules=rules, defaults=defaults)
