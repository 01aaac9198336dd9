import random
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
FILES = {
    "words": "<eps> 0\nA 1\nB 2\né 3\n<UNK> 4\n",
    "text": "u1 A  B\n\nu2\té C A\n",
    "ints": "u1 1 2\nu2 3\n",
    "map": "A x y\nB\né z\n",
    "keys": "u2 ignored\nA\n",
    "scp": "u1  B a b |\nu2\tA\nu3 A\n",
    "utt2spk": "u1 s2\nu2 s1\nu3 s2\n",
    "spk2utt": "s2 u1 u3\ns1 u2\n",
    "oovs": "B\n",
    "fst": "0 1 <s> <s>\n1 2 <eps> <eps> 0.5\n1 2 B B\n2 3 </s> </s> 1\n3\n",
    "lm": "\\data\\\nngram 1=3\n\\1-grams:\n-99 <s>\n-1 A\n-1 C\n\\end\\\n",
}
FILTERS = {
    "sym2int -f 2- --map-oov <UNK> words text": "u1 1 2\n\nu2 3 4 1\n",
    "sym2int --map-oov 9 -f -2 words text": "9 1 B\n\n9 3 C A\n",
    "int2sym -f 2-3 words ints": "u1 A B \nu2 é \n",
    "apply_map -f 2- --permissive map": "u1 x y \n\nu2 z C x y\n",
    "utt2spk_to_spk2utt utt2spk": FILES["spk2utt"],
    "spk2utt_to_utt2spk spk2utt": "u1 s2\nu3 s2\nu2 s1\n",
    "filter_scp keys scp": "u2\tA\n",
    "filter_scp --exclude -f 2 keys scp": "u1  B a b |\n",
    "subset_scp 2 utt2spk": "u1 s2\nu3 s2\n",
    "subset_scp --quiet --last 9 utt2spk": FILES["utt2spk"],
    "split_scp -j 2 1 --one-based --utt2spk=utt2spk scp": "u1  B a b |\nu3 A\n",
    "split_scp -j 2 1 scp": "u3 A\n",
    "shuffle_list spk2utt": FILES["spk2utt"],
    "eps2disambig fst": FILES["fst"].replace("2 <eps>", "2 #0"),
    "s2eps fst": FILES["fst"].replace("<s>", "<eps>").replace("</s>", "<eps>").replace(" ", "\t"),
    "remove_oovs oovs fst": FILES["fst"].replace("1 2 B B\n", ""),
    "find_arpa_oovs words lm": "C\n",
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    return tmp_path


@pytest.fixture
def kaldi(kaldi_utils):
    def run(tool, *arguments):
        command = [kaldi_utils / f"{tool}.pl", *map(str, arguments)]
        result = subprocess.run(command, input=FILES["text"], capture_output=True, text=True)
        assert result.returncode == 0, result.stderr
        return result.stdout

    return run


@pytest.mark.parametrize("command", FILTERS)
def test_filter(script, folder, command):
    tool, *arguments = command.split()
    result = script(f"utils/{tool}.pl", *arguments, cwd=folder, stdin=FILES["text"])
    assert result.stdout == FILTERS[command]


def test_kaldis_filters_print_the_same(kaldi, folder):
    assert {command: kaldi(*command.split()) for command in FILTERS} == FILTERS


@pytest.mark.parametrize("seed", range(8))
def test_selections_equal_kaldis(cli, kaldi, folder, seed):
    draw = random.Random(seed)
    lines = [f"u{s}-{u} s{s}\n" for s in range(12) for u in range(draw.choice([1, 2, 5, 30]))]
    (folder / "list").write_text("".join(lines))
    for command in (["subset_scp", seed * 2 + 1], ["shuffle_list", "--srand", seed]):
        assert cli("util", *command, "list").stdout == kaldi(*command, "list")
    ours, theirs = ([folder / f"{side}{n}" for n in range(seed + 2)] for side in "ab")
    for options in ([], ["--utt2spk=list"]):
        cli("util", "split_scp", *options, "list", *ours)
        kaldi("split_scp", *options, "list", *theirs)
        assert [*map(Path.read_text, ours)] == [*map(Path.read_text, theirs)]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("sym2int -f 2- words text", 'text:3: "C" is not in words'),
        ("sym2int -f x words text", "expected fields"),
        ("int2sym words ints", 'ints:1: "u1" is not a number'),
        ("utt2spk_to_spk2utt scp", "scp:1: expected an utterance and its speaker"),
        ("subset_scp 4 scp", "only 3 lines"),
        ("split_scp --utt2spk=utt2spk scp a b c", "2 speakers cannot fill 3 parts"),
        ("run JOB=1:2 log true", "put JOB in its name"),
        ("run JOB=2:1 log.JOB true", "not a range"),
        ("run --max-jobs-run 0 log true", "above 0"),
    ],
)
def test_errors(cli, folder, command, message):
    result = cli("util", *command.split(), check=False)
    assert result.returncode != 0 and message in result.stderr and not result.stdout


