"""AN4 in the manner of Aurora 2: multi-condition training, and tests in seen and unseen noise."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from pyhmm.corpus import noise
from pyhmm.corpus.noise import Noise
from pyhmm.corpus.recipes import an4
from pyhmm.corpus.recipes.task import RATE
from pyhmm.corpus.sound import Sound
from pyhmm.corpus.utterance import Utterance
from pyhmm.errors import InputError

_SEEN = ("chainsaw", "helicopter", "rain")  # and babble
_UNSEEN = ("fire", "sea")
_TRAIN_SNRS = (20, 15, 10, 5)
_TEST_SNRS = (20, 10, 5)
_BABBLE_TALKERS = 8
_BABBLE_SECONDS = 60


def prepare(
    out: Path,
    corpus: Path | None,
    noise_dir: Path | None,
    jobs: int,
    overwrite: bool = False,
    *,
    mixed: bool = False,
) -> None:
    """In train and dev a speaker has one SNR in each noise, unless `mixed` draws the conditions."""
    clips = _find_clips(noise_dir or (corpus or out / an4.DOWNLOAD).resolve().parent / "noise")
    corpus = corpus or an4.download(out)
    clean = an4.read_sets(corpus)
    random = np.random.default_rng(0)
    # Training takes every other clip and babble utterance, and dev and test take the rest.
    for_training, for_testing = (
        [
            _babble(clean["train"][half::2], random),
            *(noise.join_clips(name, clips[name][half::2], RATE) for name in clips),
        ]
        for half in (0, 1)
    )

    def multi_condition(utterances: Sequence[Utterance], noises: Sequence[Noise]) -> noise.Plan:
        seen = noises[: 1 + len(_SEEN)]
        if mixed:
            return noise.drawn_plan(utterances, seen, _TRAIN_SNRS, random)
        return noise.rotating_plan(utterances, seen, _TRAIN_SNRS, clean=True)

    plans = {
        "train": multi_condition(clean["train"], for_training),
        "dev": multi_condition(clean["dev"], for_testing),
        "test": noise.full_plan(clean["test"], for_testing, _TEST_SNRS, clean=False),
    }
    sets = {
        name: noise.add_noise(plan, _sounds(clean[name]), out / "wav", random, jobs)
        for name, plan in plans.items()
    }
    an4.write_an4_task(out, corpus, sets, overwrite)


def _find_clips(folder: Path) -> dict[str, list[Path]]:
    clips = {name: noise.list_clips(folder / name) for name in _SEEN + _UNSEEN}
    for name, found in clips.items():
        if len(found) < 2:
            cure = (
                "get ESC-10 from https://github.com/karolpiczak/ESC-50, put its clips in "
                f"subfolders named {', '.join(clips)}, and give their parent as --noise-dir"
            )
            raise InputError(f"at least two noise clips are needed here; {cure}", folder / name)
    return clips


def _sounds(utterances: Sequence[Utterance]) -> Iterator[Sound]:
    return (Sound.read(u.wav) for u in utterances if u.wav)


def _babble(talkers: Sequence[Utterance], random: np.random.Generator) -> Noise:
    speech = np.concatenate([sound.at_rate(RATE) for sound in _sounds(talkers)])
    return noise.babble(Sound(speech, RATE), _BABBLE_TALKERS, _BABBLE_SECONDS, random)
