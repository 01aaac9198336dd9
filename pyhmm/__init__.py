"""A GMM-HMM speech toolchain. Its public interface is the command line and the names here."""

from importlib import import_module

TYPE_CHECKING = False  # importing typing would slow every command
if TYPE_CHECKING:
    from pyhmm.errors import InputError
    from pyhmm.recordings.aligner import Aligner
    from pyhmm.recordings.records import Mismatch, Phone, Transcript, Word
    from pyhmm.recordings.transcriber import Transcriber

__all__ = ["Aligner", "InputError", "Mismatch", "Phone", "Transcriber", "Transcript", "Word"]
_HOMES = {
    "Aligner": "recordings.aligner",
    "Transcriber": "recordings.transcriber",
    "InputError": "errors",
}


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'pyhmm' has no attribute {name!r}")
    return getattr(import_module(f"pyhmm.{_HOMES.get(name, 'recordings.records')}"), name)