def test_filters_start_without_numpy():
    code = "import sys, pyhmm.cli.main, pyhmm.cli.util; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


JOBS = ["--mem", "2G", "-V", "-pe", "smp", "2", "JOB=2:3", "--num-threads", "1", "log/x.JOB.log"]
COMMAND = ["printf", "%s,", "a  JOB", 'say "hi"', "", "--x=1", "|", "tr", "a", "A", ">", "out.JOB"]


def test_run_quotes_and_numbers_jobs(script, folder):
    script("utils/run.pl", *JOBS, *COMMAND, cwd=folder)
    assert (folder / "out.3").read_text() == 'A  3,sAy "hi",,--x=1,'
    assert "# Ended (code 0)" in (folder / "log/x.2.log").read_text()


def test_run_logs_as_kaldis_does(cli, kaldi, folder):
    def outcome():
        log = (folder / "log/x.3.log").read_text().splitlines()
        return log[0], [line[:12] for line in log], (folder / "out.3").read_text()

    kaldi("run", *JOBS, *COMMAND)
    theirs = outcome()
    cli("util", "run", *JOBS, *COMMAND)
    assert outcome() == theirs


def test_run_reports_the_cause_and_can_repeat_only_failures(cli, folder):
    (folder / "job").write_text('echo $1 >>ran; [ $1 != 2 ] || { echo "ERROR no X"; exit 3; }')
    jobs = ["--max-jobs-run", "1", "JOB=1:3", "JOB.log", "bash", "job", "JOB"]
    for pick in ("all", "failed", "incomplete"):
        result = cli("util", "run", "--pick", pick, *jobs, check=False)
        assert result.returncode == 1
        assert "2.log: 1 of 3 jobs failed with status 3: ERROR no X" in result.stderr
    assert (folder / "ran").read_text().split() == ["1", "2", "3", "2"]


@pytest.mark.parametrize(
    ("arguments", "status", "output"),
    [
        (["a", "--name", "x"], 0, "4||false|a --name x"),
        (["--num-jobs", "8", "--name", "$(id) 'x'", "--fast", "true"], 0, "8|$(id) 'x'|true|"),
        (["--name", "mine", "--config", "conf", "a"], 0, "6|mine|false|a"),
        (["--help"], 0, "the usage"),
        (["--fast", "yes"], 1, "takes true or false"),
        (["--other", "1"], 1, "invalid option --other"),
        (["--name=x"], 1, "write --name value"),
        (["--name"], 1, "has no value"),
        (["--cmd", ""], 1, "--cmd is empty"),
        (["--config", "absent"], 1, "cannot read --config absent"),
    ],
)
def test_parse_options(folder, arguments, status, output):
    (folder / "conf").write_text("num_jobs=6\nname=theirs\n")
    code = f"""set -eu; num_jobs=4 name= fast=false cmd=run.pl help_message="the usage"
        . "{ROOT}/utils/parse_options.sh"; echo "$num_jobs|$name|$fast|$*" """
    command = ["bash", "-c", code, "step", *arguments]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == status and output in result.stdout + result.stderr
