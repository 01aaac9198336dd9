"""The step that scores lattices as Kaldi does."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from pyhmm.corpus.data_dir import DataDir
from pyhmm.errors import InputError
from pyhmm.scoring.decode_dir import DecodeDir, Setting
from pyhmm.scoring.sweep import write_best, write_scores, write_stats
from pyhmm.scoring.vocabulary import Vocabulary
from pyhmm.steps.framework import checks
from pyhmm.steps.framework.options import Converted, LauncherOptions, OutputOptions, option
from pyhmm.steps.framework.outputs import SCORES
from pyhmm.steps.framework.running import Call
from pyhmm.steps.framework.step import step

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class ScoreResult:
    """A decode directory's word errors, at one LM weight and word insertion penalty."""

    wer: float  # in per cent
    words: int  # in the transcripts
    insertions: int
    deletions: int
    substitutions: int
    lm_weight: int
    word_ins_penalty: float


def _penalties(value: object) -> tuple[str, ...]:
    """Checked, but kept as typed, since they are part of file names."""
    if isinstance(value, str):
        value = value.replace(",", " ").split()
    typed = tuple(map(str, value)) if isinstance(value, Iterable) else (str(value),)
    if not typed or "_" in "".join(typed):
        raise checks.BadValue('expected numbers, as "0.0,0.5"')
    for each in typed:
        checks.finite(each)
    return typed


@dataclass(frozen=True, kw_only=True)
class SweepOptions(LauncherOptions, OutputOptions):
    min_lmwt: int = option(7, "lowest LM weight", checks.positive)
    max_lmwt: int = option(17, "highest LM weight", checks.positive)
    word_ins_penalty: Converted[str | float | Iterable[float], tuple[str, ...]] = option(
        "0.0,0.5,1.0", "penalties to try", _penalties
    )
    decode_mbr: bool = option(False, "score the words of least risk, not the best path")
    beam: float = option(6.0, "pruning before risks and confidences", checks.positive_number)
    stats: bool = option(True, "write scoring_kaldi/wer_details")
    stage: int = option(0, "1 reuses the wer files")
    iter: str = option("final", "the model that decoded, where one is needed")


def scoring_log(call: Call) -> Path:
    if not call.decode.is_dir():
        raise InputError("no such directory; run steps/decode.sh", call.decode)
    return call.decode / "scoring_kaldi/log/score.log"


@step(SweepOptions, writes={"decode": SCORES}, log=scoring_log)
def score_kaldi(
    data: Annotated[Path, "data directory with the transcripts"],
    lang: Annotated[Path, "lang or graph directory"],
    decode: Annotated[Path, "directory with lat.N.gz"],
    options: SweepOptions,
) -> ScoreResult:
    """Score lattices over a range of LM weights and word insertion penalties.

    Writes wer_LMWT_PENALTY and scoring_kaldi/ in `decode`, and returns the best result.
    For a test set, `score` takes the setting that was best on dev.
    """
    scored = DecodeDir(decode)
    return result_at(scored, sweep(data, lang, scored, options))


def sweep(
    data: Path, lang: Path, decode: DecodeDir, options: SweepOptions, also: Setting | None = None
) -> Setting:
    """Score the range of the options and the setting `also`, and return the best."""
    if options.min_lmwt > options.max_lmwt:
        raise InputError("--min-lmwt is above --max-lmwt; set both")
    weights = range(options.min_lmwt, options.max_lmwt + 1)
    grid = [Setting(weight, penalty) for penalty in options.word_ins_penalty for weight in weights]
    settings = list(dict.fromkeys([*grid, also] if also else grid))
    if options.stage <= 0:
        vocabulary = Vocabulary(lang / "words.txt")
        beam = options.beam if options.decode_mbr else None
        write_scores(decode, data / "text", vocabulary, settings, beam)
        decode.record_data_dir(data)
    best = write_best(decode, settings)
    if options.stats:
        write_stats(decode, best, DataDir.read(data).speaker_of)
    return best


def result_at(decode: DecodeDir, setting: Setting) -> ScoreResult:
    """What the setting's wer file says, which is also logged."""
    log.info("%s %s", decode.wer_line(setting), decode.wer_file(setting))
    errors = decode.errors(setting)
    return ScoreResult(
        wer=errors.percent,
        words=errors.words,
        insertions=errors.insertions,
        deletions=errors.deletions,
        substitutions=errors.substitutions,
        lm_weight=setting.lm_weight,
        word_ins_penalty=float(setting.penalty),
    )
