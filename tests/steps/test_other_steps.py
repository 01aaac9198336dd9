"""The steps around training, called from Python: data, lang, decoding and scoring."""

import gzip

import pytest

from pyhmm import InputError, steps
from pyhmm.corpus.data_dir import DataDir
from tests import planted

WEIGHTS = {"min_lmwt": 2, "max_lmwt": 4}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("steps")
    planted.write_speakers(folder)
    steps.mkgraph(folder / "test_lang", folder / "mono", folder / "graph")
    return folder


@pytest.fixture(scope="module")
def decoded(folder):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)  # where there is no local/score.sh
        return folder / steps.decode("graph", "test", "mono/decode", acwt=0.3, nj=1)


def test_the_lang_directory_is_that_of_the_commands(folder, tmp_path):
    lang = steps.prepare_lang(folder / "dict", tmp_path / "lang")
    arpa = steps.estimate_ngram(tmp_path / "lm.arpa", text=folder / "words", order=1)
    out = steps.format_lm(lang, arpa, tmp_path / "test_lang")
    for name in ("L.fst", "G.fst", "words.txt", "oov.int", "topo"):
        assert (out / name).read_bytes() == (folder / "test_lang" / name).read_bytes()


def test_the_lattices_and_the_result_are_those_of_the_commands(folder, decoded):
    wer = planted.word_errors(folder, folder / "mono", "--nj", 1, name="by_command")
    ours, theirs = (path / "lat.1.gz" for path in (decoded, folder / "mono/by_command"))
    assert gzip.decompress(ours.read_bytes()) == gzip.decompress(theirs.read_bytes())
    result = steps.score_kaldi(folder / "test", folder / "graph", decoded, **WEIGHTS)
    assert round(result.wer, 2) == wer > 0
    errors = result.insertions + result.deletions + result.substitutions
    assert result.wer == pytest.approx(100 * errors / result.words)
    assert steps.oracle_wer(folder / "test", folder / "graph", decoded).wer < result.wer


def test_a_set_is_scored_at_the_best_setting_of_another(folder, decoded):
    inputs = folder / "test", folder / "graph"
    dev = steps.lmrescore(folder / "test_lang", folder / "test_lang", decoded, folder / "mono/dev")
    poor = steps.score_kaldi(*inputs, dev, min_lmwt=90, max_lmwt=90, word_ins_penalty=[2.5])
    result = steps.score(*inputs, decoded, settings_from=dev, **WEIGHTS)
    assert (result.lm_weight, result.word_ins_penalty) == (90, 2.5)
    assert result.wer == poor.wer > steps.score_kaldi(*inputs, decoded, **WEIGHTS).wer


def test_a_split_combines_into_the_whole(folder, tmp_path):
    data = steps.subset_data_dir(folder / "test", tmp_path / "some", count=2, per_spk=True)
    whole = steps.combine_data(tmp_path / "whole", steps.split_data(data, parts=3))
    assert len(DataDir.read(data).utterances) == 12
    assert (whole / "text").read_text() == (data / "text").read_text()


def test_a_bad_data_directory_raises(folder):
    assert steps.validate_data_dir(folder / "test", no_wav=True) == folder / "test"
    with pytest.raises(InputError, match=r"wav\.scp: no such file"):
        steps.validate_data_dir(folder / "test")


def test_the_commands_that_score_report_an_unclosed_quote_first(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "local").mkdir()
    (tmp_path / "local/score.sh").touch(0o755)
    for command, num_paths in (("lmrescore", 5), ("decode", 3), ("decode-fmllr", 3)):
        result = cli(command, "--scoring-opts", '"', *"abcde"[:num_paths], check=False)
        assert result.returncode == 1
        assert "--scoring-opts has a quote that is not closed" in result.stderr
