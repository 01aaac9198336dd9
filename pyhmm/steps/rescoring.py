"""The step that gives lattices another language model."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from pyhmm.errors import InputError
from pyhmm.files import require_file
from pyhmm.formats.kaldi.fst import Fst, read_fst
from pyhmm.formats.kaldi.jobs import finish_archives, job_archives
from pyhmm.formats.kaldi.lattice import encode_lattice, read_lattice
from pyhmm.formats.kaldi.table import read_table, table_writer
from pyhmm.graph.lang import Lang
from pyhmm.lattice.rescore import CheapestPath, Rescorer, exact_model
from pyhmm.scoring.transcripts import some_of
from pyhmm.steps.framework import checks
from pyhmm.steps.framework.options import LauncherOptions, OutputOptions, option
from pyhmm.steps.framework.outputs import DECODE
from pyhmm.steps.framework.step import step

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class RescoreOptions(LauncherOptions, OutputOptions):
    mode: int = option(
        4,
        "3 and 4 back off exactly; 1 and 2 take the new G's cheapest path",
        checks.one_of(1, 2, 3, 4),
    )


@step(RescoreOptions, writes={"out": DECODE}, log=lambda call: call.out / "log/rescorelm.log")
def lmrescore(
    old_lang: Annotated[Path, "lang directory with the G.fst that was used for decoding"],
    new_lang: Annotated[Path, "lang directory with the new G.fst"],
    decode: Annotated[Path, "directory with lat.N.gz"],
    out: Annotated[Path, "decode directory to write"],
    options: RescoreOptions,
) -> Path:
    """Replace the language model's costs in a decode directory's lattices.

    Unlike the script, it does not go on to score them: `score` does. Returns `out`.
    """
    if out.resolve() == decode.resolve():
        raise InputError("this would overwrite the old lattices; give a new directory", out)
    old = Lang.read(old_lang)
    new = Lang.read(new_lang)
    _check_langs(old, new, options.mode)
    grammar = _grammar(new)
    add = Rescorer(CheapestPath(grammar) if options.mode < 3 else exact_model(grammar), scale=1)
    remove = Rescorer(CheapestPath(_grammar(old)), scale=-1)
    _rescore(decode, out, remove, add)
    return out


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
