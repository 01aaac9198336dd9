"""What `align` and `transcribe` share: options, and going through a folder of recordings."""

import logging
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from pyhmm.cli._arguments import Parser, positive, whole
from pyhmm.errors import InputError
from pyhmm.files import write_lines
from pyhmm.parallel import progress, thread_map
from pyhmm.recordings.folders import Recording
from pyhmm.recordings.records import Transcript

log = logging.getLogger(__name__)

_SUFFIXES = (".TextGrid", ".ctm", ".mlf")


def add_arguments(parser: Parser) -> None:
    parser.option("--mfcc-config", None, "MFCC options, for a model that Kaldi trained", Path)
    parser.option("--channel", None, "channel to use, from 0 (default: all, mixed)", whole)
    parser.option("--nj", 4, "recordings to work on at once", positive)
    parser.path("audio", "audio file, or folder of them")
    parser.path("out", "folder to write")


def each_recording(
    args: Namespace, recordings: Sequence[Recording], work: Callable[[Recording], Transcript]
) -> Iterator[tuple[Recording, Transcript]]:
    """Those that succeed. The others are reported, and listed in failed.tsv."""

    def attempt(recording: Recording) -> Transcript | str:
        try:
            for suffix in _SUFFIXES:  # an earlier run's results must not pass for this one's
                recording.output(args.out, suffix).unlink(missing_ok=True)
            return work(recording)
        except InputError as error:
            return str(error).removeprefix(f"{recording.audio}: ")
        except OSError as error:
            return f"{error.filename}: {error.strerror}".removeprefix(f"{recording.audio}: ")
        except MemoryError:
            return "out of memory; lower --nj"

    failures = []
    results = progress(thread_map(attempt, recordings, args.nj), "recordings", len(recordings))
    for recording, result in zip(recordings, results, strict=True):
        if isinstance(result, str):
            log.error("error: %s: %s", recording.audio, result)
            failures.append(f"{printable(recording)}\t{printable(result)}")
        else:
            yield recording, result
    write_lines(args.out / "failed.tsv", failures)


def printable(item: Recording | str) -> str:
    """One field of a list, even if a file's name has tabs or is not UTF-8."""
    text = item if isinstance(item, str) else item.name.as_posix()
    return " ".join(text.encode(errors="replace").decode().split())


def finish(args: Namespace, verb: str, done: int, total: int) -> int:
    note = f"; the others are in {args.out / 'failed.tsv'}" if done < total else ""
    log.info("%s %d of %d recordings into %s%s", verb, done, total, args.out, note)
    return int(done < total)
