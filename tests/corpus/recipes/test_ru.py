from pyhmm.corpus.data_dir import DataDir
from pyhmm.formats.arpa import read_arpa


def test_labels_become_phone_transcripts_and_a_bigram(cli, tmp_path):
    for kind, content in (("lab", "#\n0.3 125 pau\n0.4 125 d\n0.5 125 aa\n"), ("wav", "")):
        (tmp_path / kind).mkdir()
        for number in range(1, 171):
            (tmp_path / f"{kind}/ru_{number:04d}.{kind}").write_text(content)
    cli("prepare-ru", "--corpus-dir", tmp_path, tmp_path / "out")
    train, dev, test = (DataDir.read(tmp_path / "out/data" / s) for s in ("train", "dev", "test"))
    assert len(train.utterances) == 136
    assert dev.utterances[:2] == ["nsh0-ru_0005", "nsh0-ru_0015"]
    assert test.transcripts()["nsh1-ru_0170"] == ["d", "aa"]
    assert len(read_arpa(tmp_path / "out/data/local/lm.arpa").orders[1].words) == 9


def test_without_the_corpus_the_error_names_the_package(cli, tmp_path):
    assert "festvox-ru" in cli("prepare-ru", "--corpus-dir", tmp_path, tmp_path, check=False).stderr
