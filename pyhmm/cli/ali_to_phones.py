"""Turn alignments into phone numbers: a sequence, one a frame, with lengths, or as a CTM."""

from argparse import Namespace
from collections.abc import Iterator

import numpy as np

from pyhmm.arrays import Ints
from pyhmm.cli._arguments import Parser, positive_number
from pyhmm.cli._lattices import require_some, switch
from pyhmm.errors import InputError
from pyhmm.formats.kaldi.specifiers import open_output
from pyhmm.formats.kaldi.stream import Writer
from pyhmm.formats.kaldi.table import encode_int_vector, read_int_vector, read_table, table_writer
from pyhmm.formats.nist import CtmWord, time_digits
from pyhmm.model.directory import load_model


def add_arguments(parser: Parser) -> None:
    switch(parser, "--ctm-output", False, "write a CTM file, not a table")
    switch(parser, "--per-frame", False, "repeat each phone for all its frames")
    switch(parser, "--write-lengths", False, "write pairs of a phone and its frames")
    parser.option("--frame-shift", 0.01, "seconds a frame, for the CTM", positive_number)
    parser.path("model", "final.mdl, or its directory")
    parser.add_argument("alignments", help="rspecifier, such as ark:ali.1.gz")
    parser.add_argument("output", help="wspecifier, or the CTM file")


def run(args: Namespace) -> None:
    if args.ctm_output + args.per_frame + args.write_lengths > 1:
        raise InputError("--ctm-output, --per-frame and --write-lengths conflict; give one")
    if args.ctm_output:
        _write_ctm(args)
        return
    encode = _encode_pairs if args.write_lengths else encode_int_vector
    with table_writer(args.output, encode) as writer:
        for key, phones, offsets in _segments(args):
            if args.write_lengths:
                writer.write(key, np.column_stack([phones, np.diff(offsets)]))
            else:
                writer.write(key, np.repeat(phones, np.diff(offsets) if args.per_frame else 1))


def _segments(args: Namespace) -> Iterator[tuple[str, Ints, Ints]]:
    transitions = load_model(args.model).transitions
    done = 0
    for key, ids in read_table(args.alignments, read_int_vector):
        if ids.min(initial=1) < 1 or ids.max(initial=0) >= len(transitions.phone_of):
            cure = "give the model that made the alignments"
            raise InputError(f'"{key}" has a transition id that this lacks; {cure}', args.model)
        yield key, *transitions.phone_segments(ids)
        done += 1
    require_some(done, args.alignments)


def _write_ctm(args: Namespace) -> None:
    with open_output(args.output) as output:
        for key, phones, offsets in _segments(args):
            times = (offsets * args.frame_shift).tolist()
            for phone, start, end in zip(phones.tolist(), times, times[1:], strict=False):
                record = CtmWord(key, "1", start, end - start, str(phone))
                output.write(f"{record.line(time_digits(args.frame_shift))}\n".encode())


def _encode_pairs(pairs: Ints, binary: bool) -> bytes:
    if not binary:
        return "; ".join(f"{phone} {frames} " for phone, frames in pairs.tolist()).encode() + b"\n"
    writer = Writer()
    for value in [len(pairs), *pairs.ravel().tolist()]:
        writer.integer(value)
    return writer.getvalue()
