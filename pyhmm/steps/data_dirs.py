"""Steps that check, mend, copy and split data directories."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from pyhmm.corpus.data_dir import DataDir
from pyhmm.corpus.lists import split_evenly
from pyhmm.corpus.tables import Tables
from pyhmm.corpus.validate import fix, validate
from pyhmm.errors import InputError
from pyhmm.files import require_file
from pyhmm.steps.framework import checks
from pyhmm.steps.framework.options import Names, Options, OutputOptions, option, switch
from pyhmm.steps.framework.outputs import DATA
from pyhmm.steps.framework.step import step

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class LeniencyOptions(Options):
    no_spk_sort: bool = switch("say nothing if speakers and utterances sort differently")
    non_print: bool = switch("allow control characters in text")


@dataclass(frozen=True, kw_only=True)
class ValidateOptions(LeniencyOptions):
    no_feats: bool = switch("feats.scp may be absent")
    no_text: bool = switch("text may be absent")
    no_wav: bool = switch("wav.scp may be absent")


@step(ValidateOptions)
def validate_data_dir(data: Annotated[Path, "data directory"], options: ValidateOptions) -> Path:
    """Check a data directory, and return it. The last problem is raised, and any others logged."""
    absent = {"feats.scp": options.no_feats, "text": options.no_text, "wav.scp": options.no_wav}
    _validate(data, [name for name, is_allowed in absent.items() if is_allowed], options)
    return data


def _validate(data: Path, optional: list[str], options: LeniencyOptions) -> None:
    found = validate(
        require_file(data, "give a data directory"),
        optional,
        speaker_order=not options.no_spk_sort,
        printable=not options.non_print,
    )
    for note in found.notes:
        log.warning("matters only to Kaldi: %s", note)
    for problem in found.problems[:-1]:
        log.error("error: %s", problem)
    if found.problems:
        raise found.problems[-1]
    log.info("%s is valid", data)


@dataclass(frozen=True, kw_only=True)
class FixOptions(Options):
    utt_extra_files: Names = option((), "more files that are keyed by utterance", checks.names)
    spk_extra_files: Names = option((), "more files that are keyed by speaker", checks.names)


@step(FixOptions)
def fix_data_dir(data: Annotated[Path, "data directory"], options: FixOptions) -> Path:
    """Sort a data directory's files, and drop the utterances that some of them lack.

    The old version of each file that changes is kept in `.backup`. Returns `data`.
    """
    fix(data, options.utt_extra_files, options.spk_extra_files)
    return data


def _affix(value: object) -> str:
    if any(character.isspace() for character in checks.text(value)):
        raise checks.BadValue(f'expected no white space, not "{value}"')
    return str(value)


@dataclass(frozen=True, kw_only=True)
class CopyOptions(LeniencyOptions, OutputOptions):
    utt_prefix: str = option("", "put before each utterance id", _affix)
    utt_suffix: str = option("", "put after each utterance id", _affix)
    spk_prefix: str = option("", "put before each speaker id", _affix)
    spk_suffix: str = option("", "put after each speaker id", _affix)


@step(CopyOptions, writes={"out": DATA})
def copy_data_dir(
    source: Annotated[Path, "data directory"],
    out: Annotated[Path, "new data directory"],
    options: CopyOptions,
) -> Path:
    """Copy a data directory, renaming its utterances and speakers if asked.

    The copy is then checked as by `validate_data_dir`. Returns `out`.
    """
    data = DataDir.read(source)
    if out.resolve() == source.resolve():
        raise InputError("this is also the source; write the copy elsewhere", out)
    tables = Tables.read(data).subset(data.utterances)
    if (options.utt_prefix or options.utt_suffix) and "utt2uniq" not in tables.rows:
        tables = tables.with_table("utt2uniq", {key: key for key in data.utterances})
    utterances = {key: options.utt_prefix + key + options.utt_suffix for key in data.utterances}
    speakers = {key: options.spk_prefix + key + options.spk_suffix for key in data.utterances_of}
    tables.renamed(utterances, speakers).write(out)
    _validate(out, ["feats.scp", "text", "wav.scp"], options)
    return out


@dataclass(frozen=True, kw_only=True)
class SplitOptions(Options):
    parts: int = option(4, "N, the number of parts", checks.positive)
    per_utt: bool = switch("ignore speakers; write splitNutt")


@step(SplitOptions)
def split_data(data: Annotated[Path, "data directory"], options: SplitOptions) -> list[Path]:
    """Split a data directory by speaker into its `splitN/1` to `N`, and return those.

    pyhmm's own steps need no split; Kaldi's do.
    """
    whole = DataDir.read(data)
    if options.parts > len(whole.utterances):
        raise InputError(f"it has only {len(whole.utterances)} utterances; use fewer parts", data)
    if options.per_utt:
        parts = split_evenly(whole.utterances, options.parts)
        folder = data / f"split{options.parts}utt"
    else:
        parts = whole.split(options.parts)
        folder = data / f"split{options.parts}"
    tables = Tables.read(whole)
    places = [folder / str(number) for number in range(1, options.parts + 1)]
    for place, utterances in zip(places, parts, strict=True):
        tables.subset(utterances).write(place)
    return places
