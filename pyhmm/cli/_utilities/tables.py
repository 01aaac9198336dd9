"""Filters over the tables of a data directory."""

from argparse import Namespace

from pyhmm.cli._arguments import Parser, positive
from pyhmm.cli._utilities.streams import Line, add_inputs, emit, lines_of
from pyhmm.corpus.lists import shuffled, split_evenly, split_groups, spread_subset
from pyhmm.errors import InputError

_UTT2SPK_LINE = "an utterance and its speaker"


def utt2spk_to_spk2utt(parser: Parser, words: list[str]) -> None:
    """List each speaker's utterances."""
    add_inputs(parser)
    utterances: dict[str, list[str]] = {}
    for line in lines_of(parser.parse(words).input):
        utterance, speaker = line.pair(_UTT2SPK_LINE)
        utterances.setdefault(speaker, []).append(utterance)
    emit(" ".join([speaker, *names]) for speaker, names in utterances.items())


def spk2utt_to_utt2spk(parser: Parser, words: list[str]) -> None:
    """List each utterance's speaker."""
    add_inputs(parser)
    pairs = []
    for line in lines_of(parser.parse(words).input):
        speaker, *utterances = line.fields
        if not utterances:
            raise line.error(f'the speaker "{speaker}" has no utterances; remove the line')
        pairs += [f"{utterance} {speaker}" for utterance in utterances]
    emit(pairs)


def filter_scp(parser: Parser, words: list[str]) -> None:
    """Keep the lines whose key is listed."""
    parser.add_argument("--exclude", action="store_true", help="keep the other lines instead")
    parser.add_argument("-f", dest="field", type=positive, default=1, help="the key's field")
    parser.add_argument("keys", help="file whose lines start with the keys")
    add_inputs(parser)
    args = parser.parse(words)
    keys = {line.fields[0] for line in lines_of([args.keys])}

    def is_listed(line: Line) -> bool:
        if len(fields := line.fields) < args.field:
            raise line.error(f"there is no field {args.field}; correct the line or -f")
        return fields[args.field - 1] in keys

    emit(line.text for line in lines_of(args.input) if is_listed(line) != args.exclude)


def subset_scp(parser: Parser, words: list[str]) -> None:
    """Keep a number of lines, spread over the file."""
    parser.add_argument("--quiet", action="store_true", help="accept a file with fewer lines")
    parser.add_argument("--first", action="store_true", help="keep the first lines")
    parser.add_argument("--last", action="store_true", help="keep the last lines")
    parser.add_argument("count", type=positive, help="number of lines")
    parser.add_argument("input", help='file, or "-"')
    args = parser.parse(words)
    lines = [line.text for line in lines_of([args.input])]
    if args.count > len(lines) and not args.quiet:
        raise InputError(f"there are only {len(lines)} lines; ask for fewer", args.input)
    if args.first or args.last:
        emit(lines[: args.count] if args.first else lines[-args.count :])
    else:
        emit(spread_subset(lines, args.count))


def shuffle_list(parser: Parser, words: list[str]) -> None:
    """Put lines in a random order that the seed decides."""
    parser.option("--srand", 0, "seed")
    add_inputs(parser)
    args = parser.parse(words)
    emit(shuffled([line.text for line in lines_of(args.input, keep_blank=True)], abs(args.srand)))


def split_scp(parser: Parser, words: list[str]) -> None:
    """Divide lines evenly among files."""
    parser.option("--utt2spk", "", "keep each speaker's lines together")
    meaning = "write only this part, counted from 0"
    parser.add_argument("-j", nargs=2, type=int, metavar=("PARTS", "PART"), help=meaning)
    parser.add_argument("--one-based", action="store_true", help="count PART from 1")
    parser.add_argument("input", help='file, or "-"')
    parser.add_argument("output", nargs="*", default=[], help="a file for each part")
    args = parser.parse(words)
    num_parts, outputs = _outputs(parser, args)
    lines = list(lines_of([args.input]))
    speakers = _by_speaker(lines, args.utt2spk) if args.utt2spk else None
    if (available := len(speakers or lines)) < num_parts:
        cause = f"{available} {'speakers' if speakers else 'lines'} cannot fill {num_parts} parts"
        raise InputError(f"{cause}; use fewer jobs", args.input)
    parts = split_groups(speakers, num_parts) if speakers else split_evenly(lines, num_parts)
    for part, name in outputs.items():
        emit((line.text for line in parts[part]), name)


def _outputs(parser: Parser, args: Namespace) -> tuple[int, dict[int, str]]:
    """The number of parts, and the file of each one that is wanted."""
    if args.j is None:
        if not args.output:
            parser.error("give a file for each part, or -j")
        return len(args.output), dict(enumerate(args.output))
    num_parts = args.j[0]
    part = args.j[1] - args.one_based
    if not 0 <= part < num_parts or len(args.output) > 1:
        parser.error(f"-j takes one of its {num_parts} parts and at most one output")
    return num_parts, {part: args.output[0] if args.output else "-"}


def _by_speaker(lines: list[Line], utt2spk: str) -> list[list[Line]]:
    speakers = dict(line.pair(_UTT2SPK_LINE) for line in lines_of([utt2spk]))
    groups: dict[str, list[Line]] = {}
    for line in lines:
        if (utterance := line.fields[0]) not in speakers:
            raise line.error(f'"{utterance}" is not in {utt2spk}; add it')
        groups.setdefault(speakers[utterance], []).append(line)
    return list(groups.values())
