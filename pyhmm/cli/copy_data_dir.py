"""Copy a data directory, renaming its utterances and speakers if asked."""

from argparse import Namespace

from pyhmm.cli import validate_data_dir
from pyhmm.cli._arguments import Parser
from pyhmm.corpus.data_dir import DataDir
from pyhmm.corpus.tables import Tables
from pyhmm.errors import InputError


def add_arguments(parser: Parser) -> None:
    parser.path("source", "data directory")
    parser.path("out", "new data directory")
    for short, long in (("utt", "utterance"), ("spk", "speaker")):
        parser.option(f"--{short}-prefix", "", f"put before each {long} id", affix)
        parser.option(f"--{short}-suffix", "", f"put after each {long} id", affix)
    parser.option("--validate-opts", "", "options of validate_data_dir.sh, which checks the copy")


def affix(text: str) -> str:
    if any(character.isspace() for character in text):
        raise ValueError(text)
    return text


def run(args: Namespace) -> int:
    data = DataDir.read(args.source)
    if args.out.resolve() == args.source.resolve():
        raise InputError("this is also the source; write the copy elsewhere", args.out)
    tables = Tables.read(data).subset(data.utterances)
    if (args.utt_prefix or args.utt_suffix) and "utt2uniq" not in tables.rows:
        tables = tables.with_table("utt2uniq", {key: key for key in data.utterances})
    utterances = {key: args.utt_prefix + key + args.utt_suffix for key in data.utterances}
    speakers = {key: args.spk_prefix + key + args.spk_suffix for key in data.utterances_of}
    tables.renamed(utterances, speakers).write(args.out)
    checker = Parser("--validate-opts", "")
    validate_data_dir.add_arguments(checker)
    flags = ["--no-feats", "--no-text", "--no-wav", *args.validate_opts.split()]
    return validate_data_dir.run(checker.parse([*flags, str(args.out)]))
