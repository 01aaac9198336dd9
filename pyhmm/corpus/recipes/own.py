"""A user's own Kaldi-style data, dictionary and LM, with what is absent made from the rest."""

import logging
import os
import shlex
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from pyhmm.corpus.data_dir import DataDir
from pyhmm.corpus.dictionary import (
    DICT_FILES,
    LEXICONS,
    OOV_WORD,
    SILENCE_PHONE,
    read_dict_dir,
    write_dict_dir_of,
)
from pyhmm.corpus.lexicon import RESERVED_WORDS, Pronunciation, read_lexicon
from pyhmm.corpus.lists import spread_subset
from pyhmm.corpus.ngram import estimate_ngram
from pyhmm.corpus.recipes.task import (
    DICT,
    LM,
    MFCC_CONF,
    SETS,
    log_set,
    replacing_task,
    write_mfcc_conf,
)
from pyhmm.corpus.tables import Tables
from pyhmm.corpus.wav_scp import WavScp
from pyhmm.errors import InputError
from pyhmm.files import copy_file, require_file, write_bytes, write_lines
from pyhmm.formats.arpa import write_arpa
from pyhmm.formats.audio import check_audio, read_audio, read_rate
from pyhmm.formats.kaldi.mistakes import command_mistake
from pyhmm.formats.kaldi.specifiers import Location
from pyhmm.formats.text import name_on_disk, read_lines, read_text

log = logging.getLogger(__name__)

_OTHER_OOV_WORDS = ("<unk>", "<SPOKEN_NOISE>", "<oov>", "<OOV>")
_FEATURE_TABLES = ("feats.scp", "cmvn.scp", "vad.scp", "utt2num_frames")
_PIPES_TRIED = 20
_HELD_OUT_SHARE = 10  # one in ten
_ENOUGH_SPEAKERS = 5  # with fewer, utterances are held out rather than speakers


def prepare(out: Path, source: Path, overwrite: bool = False) -> None:
    data = source.resolve() / "data" if (source / "data").is_dir() else source.resolve()
    if (out / "data").resolve() in (data, *data.parents):
        raise InputError("the task would be written over it; choose another work folder", source)
    # Kaldi's relative paths and conf/ are in the recipe folder, above data/.
    homes = [data.parent, data] if data.name == "data" else [data]
    chosen = _choose_sets(data)
    with replacing_task(out, overwrite) as place:
        for name, (folder, utterances) in chosen.items():
            bases = [*homes, folder.path, *data.parents[:2], Path.cwd()]
            written = _select(folder, utterances, bases).write(place / "data" / name)
            log_set(name, list(written.speaker_of.values()))
        train = DataDir.read(place / "data/train")
        vocabulary = _copy_dictionary(data, place / DICT)
        for folder in dict.fromkeys(folder for folder, _ in chosen.values()):
            folder.require_case_of(vocabulary)
        _copy_settings(homes, place)
        _copy_or_estimate_lm(data, place / LM, train, vocabulary)


def _choose_sets(data: Path) -> dict[str, tuple[DataDir, list[str]]]:
    """For each set, the directory that it is taken from and its utterances there."""
    folder = data if (data / "wav.scp").exists() else data / "train"
    if not folder.is_dir():
        cure = "give a folder that holds train/ or data/train/, or one data directory"
        raise InputError(f"no training data found; {cure}", data)
    train = DataDir.read(folder)
    kept = train.utterances
    chosen = {}
    for name in ("test", "dev"):
        if (data / name).is_dir():
            given = DataDir.read(data / name)
            chosen[name] = given, given.utterances
        else:
            held = _hold_out(train, kept, name)
            kept = sorted(set(kept) - set(held))
            chosen[name] = (train, held)
    chosen["train"] = train, kept
    return {name: chosen[name] for name in SETS}


