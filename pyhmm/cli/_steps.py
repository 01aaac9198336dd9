"""The command line of a function of `pyhmm.steps`, made from its declaration."""

from argparse import Namespace
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any, TypeVar

from pyhmm.cli._arguments import Parser
from pyhmm.steps.framework.checks import path_list
from pyhmm.steps.framework.options import Option
from pyhmm.steps.framework.step import declaration

Result = TypeVar("Result")


def add_step(
    parser: Parser,
    step: Callable[..., Any],
    *,
    positional: Sequence[str] = (),
    required: Collection[str] = (),
    without: Collection[str] = (),
) -> None:
    """Add a step's options and arguments, but not those in `without`.

    `positional` gives the order of the arguments, if options are among them.
    These may be left out, unless they are `required`.
    """
    declared = declaration(step)
    arguments = {each.name: each for each in declared.arguments}
    for name, option in declared.options.items():
        if name not in (*positional, *without, "encoding"):  # every parser has the last
            _add_option(parser, option)
            if name == "cmd":
                parser.config_option()
    for name in positional or [name for name in arguments if name not in without]:
        if name in arguments:
            argument = arguments[name]
            count = "+" if argument.is_list else None
            parser.add_argument(name, type=Path, nargs=count, help=argument.help)
        else:
            option = declared.options[name]
            count = None if name in required else "?"
            parser.add_argument(
                name, type=option.check, nargs=count, default=option.default, help=option.help
            )


def _add_option(parser: Parser, option: Option) -> None:
    flag = "--" + option.name.replace("_", "-")
    if option.is_switch:
        parser.add_argument(flag, action="store_true", help=option.help)
    elif option.check is path_list:  # given once for each path
        parser.add_argument(
            flag, action="extend", default=[], type=path_list, metavar="PATH", help=option.help
        )
    else:
        parser.option(flag, option.default, option.help, option.check)


def call_step(step: Callable[..., Result], args: Namespace, **changes: Any) -> Result:
    """Call a step with those of `args` that it takes, and with `changes` in their place."""
    declared = declaration(step)
    names = {*(each.name for each in declared.arguments), *declared.options}
    given = {name: value for name, value in vars(args).items() if name in names}
    return step(**(given | changes))
