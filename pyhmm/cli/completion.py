"""Print the script that completes commands in your shell.

  bash, in ~/.bashrc:                   eval "$(pyhmm completion bash)"
  zsh, in ~/.zshrc after compinit:      eval "$(pyhmm completion zsh)"
  fish, in ~/.config/fish/config.fish:  pyhmm completion fish | source

Tab then offers commands, their options, an option's choices, and otherwise files.
"""

from argparse import SUPPRESS, Action, Namespace

from pyhmm.cli._arguments import Parser, boolean
from pyhmm.cli._catalogue import commands
from pyhmm.cli.main import command_parser

# Each script asks `pyhmm completion -- WORDS`, and offers files if the answer is empty.
_SCRIPTS = {
    "bash": """\
_pyhmm() {
  local IFS=$'\\n'
  COMPREPLY=($("$1" completion -- "${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null))
}
complete -o default -F _pyhmm pyhmm""",
    "zsh": """\
_pyhmm() {
  compset -P '--*='
  local found=$($words[1] completion -- "${(@)words[2,CURRENT]}" 2>/dev/null)
  if [[ -n $found ]]; then compadd -- ${(f)found}; else _files; fi
}
compdef _pyhmm pyhmm""",
    "fish": """\
function __pyhmm
    set -l words (commandline -opc)
    set -l typed (commandline -ct)
    set -l option (string match -r -- '^--[^=]*=' "$typed")
    set -l found ($words[1] completion -- $words[2..] "$typed" 2>/dev/null)
    if set -q found[1]
        printf '%s\\n' "$option"$found
    else
        __fish_complete_path "$typed"
    end
end
complete -c pyhmm -f -a '(__pyhmm)'""",
}
# Their first argument is a choice. Other commands' is a file, which needs no slow import.
_WITH_SUBCOMMANDS = ("completion", "util")


def add_arguments(parser: Parser) -> None:
    parser.add_argument("shell", choices=_SCRIPTS, help="the shell to print it for")


def parse(parser: Parser, words: list[str]) -> Namespace:
    if words[:1] == ["--"] and words[1:]:
        return Namespace(typed=words[1:])
    return parser.parse(words)


def run(args: Namespace) -> None:
    for line in candidates(args.typed) if "typed" in args else [_SCRIPTS[args.shell]]:
        print(line)


def candidates(typed: list[str]) -> list[str]:
    """What the last of the words after `pyhmm` may become."""
    *before, current = _parted(typed)
    return [word for word in _possible(before, current) if word.startswith(current)]


def _parted(typed: list[str]) -> list[str]:
    """With a last `--name=value` as two words. bash has already made it three, or two if empty."""
    *before, current = typed
    if current == "=":
        return [*before, ""]
    if before[-1:] == ["="]:
        return [*before[:-1], current]
    if current.startswith("--"):
        return [*before, *current.split("=", 1)]
    return typed


def _possible(before: list[str], current: str) -> list[str]:
    if not before:
        return ["--help", "--version"] if current.startswith("-") else list(commands())
    command = before[0]
    if command not in commands():
        return []
    if before[-1].startswith("--"):
        option = _options(command).get(before[-1].replace("_", "-"))
        if option is not None and option.nargs != 0:
            return _choices(option)
    if current.startswith("-"):
        return sorted(_options(command))
    if len(before) == 1 and command in _WITH_SUBCOMMANDS:
        return _choices(next(action for action in _actions(command) if not action.option_strings))
    return []


def _actions(command: str) -> list[Action]:
    """Without the hidden ones, which are refused or have no effect."""
    return [action for action in command_parser(command)._actions if action.help != SUPPRESS]


def _options(command: str) -> dict[str, Action]:
    return {name: action for action in _actions(command) for name in action.option_strings}


def _choices(action: Action) -> list[str]:
    if action.type is boolean:
        return ["true", "false"]
    return [str(choice) for choice in action.choices or getattr(action.type, "choices", ())]