def _hold_out(train: DataDir, utterances: list[str], name: str) -> list[str]:
    if len(utterances) < 2:
        raise InputError(f"too few utterances to hold out a {name} set; add more", train.path)
    by_speaker = len(train.utterances_of) >= _ENOUGH_SPEAKERS
    unit_of = {key: train.speaker_of[key] if by_speaker else key for key in utterances}
    units = sorted(set(unit_of.values()))
    held = set(units[min(_HELD_OUT_SHARE, len(units)) // 2 :: _HELD_OUT_SHARE])
    kind = "speakers" if by_speaker else "utterances"
    log.info("no %s set: holding out %d of %d training %s", name, len(held), len(units), kind)
    return [key for key in utterances if unit_of[key] in held]


def _select(data: DataDir, utterances: list[str], bases: Sequence[Path]) -> Tables:
    """Features are left behind, to be made again with this run's settings."""
    require_file(data.path / "wav.scp", "list the recordings in it")
    require_file(data.path / "text", "write the transcripts there")
    tables = Tables.read(data).subset(utterances)
    rows = {name: table for name, table in tables.rows.items() if name not in _FEATURE_TABLES}
    rows["wav.scp"] = _sound_sources(WavScp(data.path), rows["wav.scp"], bases)
    said = data.transcripts()  # with plain spaces, so that Kaldi finds the same words
    rows["text"] = {key: " ".join(said[key]) for key in rows["text"]}
    scoring = {name: lines for name, lines in tables.unkeyed.items() if name in ("stm", "glm")}
    selected = Tables(rows, tables.kinds, scoring)
    for name, missing in selected.incomplete().items():
        cure = "add it, or run utils/fix_data_dir.sh"
        raise InputError(f'nothing is given for "{missing[0]}"; {cure}', data.path / name)
    return selected


def _sound_sources(
    script: WavScp, recordings: Iterable[str], bases: Sequence[Path]
) -> dict[str, str]:
    """Checked now, while a fault can be given its line in the user's own file."""
    sources = {}
    for recording in recordings:
        with script.blaming(recording) as source:
            sources[recording] = _anchored(source, bases)
            check_audio(sources[recording])
    for recording in spread_subset([k for k in sources if sources[k].endswith("|")], 1):
        with script.blaming(recording):
            read_audio(sources[recording])
    return sources


def _anchored(wav: str, bases: Sequence[Path]) -> str:
    """A wav.scp entry that still finds its files when it is read from the work folder."""
    if not wav.endswith("|"):
        for base in bases:
            files = (base / wav, base / Location.parse(wav).source)  # the second is an archive
            if any(Path(name_on_disk(str(file))).is_file() for file in files):
                return str(base / wav)
        return wav
    try:
        words = [word for word in shlex.split(wav) if not word.startswith("/")]
    except ValueError:
        return wav
    for base in bases:
        if any(os.path.isfile(base / word) for word in words):  # noqa: PTH113 (a word may be too long)
            if mistake := command_mistake(wav[:-1], base):
                raise InputError(mistake)
            return f"cd {shlex.quote(str(base))} && {wav}"
    return wav


def _find(folder: Path, *names: str) -> Path | None:
    return next((folder / name for name in names if (folder / name).exists()), None)


def _copy_text(source: Path, target: Path) -> None:
    """As plain UTF-8, so that later stages need no --encoding."""
    write_bytes(target, read_text(source, compose=False).encode())


def _copy_dictionary(data: Path, target: Path) -> set[str]:
    """Returns the words."""
    names = LEXICONS[::-1]  # lexicon.txt first: the others may be left over from Kaldi's scripts
    found = _find(data, "local/dict", "dict", *(f"local/{name}" for name in names), *names)
    if found is None:
        cure = "add local/dict/ or dict/ as Kaldi lays it out, or just a lexicon.txt"
        raise InputError(f"no dictionary found; {cure}", data)
    if (found / "nonsilence_phones.txt").exists():
        dictionary = read_dict_dir(found)
        lexicon = dictionary.lexicon
        for file in found.glob("*.txt"):
            (_copy_text if file.name in DICT_FILES else copy_file)(file, target / file.name)
        if all(entry.word != OOV_WORD for entry in lexicon):
            _add_oov_word(target, _oov_phones(lexicon, dictionary.optional_silence))
    else:
        file = (_find(found, *names) or found / "lexicon.txt") if found.is_dir() else found
        lexicon = [entry for entry in read_lexicon(file) if entry.word not in RESERVED_WORDS]
        write_dict_dir_of(target, lexicon)
        log.info("no phone lists: taking the phones from %s, with %s added", file, SILENCE_PHONE)
    return {entry.word for entry in lexicon} - {OOV_WORD}


def _oov_phones(lexicon: Sequence[Pronunciation], silence: str) -> Sequence[str]:
    return next((entry.phones for entry in lexicon if entry.word in _OTHER_OOV_WORDS), [silence])


def _add_oov_word(folder: Path, phones: Sequence[str]) -> None:
    numbers: Mapping[str, list[str]] = {
        "lexicon.txt": [],
        "lexiconp.txt": ["1.0"],
        "lexiconp_silprob.txt": ["1.0", "0.5", "1.0", "1.0"],
    }
    for name, values in numbers.items():
        if (folder / name).exists():
            lines = [line for _, line in read_lines(folder / name)]
            write_lines(folder / name, [*lines, " ".join([OOV_WORD, *values, *phones])])
    log.info("added %s, sounding as %s, for words not in the lexicon", OOV_WORD, " ".join(phones))


def _copy_settings(homes: Sequence[Path], out: Path) -> None:
    given = next((home / "conf" for home in homes if (home / "conf").is_dir()), None)
    copied = list(given.glob("*.conf")) if given else []
    for file in copied:
        _copy_text(file, out / "conf" / file.name)
    if all(file.name != MFCC_CONF.name for file in copied):
        sets = [DataDir.read(out / "data" / name) for name in SETS]
        sources = dict.fromkeys(wav for data in sets for wav in data.table("wav.scp").values())
        rates = _sample_rates(list(sources))
        log.info("no %s: writing one for %d Hz", MFCC_CONF, min(rates))
        if len(rates) > 1:
            counts = ", ".join(f"{rates[rate]} at {rate} Hz" for rate in sorted(rates))
            log.warning("the recordings are %s: all are resampled to the lowest rate", counts)
        write_mfcc_conf(out, min(rates), resample=len(rates) > 1 or rates.total() < len(sources))


def _sample_rates(sources: list[str]) -> Counter[int]:
    """Of every plain file, and of a few pipes, since those are slow."""
    files = {wav: Path(name_on_disk(wav)) for wav in sources}
    others = [wav for wav in sources if wav.endswith("|") or not files[wav].is_file()]
    plain = [files[wav] for wav in sorted(set(sources) - set(others))]
    tried = spread_subset(others, _PIPES_TRIED)
    return Counter([*map(read_rate, plain), *(read_audio(wav).rate for wav in tried)])


def _copy_or_estimate_lm(data: Path, target: Path, train: DataDir, vocabulary: set[str]) -> None:
    if given := _find(data, "local/lm.arpa", "local/lm.arpa.gz", "lm.arpa", "lm.arpa.gz"):
        _copy_text(given, target)
    else:
        log.info("no lm.arpa: estimating a trigram from the training transcripts")
        sentences = [
            [word if word in vocabulary else OOV_WORD for word in words]
            for words in train.transcripts(vocabulary).values()
        ]
        write_arpa(target, estimate_ngram(sentences, 3, vocabulary=vocabulary))
