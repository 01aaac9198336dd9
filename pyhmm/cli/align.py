"""Align recordings with the transcripts beside them, into TextGrid, CTM and MLF files.

The transcript of NAME.wav is NAME.txt or NAME.lab, in ordinary writing. Words that the lexicon
lacks are listed in unknown_words.tsv, and stretches that do not fit in mismatches.tsv.
"""

import logging
from argparse import Namespace
from collections import Counter
from pathlib import Path

from pyhmm.cli import _recordings
from pyhmm.cli._arguments import Parser
from pyhmm.files import write_lines
from pyhmm.recordings.aligner import Aligner
from pyhmm.recordings.folders import Recording, find_recordings, read_transcript, write_transcript
from pyhmm.recordings.records import Transcript

log = logging.getLogger(__name__)


def add_arguments(parser: Parser) -> None:
    parser.path("exp", "model directory: pyhmm's, Kaldi's, or HTK's hmmdefs, hmmlist and config")
    parser.path("lexicon", "lexicon.txt, a CMU-style dictionary, or HTK's dict")
    _recordings.add_arguments(parser)


def output(args: Namespace) -> Path:
    return args.out


def run(args: Namespace) -> int:
    recordings = find_recordings(args.audio)
    aligner = Aligner(args.exp, args.lexicon, mfcc_config=args.mfcc_config)

    def work(recording: Recording) -> Transcript:
        text = read_transcript(recording.audio)
        found = aligner.align(recording.audio, text, channel=args.channel)
        write_transcript(args.out, recording, found, marks=True)
        return found

    unknown: Counter[str] = Counter()
    mismatches, done = [], 0
    for recording, found in _recordings.each_recording(args, recordings, work):
        name, done = _recordings.printable(recording), done + 1
        unknown.update(found.unknown_words)
        mismatches += [f"{name}\t{m.start:.2f}\t{m.end:.2f}\t{m.text}" for m in found.mismatches]
    _report(args.out, unknown, mismatches)
    return _recordings.finish(args, "aligned", done, len(recordings))


def _report(folder: Path, unknown: Counter[str], mismatches: list[str]) -> None:
    words, stretches = folder / "unknown_words.tsv", folder / "mismatches.tsv"
    write_lines(words, (f"{word}\t{count}" for word, count in unknown.most_common()))
    write_lines(stretches, mismatches)
    if unknown:
        count, commonest = len(unknown), unknown.most_common(1)[0][0]
        log.warning('words not in the lexicon: %d, such as "%s"; see %s', count, commonest, words)
    if mismatches:
        problem = "stretches where the transcript does not fit"
        log.warning("%s: %d; see %s", problem, len(mismatches), stretches)
