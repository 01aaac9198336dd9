"""Monophones from a few utterances that are mostly pauses."""

import numpy as np

from pyhmm.corpus.data_dir import write_data_dir
from pyhmm.corpus.dictionary import write_dict_dir
from pyhmm.formats.kaldi.table import encode_matrix, read_int_vector, read_table, table_writer
from pyhmm.model.directory import load_model
from pyhmm.train import flat_start
from tests.planted import BRIEF, MEANS, RAW, run

LEXICON = [("YES", ["a"]), ("NO", ["b"])]


def write_corpus(folder, seed, lexicon=LEXICON):
    """Returns, for each utterance, which frames are speech."""
    rng, truth, text = np.random.default_rng(seed), {}, {}
    (folder / "data").mkdir(parents=True)
    target = f"ark,scp:{folder}/feats.ark,{folder}/data/feats.scp"
    with table_writer(target, encode_matrix) as archive:
        for name in ("u1", "u2", "u3", "u4", "u5", "u6"):
            words = [LEXICON[choice] for choice in rng.integers(0, 2, 8)]
            means = [MEANS["SIL"].repeat(rng.integers(3, 25), axis=0)]
            for _, (phone,) in words:
                means.append(MEANS[phone].repeat(rng.integers(5, 15, 3), axis=0))
                means.append(MEANS["SIL"].repeat(rng.integers(3, 25), axis=0))
            means = np.concatenate(means)
            archive.write(name, (means + rng.normal(size=means.shape)).astype(np.float32))
            truth[name] = means.any(axis=1)
            text[name] = " ".join(word for word, _ in words)
    write_data_dir(folder / "data", {"text": text, "utt2spk": dict.fromkeys(text, "u")})
    write_dict_dir(folder / "dict", lexicon)
    return truth


def train(folder, *options):
    plain = ("--position-dependent-phones", "false")
    run("prepare-lang", *plain, folder / "dict", "<UNK>", folder / "tmp", folder / "lang")
    inputs = (folder / "data", folder / "lang", folder / "mono")
    run("train-mono", *RAW, *BRIEF, "--nj", 1, "--totgauss", 20, *options, *inputs)


def share_of_pauses_and_speech_confused(folder, truth):
    model = load_model(folder / "mono")
    wrong = [
        (model.transitions.phone_of[ids] != model.phones["SIL"]) != truth[name]
        for name, ids in read_table(folder / "mono/ali.1.gz", read_int_vector)
    ]
    assert len(wrong) == len(truth)
    return np.concatenate(wrong).mean()


def collapses(folder, *options):
    """In how many of ten corpora over 2% of the frames end up on the wrong side."""
    count = 0
    for seed in range(10):
        truth = write_corpus(folder / str(seed), seed)
        train(folder / str(seed), *options)
        count += share_of_pauses_and_speech_confused(folder / str(seed), truth) > 0.02
    return count


def test_words_seldom_learn_the_pauses_that_defeat_an_even_start(tmp_path):
    assert collapses(tmp_path / "soft") <= 1
    assert collapses(tmp_path / "even", "--even-start", "true") >= 8


def test_utterances_too_long_to_sum_over_start_evenly(tmp_path, monkeypatch):
    write_corpus(tmp_path, 0)
    train(tmp_path, "--even-start", "true")
    even = (tmp_path / "mono/final.mdl").read_bytes()
    monkeypatch.setattr(flat_start, "_LONGEST_UTTERANCE", 100)
    train(tmp_path)
    assert (tmp_path / "mono/final.mdl").read_bytes() == even


def test_the_order_of_the_lexicon_does_not_change_the_model(tmp_path):
    lexicon = [*LEXICON, ("YES", ["a", "c"]), ("YES", ["c", "a"]), ("NO", ["c"]), ("OH", ["b"])]
    write_corpus(tmp_path, 0, lexicon)
    train(tmp_path)
    first = (tmp_path / "mono/final.mdl").read_bytes()
    path = tmp_path / "dict/lexicon.txt"
    path.write_text("".join(reversed(path.read_text().splitlines(keepends=True))))
    (tmp_path / "dict/lexiconp.txt").unlink(missing_ok=True)
    train(tmp_path)
    assert (tmp_path / "mono/final.mdl").read_bytes() == first
