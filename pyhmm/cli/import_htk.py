"""Turn an HTK system into a lang directory and a model directory."""

import logging
from argparse import Namespace
from pathlib import Path

from pyhmm.cli._arguments import Parser
from pyhmm.errors import InputError
from pyhmm.files import write_lines
from pyhmm.formats.htk.config import read_config
from pyhmm.formats.htk.dictionary import read_dictionary
from pyhmm.formats.htk.hmm_list import read_hmm_list
from pyhmm.formats.htk.hmm_set import read_hmm_set
from pyhmm.formats.htk.trees import read_trees
from pyhmm.graph.prepare_lang import write_lang
from pyhmm.interop.htk_contexts import HmmLookup
from pyhmm.interop.htk_import import HtkSystem, import_htk
from pyhmm.model.directory import save_model
from pyhmm.model.validation import validated

log = logging.getLogger(__name__)


def add_arguments(parser: Parser) -> None:
    meaning = "a model file to read before hmmdefs, such as macros; may be repeated"
    parser.add_argument("--macros", type=Path, action="append", default=[], help=meaning)
    parser.option("--trees", None, "HHEd's trees, for triphones that the list lacks", Path)
    parser.option("--silence", None, "the silence model (default: that of SENT-END, or sil)")
    parser.path("hmmdefs", "model file, text or binary")
    parser.path("hmmlist", "list of HMMs, tied or not")
    parser.path("dict", "dictionary")
    parser.path("htk_config", "config with the coding parameters and context expansion")
    parser.path("lang", "lang directory to write")
    parser.path("exp", "model directory to write")


def run(args: Namespace) -> None:
    hmm_set = read_hmm_set([*args.macros, args.hmmdefs])
    hmm_list = read_hmm_list(args.hmmlist)
    if missing := sorted(set(hmm_list.values()) - hmm_set.hmms.keys()):
        problem = f'"{missing[0]}" is not defined in {args.hmmdefs}'
        raise InputError(f"{problem}; give the file that has it with --macros", args.hmmlist)
    lookup = HmmLookup(hmm_set, hmm_list, args.trees and read_trees(args.trees))
    entries = read_dictionary(args.dict)
    config = read_config(args.htk_config)
    imported = import_htk(HtkSystem(hmm_set, lookup, entries, config, args.dict), args.silence)
    model = validated(imported.model, args.hmmdefs)
    write_lang(args.lang, imported.lang)
    write_lines(args.lang / "silent_words.txt", imported.silent_words)
    save_model(args.exp, model)
    log.info("%s has %d states and %d Gaussians", args.exp, model.num_states, len(model.gaussians))
