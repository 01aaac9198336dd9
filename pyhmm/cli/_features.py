"""What the commands that write features into a data directory share."""

from argparse import Namespace
from pathlib import Path

from pyhmm.cli._arguments import Parser
from pyhmm.corpus.data_dir import DataDir
from pyhmm.features.options import Extraction
from pyhmm.features.qualifiers import Qualifiers
from pyhmm.features.records import KINDS
from pyhmm.files import require_file
from pyhmm.formats.kaldi.options import read_options


def add_folders(parser: Parser) -> None:
    parser.path("data", "data directory")
    parser.add_argument("log", nargs="?", type=Path, help="log directory (default: DATA/log)")
    parser.add_argument("out", nargs="?", type=Path, help="archive directory (default: DATA/data)")


def data_folder(args: Namespace) -> Path:
    return require_file(args.data, "give a data directory")


def log_file(args: Namespace, pattern: str) -> Path:
    return (args.log or args.data / "log") / pattern.format(args.data.resolve().name)


def add_extraction_arguments(parser: Parser, kind: str) -> None:
    add_folders(parser)
    parser.option(f"--{kind}-config", f"conf/{kind}.conf", "file of --name=value options", Path)
    add_storage_options(parser, compress=True)


def add_storage_options(parser: Parser, compress: bool) -> None:
    parser.option("--compress", compress, "store a byte a value, as Kaldi does")
    parser.option("--write-utt2num-frames", True, "write utt2num_frames")
    parser.option("--write-utt2dur", True, "write utt2dur")
    parser.job_options()


def run_extraction(args: Namespace, kind: str) -> None:
    config = require_file(getattr(args, f"{kind}_config"), "create it (empty for the defaults)")
    extract_to_data(args, read_options(KINDS[kind], config))


def extract_to_data(
    args: Namespace, options: Extraction, qualifiers: Qualifiers | None = None
) -> None:
    from pyhmm.features.archives import make_features

    data = DataDir.read(args.data)
    folder = args.out or args.data / "data"
    extras = [name for name in ("utt2num_frames", "utt2dur") if getattr(args, f"write_{name}")]
    make_features(data, options, folder, args.nj, args.compress, extras, qualifiers)
