import subprocess
import sys
from pathlib import Path

from pyhmm.cli._catalogue import GROUPS, commands, markdown_index

ROOT = Path(__file__).resolve().parents[2]


def test_every_command_is_in_one_group():
    grouped = [name for group in GROUPS.values() for name in group]
    assert sorted(grouped) == sorted(commands()), "correct GROUPS in pyhmm/cli/_catalogue.py"


def test_help_starts_with_what_a_newcomer_needs(cli):
    lines = cli("--help").stdout.splitlines()
    assert lines[2] == "Start here"
    assert lines[3].split()[0] == "init"
    assert {line.split()[0] for line in lines if line.startswith("  ")} == set(commands())
    assert max(map(len, lines)) <= 80


def test_help_imports_no_command():
    code = "import sys, pyhmm.cli.main as m; m.main(['--help']); print(*sys.modules)"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True)
    loaded = set(result.stdout.decode().splitlines()[-1].split())
    assert "pyhmm.cli.main" in loaded
    assert not loaded & {"numpy", *(f"pyhmm.cli.{name.replace('-', '_')}" for name in commands())}


def test_the_index_is_up_to_date():
    index = (ROOT / "docs/reference/commands.md").read_text(encoding="utf-8")
    cure = "remake it: python -m pyhmm.cli._catalogue >docs/reference/commands.md"
    assert index == markdown_index(ROOT) + "\n", cure
    assert "|`select-durations`|`steps/train_duration.sh`|" in index
