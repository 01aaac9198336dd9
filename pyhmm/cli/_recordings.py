"""What `align` and `transcribe` share: options, and going through a folder of recordings."""

import logging
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from itertools import count
from pathlib import Path

from pyhmm.cli._arguments import Parser, positive, whole
from pyhmm.errors import InputError
from pyhmm.files import draft_folder, write_lines
from pyhmm.locks import LOCK
from pyhmm.parallel import progress, thread_map
from pyhmm.protection import BACKUP, Outputs, set_aside
from pyhmm.recordings.folders import Recording, survey
from pyhmm.recordings.records import Transcript
from pyhmm.recordings.results import SUFFIXES, printable, unedited_results, write_results

log = logging.getLogger(__name__)


def add_arguments(parser: Parser) -> None:
    parser.option("--mfcc-config", None, "MFCC options, for a model that Kaldi trained", Path)
    parser.option("--channel", None, "channel to use, from 0 (default: all, mixed)", whole)
    parser.option("--nj", 4, "recordings to work on at once", positive)
    parser.overwrite_option()
    parser.path("audio", "audio file, or folder of them")
    parser.path("out", "folder to write")


class Batch:
    """One run over `args.audio`, which accounts for every recording there."""

    def __init__(self, args: Namespace, *, aligning: bool) -> None:
        self._args = args
        self._aligning = aligning
        self._outputs = Outputs(args.overwrite)
        self._found = survey(args.audio, ignore_case=(args.out / LOCK.upper()).exists())
        self._failures = list(self._found.unreadable.items())
        self._notes = list(self._found.passed_over.items())
        self._failed_names: dict[Path, Path] = {}
        self._num_done = 0
        self._has_unrecorded_results = False
        self._backups: list[Path] = []
        if aligning:
            self._note_lone_transcripts()
        if not (self._found.recordings or self._failures or self._notes):
            raise InputError("there is no audio here; give a folder of recordings", args.audio)

    def note(self, path: Path, reason: str) -> None:
        """List a file that is left unused, which is no failure."""
        self._notes.append((path, reason))

    def results(
        self, work: Callable[[Recording], Transcript]
    ) -> Iterator[tuple[Recording, Transcript]]:
        """Those that succeed and are written. The others are reported."""
        for path, reason in self._failures:
            log.error("error: %s: %s", path, reason)
        recordings = self._found.recordings
        results = thread_map(lambda each: self._attempt(each, work), recordings, self._args.nj)
        shown = progress(results, "recordings", len(recordings))
        for recording, result in zip(recordings, shown, strict=True):
            if isinstance(result, str):
                reason = result.removeprefix(f"{recording.audio}: ")
                log.error("error: %s: %s", recording.audio, reason)
                self._failures.append((recording.audio, reason))
                self._failed_names[recording.audio] = recording.name
            else:
                self._num_done += 1
                yield recording, result

    def write_list(self, name: str, lines: Iterable[str]) -> Path:
        """Returns where it is: under another name, if the user's file has this one."""
        out = self._args.out
        path = out / name
        with self._outputs.replacing(out) as place, draft_folder(out) as scratch:
            draft = scratch / name
            write_lines(draft, lines)
            if self._has_unrecorded_results and not self._outputs.may_replace(path, draft):
                self._backups.append(set_aside(out, path))  # most likely the list of that run
            if not self._outputs.may_replace(path, draft):
                others = (path.with_suffix(f".{number}.tsv") for number in count(2))
                path = next(other for other in others if self._outputs.may_replace(other, draft))
                problem = f"{out / name} is yours or edited, and is replaced only with --overwrite"
                log.warning("%s; this run's list is %s", problem, path)
            draft.replace(place / path.name)
        return path

    def finish(self) -> int:
        """Write the list of failures and say how it went. Returns the exit status."""
        notes = sorted(set(self._notes))
        for path, reason in notes:
            log.warning("passed over %s: %s", path, reason)
        rows = [
            f"{printable(self._listed_name(path))}\t{printable(reason)}"
            for path, reason in [*self._failures, *notes]
        ]
        listing = self.write_list("failed.tsv", rows)
        if self._backups:
            backup = self._args.out / BACKUP
            log.info("%d files of an earlier run are now in %s", len(self._backups), backup)
        total = len(self._found.recordings)
        verb = "aligned" if self._aligning else "transcribed"
        summary = f"{verb} {self._num_done} of {total} recordings into {self._args.out}"
        counts = {
            "failed": total - self._num_done,
            "could not be read": len(self._found.unreadable),
            "passed over": len(notes),
        }
        if others := ", ".join(f"{number} {what}" for what, number in counts.items() if number):
            summary += f"; {others}: see {listing}"
        log.info("%s", summary)
        return int(bool(self._failures) or not total)

    def _note_lone_transcripts(self) -> None:
        for path in self._found.lone_transcripts:
            is_lexicon = path.name == self._args.lexicon.name
            if not is_lexicon and not self._outputs.is_ours(path):
                self.note(path, f"there is no audio for it; put {path.stem}.wav beside it")

    def _listed_name(self, path: Path) -> Path:
        source = self._args.audio
        top = source if source.is_dir() else source.parent
        return self._failed_names.get(path) or path.relative_to(top)

    def _attempt(
        self, recording: Recording, work: Callable[[Recording], Transcript]
    ) -> Transcript | str:
        try:
            try:
                recording.check_links()
                found = work(recording)
            except (InputError, OSError, MemoryError):
                self._withdraw(recording)
                raise
            self._write(recording, found)
            return found
        except InputError as error:
            return str(error)
        except OSError as error:
            return f"{error.filename}: {error.strerror}"
        except MemoryError:
            return "out of memory; lower --nj"

    def _withdraw(self, recording: Recording) -> None:
        """An earlier run's results must not pass for this one's."""
        for suffix in SUFFIXES if self._aligning else (*SUFFIXES, ".txt"):
            if self._outputs.is_ours(path := self._output(recording, suffix)):
                path.unlink()

    def _write(self, recording: Recording, found: Transcript) -> None:
        out = self._args.out
        name = recording.name
        with self._outputs.replacing(out) as place:
            write_results(place, name, found, aligned=self._aligning, channel=self._args.channel)
            unrecorded = self._unrecorded_results(recording)
            for path in unrecorded:
                self._has_unrecorded_results = True
                draft = place / path.relative_to(out)
                if draft.exists() and not self._outputs.may_replace(path, draft):
                    self._backups.append(set_aside(out, path))
            text = self._output(recording, ".txt")
            if not self._aligning and text not in unrecorded:
                self._leave_unclaimed(text, place / text.relative_to(out))

    def _unrecorded_results(self, recording: Recording) -> list[Path]:
        """Unedited ones that lost their record, or are of a release that kept none."""
        grid = self._output(recording, ".TextGrid")
        if self._outputs.recorded(grid) or self._outputs.may_replace(grid):
            return []
        return unedited_results(self._args.out, recording.name)

    def _leave_unclaimed(self, text: Path, draft: Path) -> None:
        """The user's transcript does not become ours by being recognised without an error."""
        if not self._outputs.may_replace(text) and self._outputs.may_replace(text, draft):
            draft.unlink()

    def _output(self, recording: Recording, suffix: str) -> Path:
        return Path(f"{self._args.out / recording.name}{suffix}")
