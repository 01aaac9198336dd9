"""The tutorial's commands and the README's Python example, run as they are printed."""

import filecmp
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from pyhmm.corpus.data_dir import DataDir

ROOT = Path(__file__).resolve().parents[2]
BRIEF = """
leaves=150 gaussians=500
lang_options=(--position-dependent-phones false)
mono_options=(--num-iters 12 --max-iter-inc 8 --totgauss 300)
triphone_options=(--num-iters 3 --max-iter-inc 2 --realign-iters 2)
lda_options=("${triphone_options[@]}") sat_options=("${triphone_options[@]}")
score_options=(--min-lmwt 15 --max-lmwt 15)
"""
EXAMPLE_IN_SHELL = """
steps/train_mono.sh --num-iters 20 data/train data/lang sh/mono
steps/align_si.sh data/train data/lang sh/mono sh/mono_ali
steps/train_deltas.sh 150 900 data/train data/lang sh/mono_ali sh/tri1
steps/train_lda_mllt.sh 150 900 data/train data/lang sh/tri1 sh/tri2
steps/train_sat.sh 150 900 data/train data/lang sh/tri2 sh/tri3
steps/train_sss.sh --domains "context time" data/train data/lang sh/tri3 sh/sat_sss
"""


def code_blocks(page, language):
    text = (ROOT / page).read_text("utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, flags=re.M | re.S)


def bash(commands, cwd, **variables):
    result = subprocess.run(
        ["bash", "-ec", commands],
        cwd=cwd,
        env={**os.environ, "PYHMM_ENV": sys.prefix, **variables},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def lay_out_recordings(demo, home):
    """What the tutorial says that its reader needs."""
    data = DataDir.read(demo / "data/train")
    for utterance, speaker in data.table("utt2spk").items():
        voice = speaker.split("_")[0]
        audio = home / "corpus/audio" / voice / f"{utterance}.wav"
        audio.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(demo / data.table("wav.scp")[utterance], audio)
        sentence = data.table("text")[utterance].capitalize() + "."
        audio.with_suffix(".txt").write_text(sentence)
        if "clean" in speaker:
            interview = audio
    entries = (demo / "data/local/dict/lexicon.txt").read_text().splitlines(keepends=True)
    (home / "corpus/lexicon.txt").write_text("".join(e for e in entries if e[0].isalpha()))
    (home / "new").mkdir()
    shutil.copy(interview, home / "new/interview.wav")
    shutil.copy(interview.with_suffix(".txt"), home / "new/interview.txt")


def test_the_tutorial(script, cli, tmp_path):
    script("local/prepare_demo.sh", "--per-voice", 8, tmp_path / "demo", cwd=tmp_path)
    lay_out_recordings(tmp_path / "demo", tmp_path)
    cli("init", tmp_path / "pyhmm")
    (tmp_path / "pyhmm/conf/own.conf").write_text(BRIEF)
    # PYHMM_ENV stands in for the installation, which would need PyPI.
    blocks = [b for b in code_blocks("docs/start/tutorial.md", "sh") if "pip install" not in b]
    kernels = os.environ.get("XDG_CACHE_HOME") or str(Path.home() / ".cache")
    bash("".join(blocks), tmp_path, HOME=str(tmp_path), XDG_CACHE_HOME=kernels)

    results = (tmp_path / "pyhmm/work/own-corpus/RESULTS").read_text()
    assert all(f"exp/{name}" in results for name in ("mono", "tri1", "tri2", "tri3", "best"))
    sentence = (tmp_path / "new/interview.txt").read_text()
    aligned = (tmp_path / "aligned/interview.ctm").read_text().splitlines()
    assert [line.split()[4] for line in aligned] == sentence.rstrip(".").split()
    assert (tmp_path / "aligned/interview.TextGrid").exists()
    assert (tmp_path / "heard/interview.txt").read_text().split()


def test_the_python_example_gives_the_shells_models(cli, tmp_path):
    cli("init", tmp_path)
    (tmp_path / "conf/demo.conf").write_text("prepare_options=(--per-voice 1)")
    bash("./run.sh --stop-stage features", tmp_path)
    work = tmp_path / "work/demo"
    (example,) = code_blocks("README.md", "python")
    (work / "example.py").write_text(example)

    printed = bash(". ./path.sh; python example.py", work)
    bash(EXAMPLE_IN_SHELL, work)

    for model in ("mono", "tri1", "tri2", "tri3", "sat_sss"):
        for name in ("final.mdl", "final.hmm"):
            from_shell = work / "sh" / model / name
            assert filecmp.cmp(work / "exp" / model / name, from_shell, shallow=False)
    row = cli("results", work / "exp/sat_sss").stdout.splitlines()[1].split()
    assert row[2] == f"{float(printed):.2f}"
