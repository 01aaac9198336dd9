"""Computing and storing the CMVN statistics of a data directory."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pyhmm.corpus.data_dir import DataDir, write_table
from pyhmm.errors import InputError
from pyhmm.features.source import base_dim, load_checked, open_features
from pyhmm.features.transforms import cmvn_stats
from pyhmm.formats.kaldi.table import encode_matrix, table_writer

log = logging.getLogger(__name__)


def make_cmvn(data: DataDir, folder: Path, fake_dims: Sequence[int] | None = ()) -> None:
    """Write each speaker's statistics. They leave `fake_dims` unnormalised; None means all."""
    script, utterances = open_features(data)
    dim = base_dim(script, utterances)
    fake = list(range(dim) if fake_dims is None else fake_dims)
    if not all(0 <= index < dim for index in fake):
        raise InputError(f"--fake-dims is out of range; give dimensions from 0 to {dim - 1}")
    archive = folder.absolute() / f"cmvn_{data.path.resolve().name}.ark"
    places = {}
    with table_writer(archive, encode_matrix) as writer:
        for speaker, group in sorted(data.utterances_of.items()):
            stats = np.zeros((2, dim + 1))
            if fake_dims is None:
                stats[0, -1] = 1
            else:
                matrices = (load_checked(script, key, dim) for key in group if key in script)
                stats += sum(cmvn_stats(matrix) for matrix in matrices if len(matrix))
            if num_frames := stats[0, -1]:
                stats[0, fake] = 0  # a mean of 0
                stats[1, fake] = num_frames  # and a variance of 1
                places[speaker] = f"{archive}:{writer.write(speaker, stats)}"
            else:
                log.warning('speaker "%s" has no features', speaker)
    write_table(archive.with_suffix(".scp"), places)
    write_table(data.path / "cmvn.scp", places)
    log.info("%s: statistics of %d speakers", data.path, len(places))
