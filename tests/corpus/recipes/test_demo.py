import sys

from pyhmm.corpus.data_dir import DataDir
from pyhmm.corpus.dictionary import read_dict_dir


def test_the_demo_is_tagged_repeatable_and_tests_on_unseen_voices(script, tmp_path):
    for name, jobs in (("one", 1), ("two", 2)):
        script("local/prepare_demo.sh", "--per-voice", 5, "--nj", jobs, name, cwd=tmp_path)
    for wav in (tmp_path / "one/wav").iterdir():
        assert wav.read_bytes() == (tmp_path / "two/wav" / wav.name).read_bytes()

    sets = [DataDir.read(tmp_path / "one/data" / name) for name in ("train", "dev", "test")]
    voices = [{speaker.split("_")[0] for speaker in data.utterances_of} for data in sets]
    assert sum(map(len, voices)) == len(set.union(*voices)) == 30
    words = {entry.word for entry in read_dict_dir(tmp_path / "one/data/local/dict").lexicon}
    for data in sets:
        assert set(data.tag("gender").values()) == {"f", "m"}
        assert set(data.tag("rate").values()) == {"slow", "medium", "fast"}
        assert set(data.tag("noise").values()) == {"clean", "white", "pink", "engine", "babble"}
        assert len(set(data.tag("snr").values())) == 4
        assert all(words.issuperset(text) for text in data.transcripts().values())


def test_without_the_synthesiser_the_error_says_how_to_get_it(cli, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "espeakng_loader", None)
    assert "pip install espeakng-loader" in cli("prepare-demo", tmp_path, check=False).stderr
