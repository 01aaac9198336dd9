"""The grammar of HTK's HMM definition language."""

import re
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from pyhmm.arrays import Floats
from pyhmm.errors import InputError
from pyhmm.formats.htk._hmm_records import VARIANCE_FLOOR, Hmm, Macros
from pyhmm.formats.htk._hmm_scanner import END, Scanner

T = TypeVar("T")

_PARAMETER_KIND = re.compile(
    r"<(WAVEFORM|LPC|LPREFC|LPCEPSTRA|LPDELCEP|IREFC|MFCC|FBANK|MELSPEC|USER|PLP)(_[ENDATCKZ0V])*>"
)
_ADAPTATION_MACROS = ("~a", "~b", "~f", "~g", "~j", "~r", "~x", "~y")
_PLAIN_OPTIONS = ("<NULLD>", "<DIAGC>", "<FULLC>", "<LLTC>")
_UNSUPPORTED = {
    **dict.fromkeys(["<POISSOND>", "<GAMMAD>", "<RELD>", "<GEND>"], "duration models"),
    **dict.fromkeys(["<DISCRETE>", "<DPROB>"], "discrete models"),
    **dict.fromkeys(["<XFORM>", "<XFORMC>", "~x"], "covariances held as transforms"),
    "<INVDIAGC>": "inverted variances",
    "<INPUTXFORM>": "input transforms",
    "<PARENTXFORM>": "semi-tied transforms",
    "<PROJSIZE>": "HLDA projections",
    "<USE>": "the macro files of HTK 1",
}
_SUM_TOLERANCE = 0.0101  # HTK accepts sums of probabilities from 0.99 to 1.01


