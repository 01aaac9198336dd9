"""The candidates of section 3.1, and their names.

mp30:T-2 is the paper's MP model: one threshold of 30 ms for all phones, and a short path of
topology T-2. md:T-1 is its MD model, where each phone has its own threshold. md+10:T-1 raises those
by 10 ms.
"""

import re
from dataclasses import dataclass

from pyhmm.errors import InputError
from pyhmm.methods.duration.shapes import BOUNDED, PAPERS_TOPOLOGIES, TOPOLOGIES

_NAME = re.compile(rf"(?:mp(\d{{1,5}})|md([+-]\d{{1,5}})?):({'|'.join(TOPOLOGIES)})")


@dataclass(frozen=True)
class Candidate:
    by_rate: bool  # MD, whose thresholds come from recognition rates; or else MP
    milliseconds: int  # MP's threshold, or what is added to MD's
    topology: str  # of the short path

    @classmethod
    def parse(cls, name: str) -> "Candidate":
        if not (match := _NAME.fullmatch(name)):
            raise InputError(f'"{name}" is not a candidate; write mp30:T-2, md:T-1 or md+10:T-3')
        common, raised, topology = match.groups()
        milliseconds = int(common or raised or 0)
        return cls(by_rate=common is None, milliseconds=milliseconds, topology=topology)

    def __str__(self) -> str:
        if not self.by_rate:
            return f"mp{self.milliseconds}:{self.topology}"
        raised = f"{self.milliseconds:+}" if self.milliseconds else ""
        return f"md{raised}:{self.topology}"

    def threshold(self, own: int | None, frame_shift: float) -> int | None:
        """In frames, for a phone whose recognition rates give the threshold `own`."""
        base = own if self.by_rate else 0
        return None if base is None else base + round(self.milliseconds / 1000 / frame_shift)


# With the single path, these are the paper's 22.
PAPERS_GRID = (
    *(Candidate.parse(f"md:{topology}") for topology in PAPERS_TOPOLOGIES),
    *(Candidate.parse(f"md+{ms}:T-1") for ms in (10, 20, 30)),
    *(
        Candidate.parse(f"mp{ms}:{topology}")
        for topology in PAPERS_TOPOLOGIES
        for ms in (30, 40, 50, 60, 70)
    ),
)
BOUNDED_GRID = tuple(Candidate.parse(f"mp{ms}:{BOUNDED}") for ms in (30, 50, 80))
