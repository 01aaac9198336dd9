"""The `ali.N.gz` archives of an experiment directory."""

import logging
from pathlib import Path

import numpy as np

from pyhmm.arrays import Floats, Ints
from pyhmm.corpus.data_dir import write_table
from pyhmm.errors import InputError
from pyhmm.features.source import FeatureSource
from pyhmm.files import write_bytes, write_lines
from pyhmm.formats.kaldi.jobs import finish_archives, job_archives
from pyhmm.formats.kaldi.stream import Writer
from pyhmm.formats.kaldi.table import (
    encode_int_vector,
    encode_matrix,
    read_int_vector,
    read_table,
    table_writer,
)
from pyhmm.model.model import Model
from pyhmm.train.alignment import Alignment, by_utterance
from pyhmm.train.scenes import likeliest_scenes
from pyhmm.train.speech import TranscribedSpeech

log = logging.getLogger(__name__)
_ALIGN = "run steps/align_si.sh"


def write_alignment(
    folder: Path, speech: TranscribedSpeech, model: Model, alignment: Alignment
) -> None:
    """One archive a job, split as Kaldi splits the data. What failed is listed, not fatal."""
    aligned = by_utterance(speech, alignment)
    parts = speech.data.split(speech.jobs)
    for job, utterances in enumerate(parts, 1):
        with table_writer(folder / f"ali.{job}.gz", encode_int_vector) as archive:
            for utterance in filter(aligned.__contains__, utterances):
                archive.write(utterance, aligned[utterance])
    finish_archives(folder, "ali", len(parts))
    write_transforms(folder, speech.source, len(parts))
    if model.states.num_scenes > 1:
        write_table(folder / "utt2scene", likeliest_scenes(speech, model, alignment))
    failed = [u for u in speech.data.utterances if u not in aligned]
    write_lines(folder / "unaligned.txt", failed)
    note = f"; {len(failed)} skipped, listed in unaligned.txt" if failed else ""
    log.info("aligned %d of %d utterances%s", len(aligned), len(speech.data.utterances), note)


def write_transforms(folder: Path, source: FeatureSource, jobs: int) -> None:
    """`trans.N`, for the speakers of each job. Any that were there before are removed."""
    for stale in folder.glob("trans.[0-9]*"):
        stale.unlink()
    transforms = source.transforms
    if not transforms:
        return
    speaker_of = source.data.speaker_of
    for job, utterances in enumerate(source.data.split(jobs), 1):
        keys = {key for u in utterances for key in (u, speaker_of[u]) if key in transforms}
        with table_writer(folder / f"trans.{job}", encode_matrix) as archive:
            for key in sorted(keys):
                archive.write(key, transforms[key])


def alignment_jobs(folder: Path) -> int:
    return len(job_archives(folder, "ali", _ALIGN))


def read_alignment(folder: Path, speech: TranscribedSpeech, model: Model) -> Alignment:
    """`model` is the one that the alignments were made with."""
    alignment = [np.zeros(shard.num_frames, np.int32) for shard in speech.shards]
    places: dict[str, Ints] = {}
    for shard, ids in zip(speech.shards, alignment, strict=True):
        places.update(shard.split(ids))
    for path in job_archives(folder, "ali", _ALIGN):
        for utterance, ids in read_table(path, read_int_vector):
            if utterance in places and len(ids):
                _check(ids, len(places[utterance]), model, utterance, path)
                places[utterance][:] = ids
    if not any(ids.any() for ids in alignment):
        problem = f"no utterance of {speech.data.path} is aligned here"
        raise InputError(f"{problem}; run steps/align_si.sh on that data", folder)
    return alignment


def _check(ids: Ints, frames: int, model: Model, utterance: str, path: Path) -> None:
    transitions = model.transitions
    if len(ids) != frames:
        problem = f"has {len(ids)} frames but its features have {frames}"
    elif ids.min() < 1 or ids.max() > transitions.num_ids:
        problem = "was aligned with another model than the one beside it"
    elif transitions.is_self_loop[ids[0]]:
        problem = "was aligned with --reorder=false"
    else:
        return
    raise InputError(f'"{utterance}" {problem}; run steps/align_si.sh again', path)


def write_occupancies(folder: Path, occupancies: Floats) -> None:
    """`final.occs`, from which Kaldi's programs mix up."""
    writer = Writer()
    writer.vector(occupancies.astype(np.float32))
    write_bytes(folder / "final.occs", writer.getvalue())
