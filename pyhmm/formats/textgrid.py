"""Praat's TextGrid files."""

import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from praatio import textgrid
from praatio.utilities.errors import PraatioException

from pyhmm.files import copy_file

Interval = tuple[float, float, str]  # start and end in seconds, and a label


def write_textgrid(path: Path, tiers: Mapping[str, Sequence[Interval]], duration: float) -> None:
    """Interval tiers in the long text form. The gaps become intervals with empty labels."""
    grid = textgrid.Textgrid(0, duration)
    for name, intervals in tiers.items():
        grid.addTier(textgrid.IntervalTier(name, list(intervals), 0, duration))
    with tempfile.TemporaryDirectory() as folder:  # praatio writes only to a name
        draft = Path(folder, "draft")
        grid.save(str(draft), "long_textgrid", includeBlankSpaces=True)
        copy_file(draft, path)


def read_textgrid(path: Path) -> tuple[dict[str, list[Interval]], float]:
    """The labelled intervals of each tier, and the duration. ValueError if it has other things."""
    try:
        grid = textgrid.openTextgrid(str(path), False, reportingMode="silence")
        tiers = {
            tier.name: [(start, end, label) for start, end, label in tier.entries]
            for tier in grid.tiers
        }
    except (PraatioException, LookupError, TypeError, AttributeError) as error:
        raise ValueError(path) from error
    return tiers, grid.maxTimestamp
