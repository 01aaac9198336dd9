"""Synthetic speech from the espeak-ng library that PyPI's espeakng-loader carries."""

import ctypes
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from pyhmm.arrays import Floats
from pyhmm.errors import InputError

# From espeak-ng's speak_lib.h.
_SYNCHRONOUS = 2
_DO_NOT_EXIT = 0x8000
_BY_CHARACTER = 1
_UTF8 = 1
_RATE = 1
_PITCH = 3
_BUFFER_MILLISECONDS = 5000
_Callback = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)


class Synthesiser:
    """The library keeps its state in globals, so use one at a time and from one thread."""

    def __init__(self, library: ctypes.CDLL, data: Path) -> None:
        self._library = library
        self._chunks: list[bytes] = []
        self.rate: int = library.espeak_Initialize(
            _SYNCHRONOUS, _BUFFER_MILLISECONDS, bytes(data), _DO_NOT_EXIT
        )
        if self.rate <= 0:
            raise InputError("espeak-ng did not start; install espeakng-loader again")
        self._callback = _Callback(self._receive)
        library.espeak_SetSynthCallback(self._callback)
        library.espeak_ng_SetRandSeed(ctypes.c_long(1))

    def set_voice(self, voice: str) -> None:
        if self._library.espeak_SetVoiceByName(voice.encode()):
            raise InputError(f'espeak-ng has no voice "{voice}"; install espeakng-loader again')

    def speak(self, text: str, words_a_minute: int, pitch: int) -> Floats:
        """Samples between -1 and 1. A pitch of 50 is the voice's own."""
        self._library.espeak_SetParameter(_RATE, words_a_minute, 0)
        self._library.espeak_SetParameter(_PITCH, pitch, 0)
        self._chunks.clear()
        data = text.encode()
        size = ctypes.c_size_t(len(data) + 1)
        if self._library.espeak_Synth(data, size, 0, _BY_CHARACTER, 0, _UTF8, None, None):
            raise InputError(f'espeak-ng could not say "{text}"; install espeakng-loader again')
        return np.frombuffer(b"".join(self._chunks), np.int16) / np.float32(32768)

    def _receive(self, samples: int | None, count: int, _events: int | None) -> int:
        if samples:
            self._chunks.append(ctypes.string_at(samples, 2 * count))
        return 0


@contextmanager
def open_synthesiser() -> Iterator[Synthesiser]:
    try:
        import espeakng_loader
    except ImportError:
        raise InputError("the demo needs espeak-ng; pip install espeakng-loader") from None
    with tempfile.TemporaryDirectory() as folder:
        # espeak-ng cuts a long path short, and a virtual environment's is often long.
        data = Path(folder, "espeak-ng-data")
        data.symlink_to(espeakng_loader.get_data_path())
        yield Synthesiser(ctypes.CDLL(espeakng_loader.get_library_path()), data)
