"""No command destroys a file that pyhmm did not write, or one edited since."""

import shutil
from pathlib import Path

import pytest
import soundfile

from pyhmm.cli import _outputs
from pyhmm.cli._arguments import Parser
from pyhmm.cli.main import _import_command
from pyhmm.protection import Outputs


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def data(tmp_path):
    (tmp_path / "source").mkdir()
    for name, value in {"text": "YES", "utt2spk": "s"}.items():
        (tmp_path / "source" / name).write_text(f"s-1 {value}\ns-2 {value}\n")
    (tmp_path / "source/spk2utt").write_text("s s-1 s-2\n")
    return tmp_path / "source"


def test_a_killed_run_leaves_only_files_that_are_known_as_ours(tmp_path, monkeypatch):
    def write(text):
        with Outputs().replacing(tmp_path) as place:
            for name in "ab":
                (place / name).write_text(text)

    def replace_only_a(draft, target):
        if target.name == "b":
            raise KeyboardInterrupt
        draft.rename(target)

    write("first")
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", replace_only_a)
        write("second")
    assert [(tmp_path / name).read_text() for name in "ab"] == ["second", "first"]
    write("third")
    assert [(tmp_path / name).read_text() for name in "ab"] == ["third", "third"]


@pytest.mark.parametrize(
    ("command", "name"),
    [("export-htk", "hmmdefs"), ("export-htk", "config"), ("export-kaldi", "final.mdl")],
)
def test_an_export_is_all_or_nothing(cli, synthetic, tmp_path, command, name):
    words = (synthetic / "lang", synthetic / "mono", tmp_path)
    (tmp_path / name).write_text("mine")
    result = cli(command, *words, check=False)
    assert result.returncode == 1 and f"{tmp_path / name}: " in result.stderr
    assert contents(tmp_path) == {tmp_path / name: b"mine"}
    cli(command, "--overwrite", *words)
    cli(command, synthetic / "lang", synthetic / "tri1", tmp_path)
    assert not (tmp_path / ".backup").exists()


def test_preparing_a_corpus_again_keeps_edits(cli, data, tmp_path):
    (data / "text").write_text("".join(f"s-{n} YES\n" for n in range(4)))
    (data / "utt2spk").write_text("".join(f"s-{n} s\n" for n in range(4)))
    (data / "wav.scp").write_text("".join(f"s-{n} a.wav\n" for n in range(4)))
    soundfile.write(data / "a.wav", [0.0] * 1600, 16000)
    (data / "lexicon.txt").write_text("YES Y\n")
    (data / "conf").mkdir()
    (data / "conf/mfcc.conf").write_text("--use-energy=false\n")
    words = ("prepare-own", "--corpus-dir", data, tmp_path / "work")
    cli(*words)
    (data / "lexicon.txt").write_text("YES Y S\n")
    cli(*words)
    (tmp_path / "work/data/local/dict/lexicon.txt").write_text("YES Y EH S\n")
    before = contents(tmp_path)
    assert "lexicon.txt: not overwritten" in cli(*words, check=False).stderr
    assert contents(tmp_path) == before
    cli(*words, "--overwrite")


@pytest.mark.parametrize("has_attributes", [True, False])
def test_kaldis_scripts_go_on_and_keep_every_version_of_the_users(
    cli, data, tmp_path, monkeypatch, has_attributes
):
    if not has_attributes:
        monkeypatch.delattr("os.setxattr", raising=False)
    out = tmp_path / "out"
    for count in (1, 2):
        cli("subset-data-dir", data, count, out)
    assert not (out / ".backup").exists()
    (out / "utt2mood").write_text("s-1 glad\n")
    for version in ("first", "second"):
        (out / "text").write_text(version)
        assert ".backup/text." in cli("copy-data-dir", data, out).stderr
    kept = {path.name: text for path, text in contents(out / ".backup").items()}
    assert kept == {"text.1": b"first", "text.2": b"second", "utt2mood.1": b"s-1 glad\n"}


def test_a_model_of_kaldis_is_kept(cli, synthetic, tmp_path):
    out = shutil.copytree(synthetic / "tri2", tmp_path / "exp", copy_function=shutil.copyfile)
    twin = shutil.copytree(synthetic / "mono", tmp_path / "twin")
    cli("multiplex-models", synthetic / "mono", twin, out)
    for name in ("final.mdl", "tree", "final.mat"):
        assert (out / f".backup/{name}.1").read_bytes() == (synthetic / "tri2" / name).read_bytes()


@pytest.mark.parametrize("command", ["text-to-mlf", "estimate-ngram"])
def test_an_output_may_not_be_an_input(cli, data, tmp_path, command):
    (tmp_path / "link").symlink_to(data)
    before = contents(data)
    assert (
        "also an input" in cli(command, data / "text", tmp_path / "link/text", check=False).stderr
    )
    assert contents(data) == before


def test_the_tables_name_real_commands_and_arguments():
    files = {command: [name] for command, name in _outputs._FILES.items()}
    for command, names in (_outputs._FOLDERS | _outputs._TABLES | files).items():
        parser = Parser(command, "")
        _import_command(command).add_arguments(parser)
        assert set(names) <= {action.dest for action in parser._actions}, command
