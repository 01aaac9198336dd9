"""A small task in espeak-ng's voices, and systems trained on it, for tests that need speech.

`python -m tests.synthetic FOLDER` writes, as the fixture `synthetic` does:

    lexicon.txt  mfcc.conf  lang/    the lang directory has G.fst
    text  wav/KEY.wav  mfcc.ark      the sentences of SENTENCES
    mono/ tri1/ tri2/ tri3/ multipath/
        only the files that Kaldi would leave, and graph/; tri2 has LDA, and tri3 SAT as well
    mono/ tri1/ tri2/ multipath/
        ali.1.gz, lat.1.gz and words.ctm (the best path at LM weight 12) of those sentences
    long.wav  long.json              over a minute of speech; each sentence's text and samples
"""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import soundfile

from pyhmm.corpus.data_dir import write_data_dir
from pyhmm.corpus.dictionary import write_dict_dir
from pyhmm.corpus.espeak import open_synthesiser
from pyhmm.corpus.sound import Sound
from tests.planted import run

RATE = 16000
_ENTRIES = (
    "ONE W AH N, TWO T UW, THREE TH R IY, FIVE F AY V, SIX S IH K S, SEVEN S EH V AH N, "
    "EIGHT EY T, NINE N AY N, ELEVEN IH L EH V AH N, TWENTY T W EH N T IY, FIFTY F IH F T IY, "
    "E IY, F EH F, G JH IY, K K EY, M EH M, GO G OW, YES Y EH S, ENTER EH N T ER, "
    "ERASE IH R EY S, RUBOUT R AH B AW T, HELP HH EH L P, START S T AA R T, JULY JH UH L AY, "
    "OCTOBER AA K T OW B ER, ADD AE D"
)
LEXICON = {word: phones for word, *phones in map(str.split, _ENTRIES.split(","))}
# Rare in the language model, so that lattices hold right words that their best paths miss.
HOMOPHONES = {"TOO": LEXICON["TWO"], "ATE": LEXICON["EIGHT"]}
SENTENCES = {
    "anna-1": "RUBOUT G M E F THREE NINE",
    "anna-2": "GO",
    "bert-1": "ELEVEN TWENTY SEVEN FIFTY SEVEN",
    "carl-1": "ERASE K M TOO ONE SIX ATE FIVE",
}
_VOICES = {"anna": "f2", "bert": "m1", "carl": "m2", "dora": "f3", "emil": "m3", "fern": "f4"}
_KALDI_FILES = "final.mdl final.alimdl final.mat tree phones.txt cmvn_opts splice_opts"
_TWO_PATHS = """<Topology> <TopologyEntry> <ForPhones> {phones} </ForPhones>
<State> 0 <Transition> 1 0.6 <Transition> 3 0.4 </State>
<State> 1 <PdfClass> 0 <Transition> 1 0.7 <Transition> 2 0.3 </State>
<State> 2 <PdfClass> 1 <Transition> 2 0.7 <Transition> 5 0.3 </State>
<State> 3 <PdfClass> 2 <Transition> 3 0.6 <Transition> 4 0.4 </State>
<State> 4 <PdfClass> 3 <Transition> 4 0.6 <Transition> 5 0.4 </State>
<State> 5 </State> </TopologyEntry> </Topology>
"""


def write_all(folder):
    work = folder / "work"
    work.mkdir(parents=True)
    _write_lang(folder, work)
    _write_speech(folder, work)
    _train(folder, work)
    for name in ("mono", "tri1", "tri2", "tri3", "multipath"):
        _publish(folder, work, name)


def _write_lang(folder, work):
    entries = (LEXICON | HOMOPHONES).items()
    write_dict_dir(work / "dict", entries)
    lines = (f"{word} {' '.join(phones)}\n" for word, phones in entries)
    (folder / "lexicon.txt").write_text("".join(lines))
    run("prepare-lang", work / "dict", "<UNK>", work / "tmp", work / "lang")
    (work / "words").write_text(" ".join([*LEXICON] * 3 + [*HOMOPHONES]) + "\n")
    run("estimate-ngram", "--order", 1, work / "words", work / "lm.arpa")
    run("format-lm", work / "lang", work / "lm.arpa", "-", folder / "lang")
    shutil.copytree(folder / "lang", work / "two_paths")
    phones = (folder / "lang/phones/sets.int").read_text().split()
    (work / "two_paths/topo").write_text(_TWO_PATHS.format(phones=" ".join(phones)))


