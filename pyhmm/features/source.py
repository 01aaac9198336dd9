"""A data directory's features, as a model's front end delivers them."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from pathlib import Path

import numpy as np

from pyhmm.arrays import Floats
from pyhmm.corpus.data_dir import DataDir
from pyhmm.errors import InputError
from pyhmm.features.front_end import FrontEnd
from pyhmm.features.records import read_record
from pyhmm.features.transforms import apply_transform
from pyhmm.files import require_file
from pyhmm.formats.kaldi.jobs import job_archives
from pyhmm.formats.kaldi.table import MatrixScript, read_matrix, read_table
from pyhmm.formats.text import read_text

_REMAKE = "make the features again with the model's options"
_REDO_CMVN = "run steps/compute_cmvn_stats.sh"


class FeatureSource:
    """Threads may share one. `dim` is the model's dimension, to check the features against.

    `transform_dir` holds Kaldi's fMLLR transforms, trans.1 and so on.
    """

    def __init__(
        self,
        data: DataDir,
        front_end: FrontEnd,
        dim: int | None = None,
        transform_dir: Path | None = None,
    ) -> None:
        self.data = data
        self.front_end = front_end
        self._base, self.utterances = open_features(data)
        _check_extraction(data, front_end)
        self._steps = front_end.fitted_to(data)
        self.frame_shift = read_frame_shift(data.path)
        self._base_dim = base_dim(self._base, self.utterances)
        self.dim = self._checked_dim(dim)
        self._stats = self._read_cmvn() if front_end.cmvn.norm_means else {}
        # By speaker or by utterance.
        self.transforms: Mapping[str, Floats] = (
            self._read_fmllr(transform_dir) if transform_dir else {}
        )

    def portable(self) -> tuple[DataDir, FrontEnd, dict[str, Floats]]:
        return self.data, self.front_end, dict(self.transforms)

    @classmethod
    def restore(
        cls, data: DataDir, front_end: FrontEnd, transforms: dict[str, Floats]
    ) -> "FeatureSource":
        return cls(data, front_end).with_transforms(transforms)

    def with_transforms(self, transforms: Mapping[str, Floats]) -> "FeatureSource":
        changed = copy(self)
        changed.transforms = transforms
        return changed

    def with_front_end(self, front_end: FrontEnd) -> "FeatureSource":
        """One that differs only in the values of its transform."""
        changed = copy(self)
        changed.front_end = front_end
        changed._steps = replace(self._steps, transform=front_end.transform)
        return changed

    def num_frames(self, utterance: str) -> int:
        return self._base.shape(utterance)[0]

    def load(self, utterance: str) -> Floats:
        """(T, dim) float32 features, C-contiguous."""
        return self.adapted(utterance, self.load_plain(utterance))

    def load_plain(self, utterance: str) -> Floats:
        """Without the speaker's transform."""
        base = load_checked(self._base, utterance, self._base_dim)
        if not len(base):
            return np.zeros((0, self.dim), np.float32)
        return self._steps.apply(base, self._stats.get(self.data.speaker_of[utterance]))

    def adapted(self, utterance: str, plain: Floats) -> Floats:
        if not self.transforms:
            return plain
        speaker = self.data.speaker_of[utterance]
        return apply_transform(
            plain, self.transforms[speaker if speaker in self.transforms else utterance]
        )

    def _checked_dim(self, wanted: int | None) -> int:
        dim = self._steps.output_dim(self._base_dim)
        found = f"the features have dimension {self._base_dim}"
        cure = self._steps.cure_for_dimension(_REMAKE)
        if dim is None:
            problem = f"{found}, which the model's front end does not take"
            raise InputError(f"{problem}; {cure}", self._base.path)
        if wanted not in (None, dim):
            problem = f"{found} ({dim} after the front end) but the model needs {wanted}"
            raise InputError(f"{problem}; {cure}", self._base.path)
        return dim

    def _read_cmvn(self) -> dict[str, Floats]:
        script = MatrixScript(require_file(self.data.path / "cmvn.scp", _REDO_CMVN))
        table = {}
        for speaker in dict.fromkeys(self.data.speaker_of[key] for key in self.utterances):
            if speaker not in script:
                raise InputError(f'speaker "{speaker}" is missing; {_REDO_CMVN}', script.path)
            stats = table[speaker] = script[speaker]
            fits = stats.shape == (2, self._base_dim + 1)
            if not (fits and stats[0, -1] >= 1 and np.isfinite(stats).all()):
                problem = f'the statistics of "{speaker}" hold NaN or are not of these features'
                raise script.error(speaker, f"{problem}; {_REDO_CMVN}")
        return table

    def _read_fmllr(self, folder: Path) -> dict[str, Floats]:
        cure = "give the directory where this data was aligned or decoded with fMLLR"
        table: dict[str, Floats] = {}
        for path in job_archives(folder, "trans", cure, suffix=""):
            for key, matrix in read_table(path, read_matrix):
                fits = matrix.shape in ((self.dim, self.dim), (self.dim, self.dim + 1))
                if not (fits and np.isfinite(matrix).all()):
                    raise InputError(f'the transform of "{key}" does not fit; {cure}', path)
                table[key] = matrix.astype(np.float32)
        for utterance in self.utterances:
            speaker = self.data.speaker_of[utterance]
            if speaker not in table and utterance not in table:
                raise InputError(f'speaker "{speaker}" has no transform; {cure}', folder)
        return table


def open_features(data: DataDir) -> tuple[MatrixScript, list[str]]:
    """The base features, and the utterances that have them."""
    script = MatrixScript(require_file(data.path / "feats.scp", "run steps/make_mfcc.sh"))
    utterances = [utterance for utterance in data.utterances if utterance in script]
    if not utterances:
        raise InputError("no utterance of utt2spk is here; run steps/make_mfcc.sh", script.path)
    return script, utterances


def base_dim(script: MatrixScript, utterances: list[str]) -> int:
    for rows, columns in map(script.shape, utterances):
        if rows and columns:
            return columns
    raise InputError("every matrix is empty; run steps/make_mfcc.sh", script.path)


def load_checked(script: MatrixScript, utterance: str, dim: int) -> Floats:
    matrix = script[utterance]
    if len(matrix) and matrix.shape[1] != dim:
        problem = f'"{utterance}" has dimension {matrix.shape[1]} but others have {dim}'
        raise script.error(utterance, f"{problem}; make all the features with the same options")
    if not np.isfinite(matrix).all():
        problem = f'the features of "{utterance}" hold NaN or infinity'
        raise script.error(utterance, f"{problem}; make them again, or remove the utterance")
    return matrix


def read_frame_shift(data: Path) -> float:
    """In seconds; 0.01 where the data directory does not say."""
    path = data / "frame_shift"
    if not path.exists():
        return 0.01
    try:
        if 0 < (seconds := float(read_text(path))) < 10:
            return seconds
    except ValueError:
        pass
    raise InputError("not a frame shift; write it in seconds, such as 0.01", path)


def _check_extraction(data: DataDir, front_end: FrontEnd) -> None:
    found = read_record(data.path)
    wanted = front_end.extraction
    if found and wanted and (difference := found.difference(wanted)):
        problem = "the features were made with {} but the model's with {}".format(*difference)
        raise InputError(f"{problem}; {_REMAKE}", data.path)
