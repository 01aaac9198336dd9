"""The `pyhmm` command: finds a subcommand's module, parses its arguments and reports errors.

A module `some_name.py` here is the command `some-name`. Its docstring is its help, and it defines
`add_arguments(parser)` and `run(args)`, and `parse(parser, words)` if its syntax is unusual.
Most only call a function of `pyhmm.steps` (see `_steps.py`). Any other may define `log_path(args)`,
and has to itself the directory `output(args)`, or the one above its log's.
Modules that start with an underscore are not commands. `_catalogue.py` lists those that are.
"""

import gc
import logging
import os
import shlex
import sys
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType

from pyhmm.cli._arguments import Parser
from pyhmm.cli._catalogue import commands, overview
from pyhmm.cli._outputs import keeps_backups, refuse_inputs, writes
from pyhmm.formats.text import keeping_encoding
from pyhmm.steps.framework.logs import USER_ERRORS, command_line, explained
from pyhmm.steps.framework.running import Needs, running

_BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    for variable in _BLAS_THREADS:  # our own threads use the cores
        os.environ.setdefault(variable, "1")
    program = None
    if words[:1] == ["--as"] and len(words) > 2:  # a script's name, for its usage and errors
        program = words[1]
        words = words[2:]
    if words == ["--version"]:
        print("pyhmm", import_module("importlib.metadata").version("pyhmm-asr"))
        return 0
    if not words or words[0] in ("-h", "--help"):
        print(overview(), file=sys.stdout if words else sys.stderr)
        return 0 if words else 2
    if words[0] not in commands():
        print(f'pyhmm: no command "{words[0]}"; pyhmm --help lists them', file=sys.stderr)
        return 2
    return _run_reporting_errors(program or f"pyhmm {words[0]}", words[0], words[1:])


def _run_reporting_errors(program: str, name: str, words: list[str]) -> int:
    log = logging.getLogger("pyhmm")
    console = logging.StreamHandler()
    console.setLevel(logging.INFO)
    console.setFormatter(logging.Formatter(program.replace("%", "%%") + ": %(message)s"))
    log.setLevel(logging.DEBUG)
    log.addHandler(console)
    before = command_line.set(f"pyhmm {shlex.join([name, *words])}")
    try:
        with keeping_encoding():
            return _run(program, name, words)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except USER_ERRORS as error:
        log.error("error: %s", explained(error))
    except KeyboardInterrupt:
        return 130
    finally:
        command_line.reset(before)
        for handler in list(log.handlers):
            log.removeHandler(handler)
            handler.close()
    return 1


def command_parser(name: str, program: str = "") -> Parser:
    module = _import_command(name)
    parser = Parser(program, module.__doc__ or "")
    module.add_arguments(parser)
    if keeps_backups(name):
        parser.overwrite_option()
    return parser


def _run(program: str, name: str, words: list[str]) -> int:
    module = _import_command(name)
    parser = command_parser(name, program)
    args = module.parse(parser, words) if hasattr(module, "parse") else parser.parse(words)
    refuse_inputs(name, args)
    needs = Needs(
        writes=writes(name),
        log=getattr(module, "log_path", None),
        lock=getattr(module, "output", None),
        jobs=getattr(module, "jobs", None),
    )
    with running(needs, args, command_line.get()):
        return module.run(args) or 0


def _import_command(name: str) -> ModuleType:
    """What imports make lasts until exit. Searching it for garbage costs a tenth of a second."""
    is_first = not gc.get_freeze_count()
    was_on = gc.isenabled()
    gc.disable()
    try:
        return import_module(f"pyhmm.cli.{name.replace('-', '_')}")
    finally:
        if is_first:
            gc.freeze()
        if was_on:
            gc.enable()
