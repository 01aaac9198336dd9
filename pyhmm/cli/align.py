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
from pyhmm.errors import InputError
from pyhmm.recordings.aligner import Aligner
from pyhmm.recordings.folders import Recording
from pyhmm.recordings.records import Transcript
from pyhmm.recordings.results import MISMATCHES, mismatch_lines
from pyhmm.recordings.transcripts import read_transcript_file

log = logging.getLogger(__name__)


def add_arguments(parser: Parser) -> None:
    parser.path("exp", "model directory: pyhmm's, Kaldi's, or HTK's hmmdefs, hmmlist and config")
    parser.path("lexicon", "lexicon.txt, a CMU-style dictionary, or HTK's dict")
    _recordings.add_arguments(parser)


def output(args: Namespace) -> Path:
    return args.out


def run(args: Namespace) -> int:
    batch = _recordings.Batch(args, aligning=True)
    aligner = Aligner(args.exp, args.lexicon, mfcc_config=args.mfcc_config)

    def work(recording: Recording) -> Transcript:
        text = read_transcript_file(recording.transcript, aligner.knows)
        for other in recording.transcripts[1:]:
            if not _says(other, text, aligner):
                problem = f"{recording.transcript.name} has other words, and is used"
                batch.note(other, f"{problem} for {recording.audio.name}; remove the wrong one")
        return aligner.align(recording.audio, text, channel=args.channel)

    unknown: Counter[str] = Counter()
    mismatches = []
    for recording, found in batch.results(work):
        unknown.update(found.unknown_words)
        mismatches += mismatch_lines(recording.name, found.mismatches)
    _report(batch, unknown, mismatches)
    return batch.finish()


def _says(transcript: Path, text: str, aligner: Aligner) -> bool:
    try:
        said = read_transcript_file(transcript, aligner.knows)
    except (InputError, OSError):
        return False
    return said.casefold().split() == text.casefold().split()


def _report(batch: _recordings.Batch, unknown: Counter[str], mismatches: list[str]) -> None:
    counts = (f"{word}\t{count}" for word, count in unknown.most_common())
    words = batch.write_list("unknown_words.tsv", counts)
    stretches = batch.write_list(MISMATCHES, mismatches)
    if unknown:
        count = len(unknown)
        commonest = unknown.most_common(1)[0][0]
        log.warning('words not in the lexicon: %d, such as "%s"; see %s', count, commonest, words)
    if mismatches:
        problem = "stretches where the transcript does not fit"
        log.warning("%s: %d; see %s", problem, len(mismatches), stretches)
