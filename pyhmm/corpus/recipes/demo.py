"""The demo: synthetic strings of digits and letters, in many voices and generated noises."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pyhmm.arrays import Floats
from pyhmm.corpus import noise
from pyhmm.corpus.espeak import Synthesiser, open_synthesiser
from pyhmm.corpus.ngram import estimate_ngram
from pyhmm.corpus.noise import Noise
from pyhmm.corpus.recipes.task import RATE, write_task
from pyhmm.corpus.sound import Sound
from pyhmm.corpus.utterance import Utterance

# espeak-ng's voice variants, by set and gender.
_VOICES = {
    "train": {
        "f": "f1 f2 f3 Alicia Andrea aunty linda steph",
        "m": "m1 m2 m4 m5 m8 Andy Denis Diogo Lee antonio",
    },
    "dev": {"f": "f4 Annie grandma", "m": "m6 Hugo travis"},
    "test": {"f": "f5 anika belinda", "m": "m3 m7 michel"},
}
_DIGITS = (
    "ZERO Z IY R OW, ONE W AH N, TWO T UW, THREE TH R IY, FOUR F AO R, FIVE F AY V, "
    "SIX S IH K S, SEVEN S EH V AH N, EIGHT EY T, NINE N AY N"
)
_LETTERS = (
    "A EY, B B IY, C S IY, D D IY, E IY, F EH F, G JH IY, H EY CH, I AY, J JH EY, K K EY, "
    "L EH L, M EH M, N EH N, O OW, P P IY, Q K Y UW, R AA R, S EH S, T T IY, U Y UW, V V IY, "
    "W D AH B AH L Y UW, X EH K S, Y W AY, Z Z IY"
)
_LEXICON = {word: rest for word, *rest in map(str.split, f"{_DIGITS}, {_LETTERS}".split(","))}
_SPELLINGS = {"A": "eigh", "I": "eye"}  # or they are read as the unstressed article and pronoun
_WORDS_A_MINUTE = {"slow": 135, "medium": 165, "fast": 200}
_SNRS = (20, 15, 10)
_ROOM_SNR = 45  # synthetic pauses are digital silence, which no microphone gives
_NOISE_SECONDS = 20


def prepare(out: Path, per_voice: int, jobs: int, overwrite: bool = False) -> None:
    random = np.random.default_rng(0)
    sets = {}
    with open_synthesiser() as synthesiser:
        for name, voices in _VOICES.items():
            count = per_voice if name == "train" else -(-per_voice // 2)
            utterances = _prompts(voices, count, random)
            noises = _noises(synthesiser, random)  # anew, so that no two sets share a track
            conditions = noise.rotating_plan(utterances, noises, _SNRS, clean=True)
            # Each utterance is heard in one condition, and each voice in all of them.
            plan = [(u, [choice[n % len(choice)]]) for n, (u, choice) in enumerate(conditions)]
            speech = (_speak(synthesiser, u, random) for u in utterances)
            sets[name] = noise.add_noise(plan, speech, out / "wav", random, jobs)
    grammar = estimate_ngram([], 1, "uniform", _LEXICON)
    write_task(out, sets, _LEXICON.items(), grammar, overwrite=overwrite)


def _prompts(voices: dict[str, str], count: int, random: np.random.Generator) -> list[Utterance]:
    utterances = []
    for gender, names in voices.items():
        for voice in names.split():
            for number in range(count):
                words = random.choice(list(_LEXICON), random.integers(3, 9)).tolist()
                tags = {"gender": gender, "rate": str(random.choice(list(_WORDS_A_MINUTE)))}
                utterances.append(Utterance(f"{voice}-{number:03d}", voice, None, words, tags))
    return utterances


def _speak(synthesiser: Synthesiser, utterance: Utterance, random: np.random.Generator) -> Sound:
    synthesiser.set_voice(f"en-us+{utterance.speaker}")
    text = " ".join(_SPELLINGS.get(word, word) for word in utterance.words or ())
    speed = round(_WORDS_A_MINUTE[utterance.tags["rate"]] * random.uniform(0.93, 1.07))
    spoken = synthesiser.speak(text.lower(), speed, int(random.integers(35, 66)))
    pauses = random.integers(RATE // 6, RATE // 2, 2)
    samples = np.pad(Sound(spoken, synthesiser.rate).at_rate(RATE), pauses)
    room = random.standard_normal(len(samples), np.float32)
    return Sound(noise.mix(samples * random.uniform(0.4, 0.9), room, _ROOM_SNR), RATE)


def _noises(synthesiser: Synthesiser, random: np.random.Generator) -> list[Noise]:
    hertz = np.fft.rfftfreq(_NOISE_SECONDS * RATE, 1 / RATE)
    spectra = {
        "white": np.ones_like(hertz),
        "pink": (hertz + 50) ** -0.5,
        "engine": (1 + 30 * np.cos(np.pi * hertz / 90) ** 200)
        / (hertz + 200),  # harmonics of 90 Hz
    }
    coloured = [Noise(name, Sound(_shaped(gains, random), RATE)) for name, gains in spectra.items()]
    crowd = _prompts(_VOICES["train"], 1, random)
    return [*coloured, _babble([_speak(synthesiser, u, random) for u in crowd], random)]


def _shaped(gains: Floats, random: np.random.Generator) -> Floats:
    return np.fft.irfft(gains * np.exp(2j * np.pi * random.random(len(gains)))).astype(np.float32)


def _babble(sounds: Sequence[Sound], random: np.random.Generator) -> Noise:
    speech = Sound(np.concatenate([sound.samples for sound in sounds]), RATE)
    return noise.babble(speech, 12, _NOISE_SECONDS, random)
