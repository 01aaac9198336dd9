"""The recordings of a data directory's wav.scp."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pyhmm.errors import InputError
from pyhmm.files import require_file
from pyhmm.formats.audio import Audio, read_audio
from pyhmm.formats.keyed import Entry, read_keyed


class WavScp:
    """Whatever goes wrong with a recording is reported with its line."""

    def __init__(self, data: Path) -> None:
        self._path = require_file(data / "wav.scp", "list the audio files there")
        self._entries = read_keyed(self._path)

    def entry(self, recording: str) -> Entry:
        if recording not in self._entries or not self._entries[recording].value:
            cure = "add it, or run utils/fix_data_dir.sh"
            raise InputError(f'"{recording}" has no audio; {cure}', self._path)
        return self._entries[recording]

    def read(self, recording: str) -> Audio:
        with self.blaming(recording) as source:
            return read_audio(source)

    @contextmanager
    def blaming(self, recording: str) -> Iterator[str]:
        """Gives the rest of the recording's line."""
        entry = self.entry(recording)
        try:
            yield entry.value
        except InputError as error:
            raise InputError(str(error), self._path, entry.line) from None
