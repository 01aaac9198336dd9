"""Completion, by pressing Tab in real shells."""

import os
import pty
import select
import subprocess
import sys
from pathlib import Path

import pytest

from pyhmm.cli.completion import candidates

# The arguments of an interactive shell without the user's settings, and what sets it up.
SHELLS = {
    "bash": (["--norc", "-i"], 'eval "$(pyhmm completion bash)"'),
    "zsh": (["-f", "-i"], 'autoload compinit; compinit -u -D; eval "$(pyhmm completion zsh)"'),
    "fish": (["--no-config", "-i"], "pyhmm completion fish | source"),
}
COMPLETED = {
    "valid": "validate-data-dir",
    "split-data --per": "split-data --per-utt",
    "combine-data --skip-fix t": "combine-data --skip-fix true",
    "combine-data --skip-fix=f": "combine-data --skip-fix=false",
    "split-data my_": "split-data my_file",
    "combine-data --extra-files my_": "combine-data --extra-files my_file",
}


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        (["align-"], ["align-fmllr", "align-si"]),
        (["--v"], ["--version"]),
        (["util", "sym"], ["sym2int"]),
        (["lmrescore", "--mode", ""], ["1", "2", "3", "4"]),
        (["lmrescore", "--skip_scoring", "="], ["true", "false"]),
        (["lmrescore", "--acou"], []),  # refused, and so hidden
        (["train-mixture", "--covariance", "d"], ["diag"]),
        (["validate-data-dir", "--no-wav", "--no-f"], ["--no-feats"]),
        (["no-such-command", "--"], []),
    ],
)
def test_candidates(typed, expected):
    assert candidates(typed) == expected


@pytest.mark.parametrize("shell", SHELLS)
def test_tab_completes_commands_options_choices_and_files(peer, shell, tmp_path):
    flags, setup = SHELLS[shell]
    (tmp_path / "my_file").touch()
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = {"PATH": path, "HOME": str(tmp_path), "TERM": "dumb"}
    # Ctrl-A goes back to the start, so that the completed line is written down and not run.
    lines = [setup, *(f"pyhmm {typed}\t\x01echo >>lines " for typed in COMPLETED), "exit"]
    keyboard, terminal = pty.openpty()
    streams = {"stdin": terminal, "stdout": terminal, "stderr": terminal}
    command = [peer("setsid"), "--ctty", peer(shell), *flags]  # fish wants a terminal of its own
    process = subprocess.Popen(command, cwd=tmp_path, env=environment, **streams)
    try:
        os.write(keyboard, "".join(f"{line}\n" for line in lines).encode())
        for _ in range(6000):
            if process.poll() is not None:
                break
            if select.select([keyboard], [], [], 0.02)[0]:
                os.read(keyboard, 65536)
    finally:
        process.kill()
        process.wait()
        os.close(keyboard)
        os.close(terminal)
    written = (tmp_path / "lines").read_text().splitlines()
    assert written == [f"pyhmm {line}" for line in COMPLETED.values()]