def _write_speech(folder, work):
    rng = np.random.default_rng(0)
    (folder / "mfcc.conf").write_text("--use-energy=false\n")

    def sentence():
        return " ".join(rng.choice(list(LEXICON), rng.integers(4, 7)))

    train = {f"{speaker}-t{n:02}": sentence() for speaker in _VOICES for n in range(20)}
    with open_synthesiser() as synthesiser:

        def speak(speaker, text):
            synthesiser.set_voice(f"en-us+{_VOICES[speaker]}")
            voice = synthesiser.speak(text.lower(), int(rng.integers(130, 160)), 50)
            samples = np.pad(Sound(voice, synthesiser.rate).at_rate(RATE), RATE // 3)
            return (20000 * samples + rng.normal(0, 60, len(samples))).astype(np.int16)

        for name, texts, audio in (("train", train, work), ("test", SENTENCES, folder)):
            (audio / "wav").mkdir()
            speakers = {key: key.partition("-")[0] for key in texts}
            paths = {key: str(audio / f"wav/{key}.wav") for key in texts}
            for key, text in texts.items():
                soundfile.write(paths[key], speak(speakers[key], text), RATE)
            write_data_dir(work / name, {"text": texts, "utt2spk": speakers, "wav.scp": paths})
            run("make-mfcc", "--nj", 1, "--mfcc-config", folder / "mfcc.conf", work / name)
            run("compute-cmvn-stats", work / name)
        texts = [sentence() for _ in range(28)]
        pieces = [speak("anna", text) for text in texts]
    soundfile.write(folder / "long.wav", np.concatenate(pieces), RATE)
    (folder / "long.json").write_text(json.dumps([texts, [len(piece) for piece in pieces]]))
    shutil.copyfile(work / "test/text", folder / "text")
    run("copy-feats", f"scp:{work}/test/feats.scp", f"ark:{folder}/mfcc.ark")


def _train(folder, work):
    data = work / "train"
    lang = folder / "lang"
    flat_start = ("train-mono", "--nj", 1, "--max-iter-inc", 6)
    run(*flat_start, "--num-iters", 12, "--totgauss", 300, data, lang, work / "mono")
    run(
        *flat_start,
        "--num-iters",
        8,
        "--totgauss",
        200,
        data,
        work / "two_paths",
        work / "multipath",
    )
    brief = ("--num-iters", 5, "--max-iter-inc", 3, "--realign-iters", 3, 150, 400, data, lang)
    run("train-deltas", *brief, work / "mono", work / "tri1")
    run("train-lda-mllt", *brief, work / "tri1", work / "tri2")
    run("train-sat", *brief, work / "tri2", work / "tri3")


def _publish(folder, work, name):
    data = work / "test"
    lang = work / "two_paths" if name == "multipath" else folder / "lang"
    trained = work / name
    out = folder / name
    out.mkdir()
    for file in _KALDI_FILES.split():
        if (trained / file).exists():
            shutil.copyfile(trained / file, out / file)
    run("mkgraph", lang, trained, out / "graph")
    if name == "tri3":
        return
    decode = trained / "decode"
    wide = ("--beam", 30, "--lattice-beam", 18)
    run("decode", "--nj", 1, *wide, "--skip-scoring", "true", out / "graph", data, decode)
    run("get-ctm", "--min-lmwt", 12, "--max-lmwt", 12, data, lang, decode)
    run("align-si", "--nj", 1, data, lang, trained, trained / "ali")
    shutil.copyfile(decode / "lat.1.gz", out / "lat.1.gz")
    shutil.copyfile(decode / "score_12/test.ctm", out / "words.ctm")
    shutil.copyfile(trained / "ali/ali.1.gz", out / "ali.1.gz")


if __name__ == "__main__":
    write_all(Path(sys.argv[1]))
