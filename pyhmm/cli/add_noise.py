"""Mix noise into a data directory, writing noisy copies and their tags.

NOISE_DIR has a subfolder of audio clips for each noise. Every utterance gets a copy in each
noise, at one of the SNRs, which take turns among the speakers. OUT receives the data directory,
with utt2noise and utt2snr, and the audio in wav/.
"""

import logging
import math
from argparse import ArgumentTypeError, Namespace
from itertools import chain

import numpy as np

from pyhmm.cli._arguments import Parser, positive
from pyhmm.corpus import noise
from pyhmm.corpus.data_dir import DataDir
from pyhmm.corpus.sound import read_speech
from pyhmm.corpus.utterance import utterances_in, write_utterances
from pyhmm.errors import InputError

log = logging.getLogger(__name__)


def add_arguments(parser: Parser) -> None:
    parser.option("--snrs", "20 15 10 5", "signal-to-noise ratios in dB", _decibels)
    parser.option("--every-snr", False, "make a copy at each SNR, as for a test set")
    parser.option("--keep-clean", False, "add a copy without noise")
    parser.option("--seed", 1, "decides where in its track each copy's noise starts", positive)
    parser.option("--nj", 4, "number of threads", positive)
    parser.path("data", "the data directory to read")
    parser.path("noise_dir", "the noises")
    parser.path("out", "the data directory to write")


def run(args: Namespace) -> None:
    if args.out.resolve() == args.data.resolve():
        raise InputError("this is the directory that is read; name another to write", args.out)
    data = DataDir.read(args.data)
    speech = read_speech(data)
    first = next(speech)
    noises = noise.read_noises(args.noise_dir, first.rate)
    make_plan = noise.full_plan if args.every_snr else noise.rotating_plan
    plan = make_plan(utterances_in(data), noises, args.snrs, args.keep_clean)
    random = np.random.default_rng(args.seed)
    copies = noise.add_noise(plan, chain([first], speech), args.out / "wav", random, args.nj)
    write_utterances(args.out, copies)
    log.info("wrote %d copies of %d utterances to %s", len(copies), len(plan), args.out)


def _decibels(text: str) -> list[float]:
    try:
        values = [float(word) for word in text.split()]
    except ValueError:
        values = [math.nan]
    if not values or not all(abs(value) <= 100 for value in values):
        raise ArgumentTypeError(f'expected numbers from -100 to 100, as "20 10", not "{text}"')
    return list(dict.fromkeys(values))
