"""The `pyhmm` command: finds a subcommand's module, parses its arguments and reports errors.

A module `some_name.py` here is the command `some-name`. Its docstring is its help, and it defines
`add_arguments(parser)` and `run(args)`, and `parse(parser, words)` if its syntax is unusual.
While it runs it has to itself the directory `output(args)`, or the one above its log's.
Modules that start with an underscore are not commands.
"""

import gc
import logging
import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from importlib import import_module
from pathlib import Path
from types import ModuleType

from pyhmm.cli._arguments import Parser
from pyhmm.cli._jobs import run_step
from pyhmm.cli._outputs import guarding, keeps_backups
from pyhmm.errors import InputError
from pyhmm.formats.text import keeping_encoding
from pyhmm.locks import locked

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
        print(_overview(), file=sys.stdout if words else sys.stderr)
        return 0 if words else 2
    if words[0] not in _commands():
        print(f'pyhmm: no command "{words[0]}"; pyhmm --help lists them', file=sys.stderr)
        return 2
    return _run_reporting_errors(program or f"pyhmm {words[0]}", words[0], words[1:])


def _commands() -> dict[str, Path]:
    modules = sorted(Path(__file__).parent.glob("[a-z]*.py"))
    return {path.stem.replace("_", "-"): path for path in modules if path.stem != "main"}


def _overview() -> str:
    lines = ["usage: pyhmm COMMAND [ARGUMENTS]    (pyhmm COMMAND --help describes one)", ""]
    for name, path in _commands().items():
        with path.open(encoding="utf-8") as source:  # importing every command would be slow
            summary = source.readline().strip().strip('"')
        lines.append(f"  {name:24}{summary}")
    return "\n".join(lines)


def _run_reporting_errors(program: str, name: str, words: list[str]) -> int:
    log = logging.getLogger("pyhmm")
    console = logging.StreamHandler()
    console.setLevel(logging.INFO)
    console.setFormatter(logging.Formatter(program.replace("%", "%%") + ": %(message)s"))
    log.setLevel(logging.DEBUG)
    log.addHandler(console)
    try:
        with keeping_encoding():
            return _run(program, name, words)
    except InputError as error:
        log.error("error: %s", error)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        cure = "; check the path" if isinstance(error, FileNotFoundError) else ""
        log.error("error: %s%s%s", place, error.strerror or error, cure)
    except MemoryError:
        log.error("error: out of memory; lower --nj, or use a smaller model")
    except KeyboardInterrupt:
        return 130
    finally:
        for handler in list(log.handlers):
            log.removeHandler(handler)
            handler.close()
    return 1


def _run(program: str, name: str, words: list[str]) -> int:
    module = _import_command(name)
    parser = Parser(program, module.__doc__ or "")
    module.add_arguments(parser)
    if keeps_backups(name):
        parser.overwrite_option()
    args = module.parse(parser, words) if hasattr(module, "parse") else parser.parse(words)
    with _lock(module, args), guarding(name, args):
        if hasattr(module, "log_path"):
            return run_step(module, args, [name, *words])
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


def _lock(module: ModuleType, args: Namespace) -> AbstractContextManager[None]:
    if hasattr(module, "output"):
        return locked(module.output(args))
    return (
        locked(module.log_path(args).parent.parent)
        if hasattr(module, "log_path")
        else nullcontext()
    )
