"""The step that compiles a decoding graph."""

import logging
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

from pyhmm.graph.decoding import decoding_fst, write_graph_dir
from pyhmm.graph.lang import Lang
from pyhmm.model.directory import load_model
from pyhmm.steps.framework import checks
from pyhmm.steps.framework.options import OutputOptions, option, switch
from pyhmm.steps.framework.outputs import LANG
from pyhmm.steps.framework.step import step

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class GraphOptions(OutputOptions):
    transition_scale: float | None = option(
        None, "weight of where paths go (default: the model's, mostly 1)", checks.non_negative
    )
    self_loop_scale: float | None = option(
        None, "weight of how long they stay (default: the model's, mostly 0.1)", checks.non_negative
    )
    remove_oov: bool = switch("never output the OOV word")


@step(GraphOptions, writes={"graph": LANG}, lock=lambda call: call.graph)
def mkgraph(
    lang: Annotated[Path, "lang directory with G.fst"],
    exp: Annotated[Path, "model directory"],
    graph: Annotated[Path, "directory for the graph"],
    options: GraphOptions,
) -> Path:
    """Compile a lang directory and a model into the decoding graph HCLG. Returns `graph`."""
    language = Lang.read(lang)
    model = load_model(exp)
    scales = model.scales
    if options.transition_scale is not None:
        scales = replace(scales, transition=options.transition_scale)
    if options.self_loop_scale is not None:
        scales = replace(scales, self_loop=options.self_loop_scale)
    fst = decoding_fst(language, model, scales, options.remove_oov)
    write_graph_dir(graph, fst, language, model)
    log.info("%s has %d states and %d arcs", graph / "HCLG.fst", fst.num_states, len(fst.arcs))
    return graph
