"""Candidates, by name: mp30:T-2, md:T-1, md+10:T-1."""

import re
from dataclasses import dataclass

from pyhmm.errors import InputError
from pyhmm.methods.duration.shapes import TOPOLOGIES

_NAME = re.compile(rf"(?:mp(\d{{1,5}})|md([+-]\d{{1,5}})?):({'|'.join(TOPOLOGIES)})")


@dataclass(frozen=True)
class Candidate:
    by_rate: bool  # each phone has its own threshold, to which `milliseconds` are added
    milliseconds: int
    topology: str

    @classmethod
    def parse(cls, name: str) -> "Candidate":
        if not (match := _NAME.fullmatch(name)):
            raise InputError(f'"{name}" is not a candidate; write mp30:T-2, md:T-1 or md+10:T-3')
        return cls(match[1] is None, int(match[1] or match[2] or 0), match[3])

    def __str__(self) -> str:
        raised = f"{self.milliseconds:+}" if self.milliseconds else ""
        return (
            f"md{raised}:{self.topology}"
            if self.by_rate
            else f"mp{self.milliseconds}:{self.topology}"
        )

    def threshold(self, own: int | None, frame_shift: float) -> int | None:
        """In frames, for a phone whose recognition rates give the threshold `own`."""
        base = own if self.by_rate else 0
        return None if base is None else base + round(self.milliseconds / 1000 / frame_shift)


# With the single path, these are the paper's 22.
PAPERS_GRID = (
    *(Candidate(True, 0, topology) for topology in TOPOLOGIES),
    *(Candidate(True, raised, "T-1") for raised in (10, 20, 30)),
    *(Candidate(False, ms, topology) for topology in TOPOLOGIES for ms in range(30, 71, 10)),
)
