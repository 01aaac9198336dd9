"""Steps that write a model for Kaldi and for HTK."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from pyhmm.errors import InputError
from pyhmm.graph.lang import Lang
from pyhmm.model.directory import load_models
from pyhmm.steps.framework.options import OutputOptions, option
from pyhmm.steps.framework.step import step

# Each step imports its own toolkit's writer, so that neither waits for the other's.


@dataclass(frozen=True, kw_only=True)
class KaldiOptions(OutputOptions):
    binary: bool = option(True, "false writes final.mdl and tree as text")


@step(KaldiOptions)
def export_kaldi(
    lang: Annotated[Path, "lang directory"],
    exp: Annotated[Path, "model directory"],
    out: Annotated[Path, "directory to write"],
    options: KaldiOptions,
) -> Path:
    """Write a model as Kaldi's files alone, with a lang directory that fits it. Returns `out`."""
    from pyhmm.interop import kaldi_export

    # A directory's final model stands for the directory. Any other file stands alone.
    home = exp.parent if exp.name in ("final.mdl", "final.hmm") else exp
    if out.resolve() == home.resolve():
        raise InputError("this is the model's own directory; export to another", out)
    model, unadapted = load_models(exp)
    kaldi_export.export_kaldi(
        out,
        model,
        source=home,
        lang=Lang.read(lang),
        binary=options.binary,
        unadapted=unadapted,
        overwrite=options.overwrite,
    )
    return out


@dataclass(frozen=True, kw_only=True)
class HtkOptions(OutputOptions):
    binary: bool = option(False, "write hmmdefs in HTK's binary form")
    all_contexts: bool = option(False, "list every triphone, for words that you will add")


@step(HtkOptions)
def export_htk(
    lang: Annotated[Path, "lang directory; its G.fst becomes wdnet"],
    exp: Annotated[Path, "model directory, ours or Kaldi's"],
    out: Annotated[Path, "directory to write"],
    options: HtkOptions,
) -> Path:
    """Write a model as HTK's hmmdefs, hmmlist, dict, wdnet and config. Returns `out`."""
    from pyhmm.interop import htk_export

    model, unadapted = load_models(exp)
    chosen = htk_export.HtkExportOptions(
        binary=options.binary, all_contexts=options.all_contexts, overwrite=options.overwrite
    )
    htk_export.export_htk(out, model, Lang.read(lang), chosen, unadapted)
    return out
