import json

import numpy as np
import pytest
import soundfile

from pyhmm import Aligner
from tests.synthetic import SENTENCES


@pytest.fixture(scope="session")
def lexicon(synthetic):
    return synthetic / "lexicon.txt"


@pytest.fixture(scope="session")
def spoken(synthetic):
    """The samples and text of each synthetic sentence."""
    return {
        key: (soundfile.read(synthetic / f"wav/{key}.wav", dtype="int16")[0], text)
        for key, text in SENTENCES.items()
    }


@pytest.fixture(scope="session")
def joined(synthetic):
    """Over a minute of speech: its samples, its sentences, and the times at their edges."""
    samples, rate = soundfile.read(synthetic / "long.wav", dtype="int16")
    texts, lengths = json.loads((synthetic / "long.json").read_text())
    return samples, texts, np.cumsum([0, *lengths]) / rate


@pytest.fixture(scope="session")
def an4_lexicon(shared):
    return shared / "data/an4/etc/an4.dic"


@pytest.fixture(scope="session")
def an4_spoken(shared):
    """The samples and text of each AN4 test utterance, by the name that the golden files use."""
    an4, found = shared / "data/an4", {}
    names = (an4 / "etc/an4_test.fileids").read_text().split()
    lines = (an4 / "etc/an4_test.transcription").read_text().splitlines()
    for name, line in zip(names, lines, strict=True):
        if (path := an4 / f"wav/{name}.wav").exists():
            number, speaker, _ = path.stem.split("-")
            found[f"{speaker}-{number}"] = (
                soundfile.read(path, dtype="int16")[0],
                line.partition("(")[0].strip(),
            )
    return found


@pytest.fixture(scope="session")
def an4_joined(an4_spoken):
    """As `joined`, of real speech."""
    pieces, texts = zip(*list(an4_spoken.values())[:28], strict=True)
    return np.concatenate(pieces), list(texts), np.cumsum([0, *map(len, pieces)]) / 16000


@pytest.fixture(scope="session")
def aligner(synthetic, lexicon):
    return Aligner(synthetic / "tri1", lexicon, mfcc_config=synthetic / "mfcc.conf")


@pytest.fixture(scope="session")
def an4_aligner(golden, an4_lexicon):
    config = golden / "kaldi/features/mfcc.conf"
    return Aligner(golden / "kaldi/tri1", an4_lexicon, mfcc_config=config)


@pytest.fixture(scope="session")
def htk_model(golden, tmp_path_factory):
    folder, htk = tmp_path_factory.mktemp("htk"), golden / "htk"
    for name in ("hmmdefs", "hmmlist", "trees"):
        (folder / name).symlink_to(htk / "tri" / name)
    (folder / "config").write_text((htk / "wav.conf").read_text() + (htk / "xwrd.conf").read_text())
    return folder
