"""From an sdist to a wheel to a score, away from the checkout and without the demo extra."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SMALL = """
prepare_options=(--per-voice 10)
mono_options=(--num-iters 10 --max-iter-inc 7 --totgauss 300)
triphone_options=(--num-iters 6 --max-iter-inc 4 --realign-iters 3)
scene_options=(--num-scenes 2 --train-opts "--num-iters 3")
sss_options=(--train-opts "--num-iters 4 --baum-welch-iters 1")
fdsss_options=(--num-params 1500 --train-opts "--num-iters 2")
duration_options=(--grid "md:T-2 mp50:T-1" --num-iters 1)
mixture_options=(--components 2 --num-states 4 --num-iters 1 --unimodal-iters 2)
lda_options=("${triphone_options[@]}") sat_options=("${triphone_options[@]}")
leaves=150 gaussians=600
score_options=(--min-lmwt 15 --max-lmwt 16)
"""


def call(*command, cwd):
    """With no installation of pyhmm on PATH."""
    variables = {k: v for k, v in os.environ.items() if k not in ("PYHMM_ENV", "PYTHONPATH")}
    folders = [f for f in variables["PATH"].split(os.pathsep) if not Path(f, "pyhmm").exists()]
    variables["PATH"] = os.pathsep.join(folders)
    result = subprocess.run(command, cwd=cwd, env=variables, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def build_wheel(folder):
    build = [sys.executable, "-m", "hatchling", "build", "--directory", folder, "--target"]
    call(*build, "sdist", cwd=ROOT)
    (folder / "source").mkdir()
    call("tar", "-xf", next(folder.glob("*.tar.gz")), cwd=folder / "source")
    call(*build, "wheel", cwd=next((folder / "source").iterdir()))
    return next(folder.glob("*.whl"))


def install(wheel, venv):
    """The dependencies are links to those of this environment, which saves downloading them."""
    call(sys.executable, "-m", "venv", "--without-pip", venv, cwd=wheel.parent)
    packages = next(venv.glob("lib/python*/site-packages"))
    for entry in Path(sysconfig.get_path("purelib")).iterdir():
        if not re.search("pyhmm|espeakng", entry.name):
            (packages / entry.name).symlink_to(entry)
    call(venv / "bin/python", "-m", "pip", "install", "--no-index", wheel, cwd=wheel.parent)
    return packages


def test_an_installed_wheel_runs_the_demo(tmp_path):
    packages = install(build_wheel(tmp_path), tmp_path / "venv")
    recipe = tmp_path / "my recipe"
    call(tmp_path / "venv/bin/pyhmm", "init", recipe, cwd=tmp_path)
    (recipe / "conf/demo.conf").write_text(SMALL)
    output = call(recipe / "run.sh", cwd=tmp_path)

    assert list(recipe.glob(".venv/lib/*/site-packages/espeakng_loader"))
    assert not list(packages.glob("espeakng*"))
    work = recipe / "work/demo"
    table, _, by_speaker = (work / "RESULTS").read_text().partition("\nexp/best:\n")
    places = [line.partition(":")[2].strip() for line in output.splitlines()[-3:]]
    assert places == [str(work / name) for name in ("exp/best", "report.html", "RESULTS")]
    assert output.rpartition("\nBest model")[0].endswith(table)
    best = (work / "exp/tri1/decode_dev/scoring_kaldi/best_wer").read_text()
    assert float(best.split()[1]) < 50
    systems = ("scenes", "sss", "fdsss", "duration", "mixture", "tri2", "tri3", "best")
    rows = {
        row[0]: row[1]
        for row in map(str.split, (work / "RESULTS").read_text().splitlines())
        if len(row) == 10
    }
    assert {f"exp/{name}" for name in systems} <= rows.keys()
    assert float(rows["exp/best"]) <= min(float(rows[f"exp/tri{n}"]) for n in (1, 2, 3))
    assert "exp/best" in (work / "report.html").read_text()
    assert (work / "export/best/htk/hmmdefs").exists()
    assert (work / "export/sss/htk/hmmdefs").exists()
    if os.environ.get("CI") or shutil.which("sctk"):
        assert "Sum/Avg" in by_speaker
