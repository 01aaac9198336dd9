"""Writing a set of models as one HTK file."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from pyhmm.arrays import Floats
from pyhmm.errors import InputError
from pyhmm.formats.htk._hmm_records import VARIANCE_FLOOR, Hmm, HmmSet
from pyhmm.formats.htk._hmm_scanner import KEYWORDS
from pyhmm.formats.htk.names import quote

_CODES = {keyword: code for code, keyword in KEYWORDS.items()}
_LARGEST_COUNT = 2**15 - 1
_LONGEST_NAME = 255


def encode_hmm_set(hmm_set: HmmSet, binary: bool = False) -> bytes:
    """Every state and matrix is a macro, as is each Gaussian or covariance with several users."""
    return _Writer(hmm_set, binary).encode()


class _Output:
    def __init__(self, binary: bool) -> None:
        self.parts: list[bytes] = []
        self._binary = binary

    def text(self, line: str) -> None:
        self.parts.append(f"{line}\n".encode())

    def macro(self, kind: str, name: str) -> None:
        if len(name.encode()) > _LONGEST_NAME:
            raise InputError(f'"{name}" is over HTK\'s limit of {_LONGEST_NAME} bytes; shorten it')
        self.text(f"{kind} {quote(name)}")

    def keyword(self, keyword: str, *counts: int, rows: Sequence[ArrayLike] = ()) -> None:
        if max(counts, default=0) > _LARGEST_COUNT:
            cause = f"{keyword} {max(counts)} is over HTK's limit of {_LARGEST_COUNT}"
            raise InputError(f"{cause}; train a smaller model")
        if self._binary:
            self.parts.append(b":%c%b" % (_CODES[keyword], np.array(counts, ">i2").tobytes()))
            self.parts.extend(np.asarray(row, ">f4").tobytes() for row in rows)
            return
        lines = [" ".join([keyword, *map(str, counts)]), *map(_format_row, rows)]
        self.text(("" if keyword in ("<MIXTURE>", "<GCONST>") else "\n").join(lines))


class _Writer:
    def __init__(self, hmm_set: HmmSet, binary: bool) -> None:
        self._set = hmm_set
        self._out = _Output(binary)
        self._dimension = hmm_set.means.shape[1]
        self._full = hmm_set.covariances.ndim == 3
        self._covariance_macro = "~i" if self._full else "~v"
        self._state_names = _name_states(hmm_set.state_names)
        self._shared_gaussians = np.bincount(hmm_set.state_gaussians) > 1
        used = np.unique(hmm_set.state_gaussians)
        self._shared_covariances = np.bincount(hmm_set.covariance_of[used]) > 1
        self._constants = self._dimension * np.log(2 * np.pi) + _log_dets(hmm_set.covariances)

    def encode(self) -> bytes:
        self._options()
        for index, matrix in enumerate(self._set.matrices):
            self._out.macro("~t", f"T_{index}")
            self._out.keyword("<TRANSP>", len(matrix), rows=list(matrix))
        for index in np.flatnonzero(self._shared_covariances).tolist():
            self._out.macro(self._covariance_macro, f"V_{index}")
            self._covariance(index)
        for index in np.flatnonzero(self._shared_gaussians).tolist():
            self._out.macro("~m", f"M_{index}")
            self._gaussian(index)
        for index, name in enumerate(self._state_names):
            self._out.macro("~s", name)
            self._state(index)
        for name, hmm in self._set.hmms.items():
            self._out.macro("~h", name)
            self._hmm(hmm)
        return b"".join(self._out.parts)

    def _options(self) -> None:
        self._out.text("~o")
        self._out.keyword("<STREAMINFO>", 1, self._dimension)
        self._out.keyword("<VECSIZE>", self._dimension)
        self._out.text(f"<NULLD><{self._set.parameter_kind}><{'FULLC' if self._full else 'DIAGC'}>")
        if (transform := self._set.input_transform) is not None:
            size = self._dimension
            self._out.text(f"<INPUTXFORM> <MMFIDMASK> * <{self._set.parameter_kind}>")
            self._out.text(f"<LINXFORM> <VECSIZE> {size} <BLOCKINFO> 1 {size} <BLOCK> 1")
            self._out.keyword("<XFORM>", size, size, rows=list(transform))
        if self._set.variance_floor is not None:
            self._out.macro("~v", VARIANCE_FLOOR)
            self._out.keyword("<VARIANCE>", self._dimension, rows=[self._set.variance_floor])

    def _covariance(self, index: int) -> None:
        covariance = self._set.covariances[index]
        if self._full:
            rows = [row[start:] for start, row in enumerate(np.linalg.inv(covariance))]
            self._out.keyword("<INVCOVAR>", self._dimension, rows=rows)
        else:
            self._out.keyword("<VARIANCE>", self._dimension, rows=[covariance])

    def _gaussian(self, index: int) -> None:
        self._out.keyword("<MEAN>", self._dimension, rows=[self._set.means[index]])
        covariance = int(self._set.covariance_of[index])
        if self._shared_covariances[covariance]:
            self._out.macro(self._covariance_macro, f"V_{covariance}")
        else:
            self._covariance(covariance)
        self._out.keyword("<GCONST>", rows=[[self._constants[covariance]]])

    def _state(self, index: int) -> None:
        start, end = self._set.state_offsets[index : index + 2].tolist()
        if end - start > 1:
            self._out.keyword("<NUMMIXES>", end - start)
        for number, member in enumerate(range(start, end), 1):
            if end - start > 1:
                self._out.keyword("<MIXTURE>", number, rows=[[self._set.weights[member]]])
            gaussian = int(self._set.state_gaussians[member])
            if self._shared_gaussians[gaussian]:
                self._out.macro("~m", f"M_{gaussian}")
            else:
                self._gaussian(gaussian)

    def _hmm(self, hmm: Hmm) -> None:
        self._out.keyword("<BEGINHMM>")
        self._out.keyword("<NUMSTATES>", len(hmm.states) + 2)
        for number, state in enumerate(hmm.states, 2):
            self._out.keyword("<STATE>", number)
            self._out.macro("~s", self._state_names[state])
        self._out.macro("~t", f"T_{hmm.matrix}")
        self._out.keyword("<ENDHMM>")


def _format_row(row: ArrayLike) -> str:
    values = np.asarray(row, np.float32).tolist()
    return " %.8e" * len(values) % tuple(values)  # nine digits keep every bit of a float32


def _log_dets(covariances: Floats) -> Floats:
    if covariances.ndim == 3:
        return np.linalg.slogdet(covariances)[1]
    return np.log(covariances).sum(axis=1)


def _name_states(names: Sequence[str]) -> list[str]:
    """A name of its own for each state that has none, or that repeats an earlier one."""
    reserved = set(names)
    unique: dict[str, None] = {}
    for index, name in enumerate(names):
        if not name or name in unique:
            name = f"S_{index}"
            while name in reserved:
                name += "_"
        unique[name] = None
    return list(unique)
