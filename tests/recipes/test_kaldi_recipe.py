"""Kaldi's standard recipe, unchanged, on real speech and with no Kaldi on PATH."""

import os
import subprocess
import sys
from pathlib import Path

from tests.conftest import ROOT


def test_all_four_systems_on_an4(shared, tmp_path, script):
    script("local/prepare_an4.sh", "--corpus-dir", shared / "data/an4", "task", cwd=tmp_path)
    path = os.pathsep.join([str(Path(sys.executable).parent), "/usr/bin", "/bin"])
    settings = {"PATH": path, "LEAVES": "300", "GAUSSIANS": "2400", "MAX_LMWT": "30"}
    command = ["bash", shared / "tools/recipe.sh", ROOT, "task", "work"]
    output = subprocess.check_output(command, cwd=tmp_path, env=os.environ | settings, text=True)
    dev = {
        row[1]: float(row[2]) for row in map(str.split, output.splitlines()) if row[0] == "error"
    }
    assert dev["tri1"] < dev["mono"] < 13
    assert dev["tri1"] < 10
    assert dev["tri3"] < dev["tri1"] - 1
