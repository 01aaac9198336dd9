"""Steps that make a data directory of part of another, or of several."""

import logging
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Annotated

from pyhmm.corpus import subset
from pyhmm.corpus.combine import combine
from pyhmm.corpus.data_dir import DataDir
from pyhmm.corpus.tables import Tables
from pyhmm.corpus.validate import complete_only
from pyhmm.errors import InputError
from pyhmm.formats.keyed import read_entries
from pyhmm.steps.framework import checks
from pyhmm.steps.framework.options import Names, OptionalPath, OutputOptions, option, switch
from pyhmm.steps.framework.outputs import DATA
from pyhmm.steps.framework.step import step

log = logging.getLogger(__name__)
_WAYS = ("first", "last", "shortest", "per_spk", "speakers", "spk_list", "utt_list")


@dataclass(frozen=True, kw_only=True)
class SubsetOptions(OutputOptions):
    count: int | None = option(None, "how many, unless a list is given", checks.positive)
    first: bool = switch("the first COUNT")
    last: bool = switch("the last COUNT")
    shortest: bool = switch("the COUNT with the fewest frames")
    per_spk: bool = switch("up to COUNT of each speaker")
    speakers: bool = switch("enough whole speakers to reach COUNT")
    spk_list: OptionalPath = option(None, "file of the speakers to keep", checks.path)
    utt_list: OptionalPath = option(None, "file of the utterances to keep", checks.path)


@step(SubsetOptions, writes={"out": DATA})
def subset_data_dir(
    source: Annotated[Path, "data directory"],
    out: Annotated[Path, "new data directory"],
    options: SubsetOptions,
) -> Path:
    """Copy some of a data directory's utterances; by default, evenly spaced ones. Returns `out`."""
    ways = ["--" + way.replace("_", "-") for way in _WAYS if getattr(options, way)]
    if len(ways) > 1:
        raise InputError(f"{ways[1]} is not allowed with {ways[0]}; give one")
    data = DataDir.read(source)
    if out.resolve() == source.resolve():
        raise InputError("this is also the source; write the subset elsewhere", out)
    kept = Tables.read(data).subset(_chosen(data, options)).write(out)
    log.info("%s: %d of %d utterances", out, len(kept.utterances), len(data.utterances))
    return out


def _chosen(data: DataDir, options: SubsetOptions) -> list[str]:
    listing = options.spk_list or options.utt_list
    if listing is None and options.count is not None:
        return _counted(data, options.count, options)
    if listing is None or options.count is not None:
        raise InputError("cannot tell what to keep; give a count or a list, but not both")
    listed = {entry.key for entry in read_entries(listing)}
    if options.spk_list:
        return [key for key, speaker in data.speaker_of.items() if speaker in listed]
    return [key for key in data.speaker_of if key in listed]


def _counted(data: DataDir, count: int, options: SubsetOptions) -> list[str]:
    if count > len(data.utterances):
        raise InputError(f"it has only {len(data.utterances)} utterances; ask for fewer", data.path)
    if options.first:
        return data.utterances[:count]
    if options.last:
        return data.utterances[-count:]
    if options.shortest:
        return subset.shortest(data, count)
    if options.per_spk:
        return subset.per_speaker(data, count)
    if options.speakers:
        return subset.whole_speakers(data, count)
    return subset.spread(data.utterances, count)


@dataclass(frozen=True, kw_only=True)
class CombineOptions(OutputOptions):
    extra_files: Names = option((), "more files that are keyed by utterance", checks.names)
    skip_fix: bool = option(False, "keep the utterances that some files lack")


@step(CombineOptions, writes={"out": DATA})
def combine_data(
    out: Annotated[Path, "new data directory"],
    sources: Annotated[list[Path], "data directories"],
    options: CombineOptions,
) -> Path:
    """Join data directories into one, with the files that all of them have. Returns `out`."""
    parts = [(path, Tables.read(DataDir.read(path), options.extra_files)) for path in sources]
    tables = combine(parts)
    if "feats.scp" in tables.rows:
        _check_features(sources)
    data = (tables if options.skip_fix else complete_only(tables)).write(out)
    log.info("%s: %d utterances", out, len(data.utterances))
    return out


def _check_features(sources: list[Path]) -> None:
    from pyhmm.features.records import read_record  # which loads the audio libraries

    records = [(path, record) for path in sources if (record := read_record(path))]
    for (earlier, wanted), (path, found) in pairwise(records):
        if difference := found.difference(wanted):
            here, there = difference
            problem = f"its features were made with {here} but those of {earlier} with {there}"
            raise InputError(f"{problem}; make them with the same options", path)
