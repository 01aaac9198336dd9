"""Write alignments as an HTK master label file of timed phones, with words as a second level."""

import logging
from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.cli._lattices import switch
from pyhmm.corpus.data_dir import DataDir
from pyhmm.errors import InputError
from pyhmm.features.source import read_frame_shift
from pyhmm.formats.htk.labels import write_mlf
from pyhmm.formats.kaldi.jobs import job_archives
from pyhmm.formats.kaldi.table import read_int_vector, read_table
from pyhmm.graph.lang import Lang
from pyhmm.interop.labels import timed_labels, utterance_entry
from pyhmm.model.directory import load_model
from pyhmm.scoring.ctm import word_timer
from pyhmm.scoring.transcripts import some_of

log = logging.getLogger(__name__)


def add_arguments(parser: Parser) -> None:
    switch(parser, "--words-only", False, "write one level, of timed words")
    parser.path("data", "data directory")
    parser.path("lang", "lang directory")
    parser.path("ali", "directory with the model and ali.N.gz")
    parser.path("mlf", "file to write")


def run(args: Namespace) -> None:
    data = DataDir.read(args.data)
    lang = Lang.read(args.lang)
    model = load_model(args.ali)
    model.check_phones(lang.phones, lang.path / "phones.txt")
    names = {n: name for name, n in lang.phones.items()}
    shift = read_frame_shift(args.data)
    timer = word_timer(args.ali, lang, frame_shift=1)  # times in frames
    transcripts = data.transcripts(lang.words)
    labels = {}
    archives = job_archives(args.ali, "ali", "run steps/align_si.sh")
    for key, ids in (pair for path in archives for pair in read_table(path, read_int_vector)):
        if key not in transcripts:
            continue
        said = lang.word_ids(transcripts[key], data.path / "text", data.transcript_line(key))
        timed = timer.of_alignment(key, said, ids)
        if key in timer.failures:
            continue
        words = [(w.word, round(w.start), round(w.start + w.duration)) for w in timed]
        phones, edges = (column.tolist() for column in model.transitions.phone_segments(ids))
        spans = zip(map(names.__getitem__, phones), edges, edges[1:], strict=False)
        if args.words_only:
            labels[key] = timed_labels(words, shift)
        else:
            labels[key] = timed_labels(spans, shift, words)
    timer.report(len(labels) + len(timer.failures))
    if not labels:
        cure = "give the data directory that was aligned"
        raise InputError(f"no utterance has an alignment in {args.ali}; {cure}", args.data)
    if absent := [key for key in transcripts if key not in labels and key not in timer.failures]:
        log.warning("no alignment for %d of the utterances (%s)", len(absent), some_of(absent))
    write_mlf(args.mlf, [utterance_entry(key, labels[key]) for key in sorted(labels)])
