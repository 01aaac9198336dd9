"""Corpora of synthetic features, sampled from a structure that the test knows."""

import numpy as np

from pyhmm.cli.main import main
from pyhmm.corpus.data_dir import write_data_dir
from pyhmm.corpus.dictionary import write_dict_dir
from pyhmm.formats.kaldi.table import encode_int_vector, encode_matrix, table_writer
from pyhmm.graph.phone_inventory import with_positions
from pyhmm.model.directory import load_model
from pyhmm.train.contexts import even_path

WORDS = {"AB": "a b", "BAD": "b a d", "CAB": "c a b", "DC": "d c", "CD": "c d", "BC": "b c"}
DIM = 6
MEANS = {p: np.random.default_rng(n).normal(0, 2.5, (3, DIM)) for n, p in enumerate("abcd")}
MEANS["SIL"] = np.zeros((3, DIM))
RAW = ("--cmvn-opts", "--norm-means=false", "--delta-opts", "--delta-order=0")
BRIEF = ("--num-iters", 10, "--max-iter-inc", 5, "--realign-iters", "1 2 3 4 6 8")


def run(*arguments):
    assert main([str(argument) for argument in arguments]) == 0


def plain(rng, left, phone, right, tags):
    """Three stretches of 2 to 5 frames, each around a mean of its own."""
    means = MEANS[phone].repeat(rng.integers(2, 6, 3), axis=0)
    return means + rng.normal(size=means.shape)


def write_lang(folder, *options):
    write_dict_dir(folder / "dict", [(word, phones.split()) for word, phones in WORDS.items()])
    run("prepare-lang", *options, folder / "dict", "<UNK>", folder / "tmp", folder / "lang")
    (folder / "words").write_text(" ".join(WORDS) + "\n")
    run("estimate-ngram", "--order", 1, folder / "words", folder / "lm.arpa")
    run(
        "format-lm",
        folder / "lang",
        folder / "lm.arpa",
        folder / "dict/lexicon.txt",
        folder / "test_lang",
    )


def write_set(folder, count, seed, sound=plain, tags_of=lambda number: {}):
    """Returns each utterance's phones, and their lengths."""
    rng, truth = np.random.default_rng(seed), {}
    tables = {"utt2spk": {}, "text": {}}
    folder.mkdir(parents=True)
    with table_writer(f"ark,scp:{folder}/feats.ark,{folder}/feats.scp", encode_matrix) as archive:
        for number in range(count):
            speaker, tags = f"s{number * 6 // count}", tags_of(number)
            name, words = f"{speaker}-{number:04}", rng.choice(list(WORDS), rng.integers(1, 5))
            phones = ["SIL", *" ".join(WORDS[word] for word in words).split(), "SIL"]
            marked = [p for word in words for p in with_positions(tuple(WORDS[word].split()))]
            around = zip([None, *phones], phones, [*phones[1:], None], strict=False)
            tokens = [sound(rng, *triphone, tags) for triphone in around]
            archive.write(name, np.concatenate(tokens).astype(np.float32))
            truth[name] = ["SIL", *marked, "SIL"], list(map(len, tokens))
            tables["utt2spk"][name], tables["text"][name] = speaker, " ".join(words)
            for tag, value in tags.items():
                tables.setdefault(f"utt2{tag}", {})[name] = value
    write_data_dir(folder, tables)
    return truth


def word_errors(folder, exp, *options, data="test", name="decode", scale=None, step=None):
    """Decode a set with a model, and return the best WER. `scale` weighs transitions."""
    graph, decode = exp / "graph", exp / name
    scales = ("--transition-scale", scale, "--self-loop-scale", scale) if scale else ()
    run("mkgraph", *scales, folder / "test_lang", exp, graph)
    step = step or ("decode-fmllr" if (exp / "final.alimdl").exists() else "decode")
    run(step, "--skip-scoring", "true", "--acwt", 0.3, *options, graph, folder / data, decode)
    run("score-kaldi", "--min-lmwt", 2, "--max-lmwt", 4, folder / data, graph, decode)
    return float((decode / "scoring_kaldi/best_wer").read_text().split()[1])


def write_true_alignment(exp, truth):
    """Replace the one archive of a monophone model by the phones' planted boundaries."""
    model = load_model(exp)
    with table_writer(exp / "ali.1.gz", encode_int_vector) as archive:
        for name, (phones, lengths) in truth.items():
            ids = []
            numbers = [model.phones.get(name) or model.phones[name[:-2]] for name in phones]
            for phone, length in zip(numbers, lengths, strict=True):
                nodes, classes, arcs = even_path(model.transitions.topologies[phone], length).T
                slots = model.slots_of(np.tile([0, phone, 0], (length, 1)), nodes, classes)
                ids.append(model.transitions.first_ids[slots] + arcs)
            archive.write(name, np.concatenate(ids))


def distortion(speaker):
    """(DIM, DIM + 1) the affine transform that a planted speaker's features have been through."""
    rng = np.random.default_rng(int(speaker[1:]))
    return np.eye(DIM, DIM + 1) + rng.normal(size=(DIM, DIM + 1)) * np.append([0.25] * DIM, 1.5)


def write_speakers(folder):
    """A lang directory, two sets of six speakers who each distort the features, and monophones."""

    def sound(rng, left, phone, right, tags):
        means = 0.5 * MEANS[phone].repeat(rng.integers(2, 6, 3), axis=0)
        frames = means + rng.normal(size=means.shape)
        matrix = distortion(tags["voice"])
        return frames @ matrix[:, :DIM].T + matrix[:, DIM]

    def tags(count):
        return lambda n: {"voice": f"s{n * 6 // count}", "gender": "fm"[n * 6 // count % 2]}

    write_lang(folder)
    truth = write_set(folder / "train", 240, 0, sound, tags(240))
    write_set(folder / "test", 90, 1, sound, tags(90))
    speech = (folder / "train", folder / "lang")
    run("train-mono", *RAW, "--num-iters", 2, "--totgauss", 1, "--nj", 1, *speech, folder / "flat")
    write_true_alignment(folder / "flat", truth)
    run(
        "reestimate",
        "--num-iters",
        3,
        "--realign-iters",
        "",
        *speech,
        folder / "flat",
        folder / "mono",
    )
