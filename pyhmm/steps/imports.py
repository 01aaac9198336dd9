"""The step that reads an HTK system."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from pyhmm.errors import InputError
from pyhmm.files import write_lines
from pyhmm.formats.htk.config import read_config
from pyhmm.formats.htk.dictionary import read_dictionary
from pyhmm.formats.htk.hmm_list import read_hmm_list
from pyhmm.formats.htk.hmm_set import read_hmm_set
from pyhmm.formats.htk.trees import read_trees
from pyhmm.graph.prepare_lang import write_lang
from pyhmm.interop import htk_import
from pyhmm.interop.htk_contexts import HmmLookup
from pyhmm.model.directory import save_model
from pyhmm.model.validation import validated
from pyhmm.steps.framework import checks
from pyhmm.steps.framework.options import OptionalPath, OutputOptions, PathList, option
from pyhmm.steps.framework.outputs import LANG, MODEL
from pyhmm.steps.framework.step import step

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class ImportOptions(OutputOptions):
    macros: PathList = option(
        (),
        "a model file to read before hmmdefs, such as macros; there may be several",
        checks.path_list,
    )
    trees: OptionalPath = option(
        None, "HHEd's trees, for triphones that the list lacks", checks.path
    )
    silence: str | None = option(None, "the silence model (default: that of SENT-END, or sil)")


@step(ImportOptions, writes={"lang": LANG, "exp": MODEL})
def import_htk(
    hmmdefs: Annotated[Path, "model file, text or binary"],
    hmmlist: Annotated[Path, "list of HMMs, tied or not"],
    dictionary: Annotated[Path, "HTK's dictionary"],
    htk_config: Annotated[Path, "config with the coding parameters and context expansion"],
    lang: Annotated[Path, "lang directory to write"],
    exp: Annotated[Path, "model directory to write"],
    options: ImportOptions,
) -> Path:
    """Turn an HTK system into a lang directory and a model directory. Returns `exp`."""
    hmm_set = read_hmm_set([*options.macros, hmmdefs])
    hmm_list = read_hmm_list(hmmlist)
    if missing := sorted(set(hmm_list.values()) - hmm_set.hmms.keys()):
        problem = f'"{missing[0]}" is not defined in {hmmdefs}'
        raise InputError(f"{problem}; give the file that has it with --macros", hmmlist)
    trees = read_trees(options.trees) if options.trees else None
    system = htk_import.HtkSystem(
        hmm_set=hmm_set,
        lookup=HmmLookup(hmm_set, hmm_list, trees),
        entries=read_dictionary(dictionary),
        config=read_config(htk_config),
        dictionary_path=dictionary,
    )
    imported = htk_import.import_htk(system, options.silence)
    model = validated(imported.model, hmmdefs)
    write_lang(lang, imported.lang)
    write_lines(lang / "silent_words.txt", imported.silent_words)
    save_model(exp, model)
    log.info("%s has %d states and %d Gaussians", exp, model.num_states, len(model.gaussians))
    return exp
