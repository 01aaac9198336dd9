"""Replace the language model's costs in a decode directory's lattices, then score them."""

import logging
import os
import shlex
import subprocess
from argparse import Namespace
from pathlib import Path

from pyhmm.cli._arguments import Parser
from pyhmm.errors import InputError
from pyhmm.files import require_file
from pyhmm.formats.kaldi.fst import Fst, read_fst
from pyhmm.formats.kaldi.jobs import finish_archives, job_archives
from pyhmm.formats.kaldi.lattice import encode_lattice, read_lattice
from pyhmm.formats.kaldi.table import read_table, table_writer
from pyhmm.graph.lang import Lang
from pyhmm.lattice.rescore import CheapestPath, Rescorer, exact_model
from pyhmm.scoring.transcripts import some_of

log = logging.getLogger(__name__)
_SCORER = Path("local/score.sh")


def add_arguments(parser: Parser) -> None:
    meaning = "3 and 4 back off exactly; 1 and 2 take the new G's cheapest path (default: 4)"
    parser.add_argument("--mode", type=int, choices=(1, 2, 3, 4), default=4, help=meaning)
    parser.option("--skip-scoring", False, "stop after the lattices")
    parser.option("--scoring-opts", "", "options for local/score.sh")
    parser.refuse("--self-loop-scale", "the lattices keep their transition costs", "0.1")
    parser.refuse("--acoustic-scale", "rescoring does not prune", "0.1")
    parser.job_options(None)
    parser.path("old_lang", "lang directory with the G.fst that was used for decoding")
    parser.path("new_lang", "lang directory with the new G.fst")
    parser.path("data", "data directory, for scoring")
    parser.path("decode", "directory with lat.N.gz")
    parser.path("out", "decode directory to write")


def log_path(args: Namespace) -> Path:
    return args.out / "log/rescorelm.log"


def run(args: Namespace) -> int:
    if not args.skip_scoring and not os.access(_SCORER, os.X_OK):
        cure = "link it to steps/score_kaldi.sh, or give --skip-scoring true"
        raise InputError(f"missing or not executable; {cure}", _SCORER)
    if args.out.resolve() == args.decode.resolve():
        raise InputError("this would overwrite the old lattices; give a new directory", args.out)
    old = Lang.read(args.old_lang)
    new = Lang.read(args.new_lang)
    _check_langs(old, new, args.mode)
    model = CheapestPath(_grammar(new)) if args.mode < 3 else exact_model(_grammar(new))
    _rescore(args.decode, args.out, Rescorer(CheapestPath(_grammar(old)), -1), Rescorer(model, 1))
    if args.skip_scoring:
        return 0
    options = ["--cmd", args.cmd, *shlex.split(args.scoring_opts)]
    return subprocess.call([_SCORER, *options, args.data, args.new_lang, args.out])


def _grammar(lang: Lang) -> Fst:
    return read_fst(require_file(lang.path / "G.fst", "add it with utils/format_lm.sh"))


def _check_langs(old: Lang, new: Lang, mode: int) -> None:
    """Kaldi's mode 4 also takes the new lexicon's costs, so it equals mode 3 for one lexicon."""
    cure = "make both from one lang directory with utils/format_lm.sh"
    for word, number in old.words.items():
        if new.words.get(word) != number and word not in ("#0", "<s>", "</s>"):
            problem = f'"{word}" does not have the number that it has in {old.path}'
            raise InputError(f"{problem}; {cure}", new.path / "words.txt")
    lexicons = [lang.path / "L.fst" for lang in (old, new)]
    if mode == 4 and len({path.read_bytes() for path in lexicons if path.exists()}) > 1:
        problem = f"differs from {lexicons[0]}, and rescoring cannot change the lexicon"
        raise InputError(f"{problem}; give --mode 3 to keep the old one", lexicons[1])


def _rescore(decode: Path, out: Path, remove: Rescorer, add: Rescorer) -> None:
    archives = job_archives(decode, "lat", "run steps/decode.sh")
    lost = []
    done = 0
    for archive in archives:
        with table_writer(out / archive.name, encode_lattice) as writer:
            for key, lattice in read_table(archive, read_lattice):
                if (rescored := add(remove(lattice))).num_states:
                    writer.write(key, rescored)
                    done += 1
                else:
                    lost.append(key)
    finish_archives(out, "lat", len(archives))
    if not done:
        raise InputError("no lattice has a path that both models allow; check them", decode)
    if lost:
        log.warning("the models allow no path of %d lattices (%s)", len(lost), some_of(lost))
    log.info("rescored %d lattices into %s", done, out)
