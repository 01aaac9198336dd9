import subprocess
import unicodedata

import numpy as np
import pytest

from pyhmm.corpus.data_dir import DataDir, Segment, write_data_dir
from pyhmm.corpus.subset import spread
from pyhmm.errors import InputError

FILES = {
    "utt2spk": "13_1 13\n1_2 1\nZoé_1 Zoé\n",
    "text": "13_1 café au lait\n1_2\nZoé_1 oui\n",
    "segments": "13_1 r 0 1.5\n1_2 r 1.5 -1\nZoé_1 s 0 1 1\n",
    "spk2gender": "1 m\n13 m\nZoé f\n",
    "utt2dur": "13_1 1.5\n1_2 1\nZoé_1 1\n",
}
FORMS = {
    "clean": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.encode("utf-16"),
    "blanks": lambda text: text.replace(" ", "\t ").replace("\n", " \r\n\r\n").strip().encode(),
    "unsorted": lambda text: "\n".join(reversed(text.splitlines())).encode(),
    "decomposed": lambda text: unicodedata.normalize("NFD", text).encode(),
}


def with_sizes(path, sizes):
    speaker_of = {f"s{s:02}-{u:02}": f"s{s:02}" for s, n in enumerate(sizes) for u in range(n)}
    return write_data_dir(path, {"utt2spk": speaker_of})


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_alike(tmp_path, form):
    for name, text in FILES.items():
        (tmp_path / name).write_bytes(FORMS[form](text))
    data = DataDir.read(tmp_path)
    assert data.utterances == ["13_1", "1_2", "Zoé_1"]
    assert data.transcripts() == {"13_1": ["café", "au", "lait"], "1_2": [], "Zoé_1": ["oui"]}
    assert data.segments["Zoé_1"] == Segment("s", 0, 1, 1)
    assert data.tag_names() == ["gender"]
    assert data.tag("gender") == {"13_1": "m", "1_2": "m", "Zoé_1": "f"}


def test_errors_name_the_line(tmp_path):
    data = with_sizes(tmp_path, [2])
    (tmp_path / "segments").write_text("s00-00 r 0 1\n\ns00-01 r 2 1\n")
    with pytest.raises(InputError, match="segments:3: "):
        assert data.segments
    (tmp_path / "text").write_text("s00-00 a\ns00-00 b\n")
    with pytest.raises(InputError, match=r"text:2: .* line 1"):
        data.transcripts()
    (tmp_path / "text").write_text("s00-00\xa0a\n")
    with pytest.raises(InputError, match=r"text:1: .* no-break"):
        data.transcripts()
    with pytest.raises(InputError, match="no utt2noise or spk2noise"):
        data.tag("noise")


def test_split_balances_speakers_or_else_divides_them(tmp_path):
    data = with_sizes(tmp_path, [6, 1, 1, 2])
    sizes = {jobs: [len(part) for part in data.split(jobs)] for jobs in (2, 6, 11)}
    assert sizes == {2: [6, 4], 6: [2, 2, 2, 2, 1, 1], 11: [1] * 10 + [0]}


@pytest.mark.parametrize("seed", range(25))
def test_split_and_subset_are_kaldis(tmp_path, seed, kaldi_utils):
    random = np.random.default_rng(seed)
    data = with_sizes(tmp_path, random.geometric(0.15, random.integers(2, 30)))
    jobs = int(random.integers(2, len(data.utterances_of) + 1))
    parts = [tmp_path / str(job) for job in range(jobs)]
    command = [kaldi_utils / "split_scp.pl", "--utt2spk=utt2spk", "utt2spk", *parts]
    subprocess.run(command, cwd=tmp_path, check=True)
    assert data.split(jobs) == [part.read_text().split()[::2] for part in parts]
    chosen = subprocess.check_output(
        [kaldi_utils / "subset_scp.pl", str(jobs), tmp_path / "utt2spk"]
    )
    assert spread(data.utterances, jobs) == chosen.decode().split()[::2]
