"""Time `pyhmm align` on an hour of joined utterances, and compare it with aligning them apart.

usage: python bench/long_alignment.py EXP LEXICON WORK DATA... [--minutes 60]

The utterances of the data directories are joined in order, and repeated until the time is filled.
Word boundaries are compared, the first and last word of each utterance aside, with two references:

  same features  each utterance searched alone, with its share of the long recording's features
                 (before any speaker transform): only the search differs
  own file       each utterance as a recording of its own: its cepstral mean differs too
"""

import argparse
import os
from dataclasses import replace
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import soundfile
from harness import run

from pyhmm import Aligner
from pyhmm.formats.audio import read_audio
from pyhmm.formats.text import read_rows
from pyhmm.recordings.frames import load_audio, make_frames

RATE = 16000
SHIFT = 160
TOLERANCE = 0.0201


def utterances(folders, minutes):
    """(samples, words) pairs, each a whole number of frames long so that frames coincide."""
    pieces = []
    for folder in folders:
        texts = {key: words for _, (key, *words) in read_rows(folder / "text")}
        for _, (key, *source) in read_rows(folder / "wav.scp"):
            samples = read_audio(" ".join(source)).channel(0).astype(np.int16)
            pieces.append((samples[: len(samples) // SHIFT * SHIFT], texts[key]))
    chosen = []
    length = 0
    while length < minutes * 60 * RATE:
        chosen.append(pieces[len(chosen) % len(pieces)])
        length += len(chosen[-1][0])
    return chosen


def agreement(joined, pieces, starts, apart):
    """The share of boundaries that agree. A word that either alignment lacks counts against it."""
    agreed = total = 0
    names, times = joined
    for (_, words), start, alone in zip(pieces, starts, apart, strict=False):
        total += 2 * len(words[1:-1])
        for word in alone.words[1:-1]:
            wanted = start + np.array([word.start, word.end])
            near = (names == word.text) & (abs(times[:, 0] - wanted[0]) < 1)
            agreed += (abs(times[near] - wanted) < TOLERANCE).sum(axis=1).max(initial=0)
    return f"{100 * agreed / total:.2f}% of {total} boundaries within 20 ms"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for name in ("exp", "lexicon", "work"):
        parser.add_argument(name, type=lambda text: Path(text).absolute())
    parser.add_argument("data", type=Path, nargs="+")
    parser.add_argument("--minutes", type=float, default=60)
    args = parser.parse_args()

    pieces = utterances(args.data, args.minutes)
    audio = args.work / "long.wav"
    edges = np.cumsum([0, *(len(samples) for samples, _ in pieces)])
    args.work.mkdir(parents=True, exist_ok=True)
    with soundfile.SoundFile(audio, "w", RATE, 1, "PCM_16") as file:
        for samples, _ in pieces:
            file.write(samples)
    audio.with_suffix(".txt").write_text("".join(" ".join(words) + "\n" for _, words in pieces))
    cost = run(args.work, "pyhmm", "align", args.exp, args.lexicon, audio, "out")
    rows = [row for _, row in read_rows(args.work / "out/long.ctm")]
    times = np.array([row[2:4] for row in rows], float).cumsum(axis=1)
    joined = np.array([row[4] for row in rows]), times
    marked = len(list(read_rows(args.work / "out/mismatches.tsv")))
    print(f"{edges[-1] / RATE:.0f} s of audio, {len(rows)} words, {marked} stretches marked")
    print(f"{cost.seconds:.1f} s, {cost.cpu_seconds:.1f} s of CPU, {cost.megabytes:.0f} MB")

    aligner = Aligner(args.exp, args.lexicon)
    system = aligner._system
    frames = make_frames(load_audio(audio, None, None), system.extraction, system.model.front_end)
    cuts = np.searchsorted(frames.places, edges // SHIFT)
    shared = (
        aligner._align_frames(
            replace(frames, features=frames.features[a:b], places=frames.places[a:b]),
            " ".join(words),
        )
        for (_, words), a, b in zip(pieces, cuts, cuts[1:], strict=False)
    )
    print("same features:", agreement(joined, pieces, np.zeros(len(pieces)), shared))
    own = (aligner.align(samples, " ".join(words), rate=RATE) for samples, words in pieces)
    print("own file:", agreement(joined, pieces, edges / RATE, own))


if __name__ == "__main__":
    main()
