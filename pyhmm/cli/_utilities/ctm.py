"""Filters over CTM files."""

from pyhmm.cli._arguments import Parser
from pyhmm.cli._utilities.streams import add_inputs, emit, lines_of
from pyhmm.corpus.channels import in_recordings, read_sides, segment_places
from pyhmm.corpus.data_dir import Segment
from pyhmm.formats.keyed import read_keyed
from pyhmm.formats.nist import parse_ctm


def convert_ctm(parser: Parser, words: list[str]) -> None:
    """Move words from their utterances to their files and channels, sorted for sclite."""
    meaning = "leave out utterances that have no segment"
    parser.add_argument("--skip-unknown", action="store_true", help=meaning)
    parser.path("segments", "of the data directory")
    parser.path("reco2file_and_channel", "of the data directory")
    add_inputs(parser)
    args = parser.parse(words)
    listing = args.segments
    segments = {key: Segment.parse(entry, listing) for key, entry in read_keyed(listing).items()}
    sides = read_sides(args.reco2file_and_channel, (s.recording for s in segments.values()))
    timed = [parse_ctm(line.fields, line.source, line.number) for line in lines_of(args.input)]
    if args.skip_unknown:
        timed = [word for word in timed if word.file in segments]
    emit(word.line() for word in in_recordings(timed, segment_places(segments, sides), listing))