class Parser:
    """Each method reads one construct into `macros`, and most return its index there."""

    def __init__(self, scanner: Scanner, macros: Macros) -> None:
        self._in = scanner
        self._macros = macros

    def read_file(self) -> None:
        bodies: dict[str, Callable[[], int]] = {
            "~h": self._hmm,
            "~s": self._state,
            "~m": self._gaussian,
            "~u": self._mean,
            "~v": self._variance,
            "~i": self._full_covariance,
            "~c": self._full_covariance,
            "~t": self._matrix,
            "~w": self._stream_weights,
            "~d": self._duration,
        }
        while (token := self._in.peek()) != END:
            if self._in.accept("~o"):
                self._macros.default_num_states = self._options()
            elif token in bodies:
                self._define(self._in.take(), self._in.name(), bodies[token])
            elif token == "<BEGINHMM>":
                self._define("~h", self._in.path.name, self._hmm)
            elif token in _ADAPTATION_MACROS:
                self._in.skip_to_model_macro()
            else:
                raise self._unexpected("a macro such as ~o or ~h")

    def _define(self, kind: str, name: str, body: Callable[[], int]) -> None:
        if (kind, name) in self._macros.named:
            raise self._in.error(f'{kind} "{name}" is defined twice; remove one definition')
        is_floor = (kind, name) == ("~v", VARIANCE_FLOOR)
        self._macros.named[kind, name] = self._variance(is_floor=True) if is_floor else body()

    def _lookup(self, kind: str, name: str) -> int:
        if (kind, name) not in self._macros.named:
            cure = "give the file that defines it first"
            raise self._in.error(f'{kind} "{name}" is not defined; {cure}')
        return self._macros.named[kind, name]

    def _shared(self, kind: str, body: Callable[[], int]) -> int:
        """A reference to a macro, or the same thing written out."""
        return self._lookup(kind, self._in.name()) if self._in.accept(kind) else body()

    def _unexpected(self, wanted: str) -> InputError:
        if self._in.peek() not in _UNSUPPORTED:
            return self._in.unexpected(wanted)
        token = self._in.take()
        return self._unsupported(f"{_UNSUPPORTED[token]} ({token})")

    def _unsupported(self, what: str) -> InputError:
        return self._in.error(f"{what} are not supported; use a model trained without them")

    def _options(self) -> int:
        """Returns the number of states, which is the one option that may differ between HMMs."""
        num_states = self._macros.default_num_states
        while True:
            if self._in.accept("<NUMSTATES>"):
                num_states = self._in.integer()
            elif self._in.accept("<VECSIZE>"):
                self._dimension()
            elif self._in.accept("<STREAMINFO>"):
                self._one_stream("<STREAMINFO>")
                self._dimension()
            elif self._in.accept("<HMMSETID>"):
                self._in.name()
            elif self._in.peek() in _PLAIN_OPTIONS:
                self._in.take()
            elif _PARAMETER_KIND.fullmatch(self._in.peek()):
                self._parameter_kind()
            else:
                return num_states

    def _parameter_kind(self) -> None:
        kind = self._in.take()[1:-1]
        known = self._macros.parameter_kind = self._macros.parameter_kind or kind
        if set(kind.split("_")) != set(known.split("_")):
            raise self._in.error(f"<{kind}> follows <{known}>; give the files of one model")

    def _one_stream(self, keyword: str) -> None:
        if (number := self._in.integer()) != 1:
            raise self._unsupported(f"several streams ({keyword} {number})")

    def _dimension(self) -> int:
        size = self._in.integer()
        known = self._macros.dimension = self._macros.dimension or size
        if size != known or size == 0:
            raise self._in.error(f"size {size} does not fit the model's vectors; correct the size")
        return size

    def _hmm(self) -> int:
        self._in.expect("<BEGINHMM>")
        size = self._options()
        if self._in.peek() != "<STATE>":
            raise self._unexpected("<STATE>")
        states: dict[int, int] = {}
        while self._in.accept("<STATE>"):
            number = self._in.integer()
            if not 1 < number < size or number in states:
                cause = f"state {number} is repeated or does not fit <NUMSTATES> {size}"
                raise self._in.error(f"{cause}; correct the number")
            states[number] = self._shared("~s", self._state)
        matrix = self._shared("~t", self._matrix)
        if len(states) != size - 2 or len(self._macros.matrices[matrix]) != size:
            cause = f"the states or the transition matrix do not fit <NUMSTATES> {size}"
            raise self._in.error(f"{cause}; correct the model")
        self._skip_duration()
        self._in.expect("<ENDHMM>")
        return _append(self._macros.hmms, Hmm(tuple(states[n] for n in range(2, size)), matrix))

    def _state(self) -> int:
        size = self._in.integer() if self._in.accept("<NUMMIXES>") else 1
        if self._in.peek() in ("~w", "<SWEIGHTS>"):
            index = self._shared("~w", self._stream_weights)
            if self._macros.stream_weights[index].tolist() != [1]:
                raise self._unsupported("stream weights other than 1 (<SWEIGHTS>)")
        if self._in.accept("<STREAM>"):
            self._one_stream("<STREAM>")
        mixture = self._tied_mixture(size) if self._in.accept("<TMIX>") else self._mixture(size)
        weights = [weight for _, weight in mixture]
        if not abs(sum(weights) - 1) <= _SUM_TOLERANCE or min(weights) < 0:
            if self._in.peek() == END:
                raise self._unexpected("<MIXTURE>")
            cause = f"a state's weights are negative or do not sum to 1 (sum {sum(weights):g})"
            raise self._in.error(f"{cause}; correct the state")
        self._skip_duration()
        gaussians = [gaussian for gaussian, weight in mixture if weight > 0]
        return _append(self._macros.states, (gaussians, [w for w in weights if w > 0]))

    def _mixture(self, size: int) -> list[tuple[int, float]]:
        if self._in.peek() != "<MIXTURE>":
            return [(self._shared("~m", self._gaussian), 1.0)]
        components: dict[int, tuple[int, float]] = {}
        while self._in.accept("<MIXTURE>"):
            number = self._in.integer()
            weight = float(self._in.floats(1)[0])
            if not 1 <= number <= size or number in components:
                cause = f"component {number} is repeated or does not fit <NUMMIXES> {size}"
                raise self._in.error(f"{cause}; correct the number")
            components[number] = (self._shared("~m", self._gaussian), weight)
        return [components[number] for number in sorted(components)]

    def _tied_mixture(self, size: int) -> list[tuple[int, float]]:
        stem = self._in.name()
        weights = self._in.repeated_floats(size)
        return [(self._lookup("~m", f"{stem}{n}"), weight) for n, weight in enumerate(weights, 1)]

    def _gaussian(self) -> int:
        if self._in.accept("<RCLASS>"):
            self._in.integer()
        mean = self._shared("~u", self._mean)
        token = self._in.peek()
        if token in ("~i", "~c", "<INVCOVAR>", "<LLTCOVAR>"):
            covariance = self._shared("~c" if token == "~c" else "~i", self._full_covariance)
        else:
            covariance = self._shared("~v", self._variance)
        if self._in.accept("<GCONST>"):  # it follows from the covariance
            self._in.floats(1)
        return _append(self._macros.gaussians, (mean, covariance))

    def _vector(self, keyword: str) -> Floats:
        if not self._in.accept(keyword):
            raise self._unexpected(keyword)
        return self._in.floats(self._dimension())

    def _mean(self) -> int:
        return _append(self._macros.mean_vectors, self._vector("<MEAN>"))

    def _variance(self, is_floor: bool = False) -> int:
        variance = self._vector("<VARIANCE>")
        if variance.min() <= 0 and not is_floor:
            raise self._in.error("a variance is not positive; train with a variance floor")
        return _append(self._macros.covariances, variance)

    def _full_covariance(self) -> int:
        """The file has the upper triangle of the inverse, or of the inverse's Cholesky factor."""
        is_factor = self._in.accept("<LLTCOVAR>")
        if not is_factor:
            self._in.expect("<INVCOVAR>")
        size = self._dimension()
        values = self._in.floats(size * (size + 1) // 2)
        upper = np.zeros((size, size))
        upper[np.triu_indices(size)] = values
        try:
            root = np.linalg.inv(upper if is_factor else np.linalg.cholesky(upper.T).T)
        except np.linalg.LinAlgError:
            message = "a covariance is not positive definite; train with a variance floor"
            raise self._in.error(message) from None
        return _append(self._macros.covariances, root @ root.T)

    def _matrix(self) -> int:
        self._in.expect("<TRANSP>")
        size = self._in.integer()
        if size < 3:
            raise self._in.error(f"<TRANSP> {size} has no emitting state; correct the size")
        matrix = self._in.floats(size * size).reshape(size, size)
        matrix[-1] = 0  # HTK ignores the exit state's row
        if matrix.min() < 0 or np.abs(matrix[:-1].sum(axis=1) - 1).max() > _SUM_TOLERANCE:
            cause = "a row of transition probabilities is negative or does not sum to 1"
            raise self._in.error(f"{cause}; correct the matrix")
        return _append(self._macros.matrices, matrix)

    def _stream_weights(self) -> int:
        self._in.expect("<SWEIGHTS>")
        return _append(self._macros.stream_weights, self._in.floats(self._in.integer()))

    def _duration(self) -> int:
        """Dropped: the values mean nothing under <NULLD>, and the other kinds are refused."""
        self._in.expect("<DURATION>")
        self._in.floats(self._in.integer())
        return 0

    def _skip_duration(self) -> None:
        if self._in.peek() == "<DURATION>" or self._in.refers_to_duration():
            self._shared("~d", self._duration)


def _append(items: list[T], item: T) -> int:
    items.append(item)
    return len(items) - 1
