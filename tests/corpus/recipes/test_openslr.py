"""libri and ocean, as tiny made-up corpora on a loopback server."""

import gzip
import shutil
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from pyhmm.corpus.data_dir import DataDir
from pyhmm.corpus.recipes import libri, ocean
from pyhmm.formats.arpa import read_arpa

ARPA = "\\data\\\nngram 1=4\n\n\\1-grams:\n-99 <s>\n-1 </s>\n-1 GO\n-1 STAY\n\n\\end\\\n"
LEXICON = "GO\tG OW1\nGO\tG OW0\nHOME  HH OW1 M\nSTAY  S T EY1\nUNUSED  AH0\n"


def write(path, text=""):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def write_libri(folder, part, readers):
    write(folder / "SPEAKERS.TXT", ";ID |SEX\n" + "".join(f"{n} | F | x\n" for n in range(200)))
    for reader in readers:
        chapter = folder / f"{part}/{reader}/7"
        names = [f"{reader}-7-{n:04d}" for n in range(21)]
        write(chapter / f"{reader}-7.trans.txt", "".join(f"{name} GO HOME\n" for name in names))
        for name in names:
            write(chapter / f"{name}.flac")


def write_ocean(folder):
    write(folder / "resource/lexicon.txt", LEXICON)
    for part, speakers, words in (("train", "12", "GO HOME"), ("test", "34567", "STAY HOME")):
        lines = {
            "utt2spk": "u{0} {0}\n",
            "wav.scp": "u{0}\tWAVE/{0}.WAV\n",
            "text": f"u{{0}}\t{words}\n",
            "spk2age": "{0}\t1{0}\n",
            "spk2gender": "{0}\tm\n",
        }
        for name, line in lines.items():
            write(folder / part / name, "".join(map(line.format, speakers)))
        for speaker in speakers:
            write(folder / f"WAVE/{speaker}.WAV")


@pytest.fixture(autouse=True)
def site(tmp_path, monkeypatch):
    """The folder that stands in for openslr.org/resources."""
    folder = tmp_path / "site"
    folder.mkdir()
    handler = partial(SimpleHTTPRequestHandler, directory=folder)
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        for recipe in (libri, ocean):
            monkeypatch.setattr(recipe, "OPENSLR", f"http://127.0.0.1:{server.server_port}")
        yield folder
        server.shutdown()


@pytest.fixture
def librispeech(tmp_path):
    write_libri(tmp_path / "LibriSpeech", "train-clean-5", [19])
    write_libri(tmp_path / "LibriSpeech", "test-clean", [8, 61, 121, 122])
    return tmp_path / "LibriSpeech"


def test_libri_is_downloaded_once(cli, site, tmp_path):
    for resource, part, readers in (
        (31, "train-clean-5", [19]),
        (12, "test-clean", [8, 61, 121, 122]),
    ):
        write_libri(tmp_path / part / "LibriSpeech", part, readers)
        shutil.make_archive(site / f"{resource}/{part}", "gztar", tmp_path / part, "LibriSpeech")
    write(site / "11/librispeech-lexicon.txt", LEXICON)
    (site / "11/3-gram.pruned.3e-7.arpa.gz").write_bytes(gzip.compress(ARPA.encode()))
    cli("prepare-libri", tmp_path / "out")
    shutil.rmtree(site)
    cli("prepare-libri", tmp_path / "out")

    data = tmp_path / "out/data"
    sets = [DataDir.read(data / name) for name in ("train", "dev", "test")]
    sizes = [{s: len(keys) for s, keys in part.utterances_of.items()} for part in sets]
    assert sizes == [{"0019": 21}, {"0008": 20}, {"0061": 20, "0121": 20}]
    assert sets[0].transcripts()["0019-7-0020"] == ["GO", "HOME"]
    assert set(sets[0].tag("gender").values()) == {"f"}
    lexicon = (data / "local/dict/lexicon.txt").read_text()
    assert lexicon == "<UNK> SPN\nGO G OW\nHOME HH OW M\nSTAY S T EY\n"
    assert (data / "local/dict/silence_phones.txt").read_text() == "SIL\nSPN\n"


def test_libri_takes_its_language_from_a_folder(cli, librispeech, tmp_path):
    command = ("prepare-libri", "--corpus-dir", librispeech, "--lm-dir", tmp_path / "english")
    write(tmp_path / "english/lexicon.txt", LEXICON)
    assert "none of lm.arpa," in cli(*command, tmp_path / "out", check=False).stderr
    write(tmp_path / "english/lm.arpa", ARPA.replace("STAY", "UNUSED"))
    cli(*command, tmp_path / "out")
    assert "UNUSED AH" in (tmp_path / "out/data/local/dict/lexicon.txt").read_text()
    assert not (tmp_path / "out/downloads").exists()


def test_a_language_that_cannot_be_downloaded_names_its_option(cli, librispeech, tmp_path):
    result = cli("prepare-libri", "--corpus-dir", librispeech, tmp_path / "out", check=False)
    assert "use --lm-dir" in result.stderr
    assert not any((tmp_path / "out/downloads/libri").iterdir())


def test_ocean_is_downloaded_once(cli, site, tmp_path):
    write_ocean(tmp_path / "speechocean762")
    shutil.make_archive(site / "101/speechocean762", "gztar", tmp_path, "speechocean762")
    cli("prepare-ocean", tmp_path / "out")
    shutil.rmtree(site)
    cli("prepare-ocean", tmp_path / "out")

    data = tmp_path / "out/data"
    assert DataDir.read(data / "dev").tag("age") == {"3-u3": "13", "7-u7": "17"}
    assert DataDir.read(data / "test").utterances == ["4-u4", "5-u5"]
    grammar = read_arpa(data / "local/lm.arpa")
    bigrams = {" ".join(grammar.vocabulary[n] for n in pair) for pair in grammar.orders[1].words}
    assert bigrams == {"<s> GO", "GO HOME", "HOME </s>"}


def test_a_speaker_without_an_age_is_named(cli, tmp_path):
    write_ocean(tmp_path / "ocean")
    write(tmp_path / "ocean/train/spk2age", "1 11\n")
    result = cli("prepare-ocean", "--corpus-dir", tmp_path / "ocean", tmp_path / "out", check=False)
    assert 'spk2age: there is nothing for "2"' in result.stderr


def test_a_lexicon_that_is_cut_short_is_not_kept(cli, site, librispeech, tmp_path, monkeypatch):
    write(site / "11/librispeech-lexicon.txt", LEXICON)
    monkeypatch.setattr(
        SimpleHTTPRequestHandler, "copyfile", lambda _, file, client: client.write(file.read(10))
    )
    result = cli("prepare-libri", "--corpus-dir", librispeech, tmp_path / "out", check=False)
    assert "bytes early" in result.stderr
    assert not any((tmp_path / "out/downloads/libri").iterdir())
