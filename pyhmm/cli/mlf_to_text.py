"""Print HTK's master label files or label files as Kaldi's transcripts."""

from argparse import Namespace
from pathlib import Path

from pyhmm.cli._arguments import Parser, positive
from pyhmm.errors import InputError
from pyhmm.formats.htk.labels import read_labels
from pyhmm.formats.kaldi.specifiers import open_output
from pyhmm.formats.label_files import read_any_labels
from pyhmm.formats.text import split_fields
from pyhmm.interop.labels import highest_level, transcript


def add_arguments(parser: Parser) -> None:
    parser.option("--silent", "", 'labels to leave out, as "SENT-START SENT-END"')
    parser.option("--level", None, "1 is a line's first name (default: the highest)", positive)
    parser.add_argument("labels", nargs="+", type=Path, help="MLFs or label files")


def run(args: Namespace) -> None:
    read = read_labels if args.level else read_any_labels
    entries = [(entry, path) for path in args.labels for entry in read(path)]
    highest = highest_level(entry for entry, _ in entries)
    silent = split_fields(args.silent)
    if (level := args.level or highest) > highest:
        raise InputError(f"the labels have no level {level}; give --level {highest} or less")
    found: dict[str, tuple[str, ...]] = {}
    for entry, path in entries:
        words = transcript(entry, level, silent, path)
        if found.setdefault(entry.name, words) != words:
            raise InputError(f'"{entry.name}" has two transcriptions; rename one', path)
    with open_output("-") as output:
        for key, words in sorted(found.items()):
            output.write(f"{' '.join((key, *words))}\n".encode())
