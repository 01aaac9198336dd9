"""A system's scored decode directories, read at the setting that is best on dev."""

from dataclasses import dataclass
from pathlib import Path

from pyhmm.errors import InputError
from pyhmm.report.logs import Time, time_of
from pyhmm.report.notes import Notes
from pyhmm.scoring.bootstrap import Interval, error_interval
from pyhmm.scoring.counts import Errors, Score, Transcripts
from pyhmm.scoring.decode_dir import DecodeDir, Setting
from pyhmm.scoring.sweep import scored_transcripts

DEV = "decode_dev"
TEST = "decode_test"


@dataclass(frozen=True)
class Details:
    references: Transcripts
    hypotheses: Transcripts
    score: Score
    interval: Interval


@dataclass(frozen=True)
class Result:
    decode: DecodeDir
    setting: Setting
    errors: Errors
    details: Details | None
    time: Time | None


def decode_folders(exp: Path) -> list[Path]:
    """Without the first passes of speaker-adapted decoding."""
    folders = [exp / "decode", *sorted(exp.glob("decode_*"))]
    return [folder for folder in folders if folder.is_dir() and folder.suffix != ".si"]


def read_results(exp: Path, notes: Notes) -> dict[str, Result]:
    """By the name of the decode directory."""
    folders = decode_folders(exp)
    if not folders:
        notes.add(f"{exp}: not decoded, so it has no error rates; run steps/decode.sh")
    on_dev = notes.attempt(DecodeDir(exp / DEV).best_setting) if exp / DEV in folders else None
    results = {f.name: notes.attempt(_read_result, DecodeDir(f), on_dev, notes) for f in folders}
    return {name: result for name, result in results.items() if result}


def _read_result(decode: DecodeDir, on_dev: Setting | None, notes: Notes) -> Result:
    setting = on_dev or decode.best_setting()
    errors = decode.errors(setting)
    if not errors.words:
        raise InputError("no words were scored; check the transcripts", decode.wer_file(setting))
    if on_dev is None:
        notes.add(f"{decode.path}: no scored dev set; its own best setting flatters it")
    if "[PARTIAL]" in decode.wer_line(setting):
        notes.add(f"{decode.path}: some utterances have no lattice")
    details = notes.attempt(_read_details, decode, setting, errors)
    return Result(decode, setting, errors, details, notes.attempt(time_of, [decode.path / "log"]))


def _read_details(decode: DecodeDir, setting: Setting, errors: Errors) -> Details:
    references, hypotheses = scored_transcripts(decode, setting)
    for skip_absent in (False, True):  # Kaldi leaves out the utterances that have no lattice
        score = Score.of(references, hypotheses, skip_absent)
        if (score.errors.words, score.errors.total) == (errors.words, errors.total):
            counted = {key: references[key] for key in score.by_utterance}
            return Details(counted, hypotheses, score, error_interval(score))
    problem = f"does not give the counts of {decode.wer_file(setting).name}; score again"
    raise InputError(problem, decode.hypotheses_file(setting))
