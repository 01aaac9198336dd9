"""Finding the recordings in a folder and their transcripts, and accounting for the rest."""

import os
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, count
from pathlib import Path

from pyhmm.errors import InputError
from pyhmm.files import require_file
from pyhmm.protection import BACKUP
from pyhmm.recordings.media import SOUND_SUFFIXES, has_media_suffix, starts_as_media

_TRANSCRIPTS = (".txt", ".lab")
_NOT_SEARCHED = (".git", BACKUP)
_APPLE_DOUBLE = "._"  # how macOS names a file's attributes on other systems' disks


@dataclass(frozen=True)
class Recording:
    audio: Path
    name: Path  # of its results, within their folder and without an extension
    transcripts: tuple[Path, ...]  # the one to use comes first

    @property
    def transcript(self) -> Path:
        if not self.transcripts:
            cure = f"write it in {self.name.name}.txt beside the audio"
            raise InputError(f"there is no transcript; {cure}")
        return self.transcripts[0]

    def check_links(self) -> None:
        if self.audio.is_symlink() and not self.audio.exists():
            raise InputError(_broken(self.audio))


@dataclass
class Survey:
    """What a tree holds. The dictionaries give a reason for each path."""

    recordings: list[Recording] = field(default_factory=list)
    lone_transcripts: list[Path] = field(default_factory=list)
    unreadable: dict[Path, str] = field(default_factory=dict)  # these may hide recordings
    passed_over: dict[Path, str] = field(default_factory=dict)


def survey(source: Path, *, ignore_case: bool = False) -> Survey:
    """A file, or a folder and all below it. With `ignore_case`, names differ by more than case."""
    found = Survey()
    names = _Names(_folded if ignore_case else str)
    if not require_file(source, "give an audio file or a folder of them").is_dir():
        transcripts = _transcripts_beside(source)
        found.recordings.append(Recording(source, Path(_stem(source, transcripts)), transcripts))
        return found
    for files in _walk(source, found, (source.resolve(), *source.resolve().parents)):
        sounds = [path for path in files if _is_recording(path, found)]
        texts = _transcripts_among(set(files) - set(sounds))
        matched = _match(sounds, texts)
        # Of a.m4a and a.wav, the results of the sound file get the plain name.
        for audio in sorted(sounds, key=lambda path: path.suffix.lower() not in SOUND_SUFFIXES):
            place = audio.relative_to(source)
            if _is_hidden(place) and not matched[audio]:
                found.passed_over[audio] = "hidden, and with no transcript; rename it"
            else:
                name = names.first_free(place.with_name(_stem(audio, matched[audio])), place)
                found.recordings.append(Recording(audio, name, matched[audio]))
        lone = sorted(set(texts) - set(chain(*matched.values())))
        found.lone_transcripts += [p for p in lone if not _is_hidden(p.relative_to(source))]
    found.recordings.sort(key=lambda recording: recording.audio)
    return found


class _Names:
    """Gives no two recordings the same name."""

    def __init__(self, key: Callable[[str], str]) -> None:
        self._key = key
        self._taken: set[str] = set()

    def first_free(self, short: Path, whole: Path) -> Path:
        choices = chain([short, whole], (Path(f"{whole}.{number}") for number in count(2)))
        name = next(name for name in choices if self._key(str(name)) not in self._taken)
        self._taken.add(self._key(str(name)))
        return name


def _walk(folder: Path, found: Survey, above: Sequence[Path]) -> Iterator[list[Path]]:
    """The files of each folder. Links are followed, unless they lead back to one `above`."""
    try:
        paths = sorted(folder.iterdir())
        subfolders = dict.fromkeys(filter(_is_folder, paths))
    except OSError as error:
        found.unreadable[folder] = _unreadable(error)
        return
    yield [path for path in paths if path not in subfolders]
    for subfolder in subfolders:
        if subfolder.name in _NOT_SEARCHED:
            continue
        if subfolder.resolve() in above:
            found.passed_over[subfolder] = "a link back to a folder that holds it; not followed"
        else:
            yield from _walk(subfolder, found, (*above, subfolder.resolve()))


def _is_folder(path: Path) -> bool:
    return os.path.isdir(path)  # noqa: PTH112 (Path.is_dir raises if it may not look)


def _is_recording(path: Path, found: Survey) -> bool:
    """Notes in `found` the files of which it cannot be told."""
    is_named_so = has_media_suffix(path) and not path.name.startswith(_APPLE_DOUBLE)
    try:
        if path.is_file():
            return is_named_so or starts_as_media(path)
        if path.exists():  # reading a pipe could wait for ever
            if is_named_so:
                found.unreadable[path] = "a pipe or a device; give it alone, or save it as a file"
            return False
        if not is_named_so and path.suffix.lower() not in _TRANSCRIPTS and path.is_symlink():
            found.passed_over[path] = _broken(path)
    except OSError as error:
        if not is_named_so and path.suffix.lower() not in _TRANSCRIPTS:
            found.passed_over[path] = _unreadable(error)
    return is_named_so


def _broken(link: Path) -> str:
    return f"a broken link to {link.readlink()}; mend or remove it"


def _unreadable(error: OSError) -> str:
    return f"it cannot be read ({error.strerror}); make it readable"


def _is_hidden(place: Path) -> bool:
    return any(part.startswith(".") for part in place.parts)


def _transcripts_among(files: Iterable[Path]) -> list[Path]:
    """In order of preference."""
    texts = [path for path in files if path.suffix.lower() in _TRANSCRIPTS]
    return sorted(texts, key=lambda p: (not p.suffix.islower(), p.suffix.lower() != ".txt", p))


def _transcripts_beside(audio: Path) -> tuple[Path, ...]:
    try:
        files = list(audio.parent.iterdir())
    except PermissionError:
        files = list(filter(Path.exists, map(audio.with_suffix, _TRANSCRIPTS)))
    others = [path for path in files if has_media_suffix(path) and path != audio]
    return _match([audio, *others], _transcripts_among(set(files) - {audio}))[audio]


def _match(sounds: Sequence[Path], texts: Sequence[Path]) -> dict[Path, tuple[Path, ...]]:
    """The transcripts of each recording in one folder: those of a.wav are a.wav.txt, then a.txt.

    A transcript that fits no name exactly may differ from one in case and in Unicode's forms.
    """
    exact: defaultdict[str, list[Path]] = defaultdict(list)
    loose: defaultdict[str, list[Path]] = defaultdict(list)
    wanted = {name for audio in sounds for name in (audio.name, audio.stem)}
    for text in texts:
        if text.stem in wanted:
            exact[text.stem].append(text)
        else:
            loose[_folded(text.stem)].append(text)
    matched = {}
    for audio in sounds:
        names = (audio.name, audio.stem)
        candidates = chain(*(exact[n] for n in names), *(loose[_folded(n)] for n in names))
        matched[audio] = tuple(dict.fromkeys(candidates))
    return matched


def _stem(audio: Path, transcripts: Sequence[Path]) -> str:
    """What follows the last dot of `take.1` is no extension, unless there is a take.txt."""
    is_confirmed = any(_folded(text.stem) == _folded(audio.stem) for text in transcripts[:1])
    return audio.stem if has_media_suffix(audio) or is_confirmed else audio.name


def _folded(name: str) -> str:
    return unicodedata.normalize("NFD", unicodedata.normalize("NFD", name).casefold())
