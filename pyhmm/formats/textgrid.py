"""Praat's TextGrid files."""

import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from praatio import textgrid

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
