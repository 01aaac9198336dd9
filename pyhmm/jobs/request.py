"""What run.pl and slurm.pl are asked to run: a shell command, or a numbered array of them."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from pyhmm.errors import InputError

_ARRAY = re.compile(r"(\w+)=(\d+)(?::(\d+))?")
_VALUES_TAKEN = {"-V": 0, "-pe": 2}  # every other option of a queue takes one


@dataclass(frozen=True)
class Job:
    log: Path
    command: str


@dataclass(frozen=True)
class Request:
    template: Job
    options: list[list[str]]  # each a name and its values
    variable: str = ""  # the word, usually JOB, that stands for a job's number in the template
    numbers: range = range(1, 2)

    @cached_property
    def jobs(self) -> list[Job]:
        if not self.variable:
            return [self.template]
        log = str(self.template.log)
        command = self.template.command
        return [
            Job(Path(log.replace(self.variable, n)), command.replace(self.variable, n))
            for n in map(str, self.numbers)
        ]

    def values_of(self, *names: str) -> list[str]:
        """What was given for an option that has these names, in order."""
        return [option[1] for option in self.options if option[0] in names]

    def max_jobs_run(self) -> int | None:
        limits = self.values_of("--max-jobs-run", "-tc")
        if not all(limit.isdecimal() and int(limit) > 0 for limit in limits):
            raise InputError("--max-jobs-run is not a whole number above 0; correct it")
        return min(map(int, limits), default=None)


def parse_request(words: list[str]) -> Request:
    """The command line that all of Kaldi's launchers share; options may follow JOB=1:N too."""
    options = []
    array = None
    while words:
        if words[0].startswith("-"):
            size = 1 + _VALUES_TAKEN.get(words[0], 1)
            options.append(words[:size])
        elif array is None and (array := _ARRAY.fullmatch(words[0])):
            size = 1
        else:
            break
        words = words[size:]
    if len(words) < 2:
        raise InputError("the log file or the command is missing; give both")
    log = words[0]
    command = " ".join(map(_quoted, words[1:]))
    template = Job(Path(log), command)
    if array is None:
        return Request(template, options)
    variable = array[1]
    first = int(array[2])
    last = int(array[3] or array[2])
    if first > last or (array[3] and first == 0):
        raise InputError(f"{array[0]} is not a range of jobs; count upwards from 1 or more")
    if last > first and variable not in log:
        raise InputError(f"all jobs would share this log; put {variable} in its name", log)
    return Request(template, options, variable=variable, numbers=range(first, last + 1))


def _quoted(word: str) -> str:
    """Kaldi's rule: a word without blanks is shell syntax, so that \\| and \\> work."""
    if re.fullmatch(r"\S+", word, re.ASCII):
        return word
    return f"'{word}'" if '"' in word else f'"{word}"'
