"""Graphs without words: single phone tokens, and a loop of phones under a bigram."""

import numpy as np

from pyhmm.arrays import Floats, Ints
from pyhmm.formats.kaldi.fst import ARC, Fst
from pyhmm.graph.decoding import phones_to_ids
from pyhmm.graph.graph import Graph, make_graph
from pyhmm.graph.units import add_self_loops, expand_units
from pyhmm.model.model import Model
from pyhmm.model.transitions import Scales


def token_graph(triphones: Ints, model: Model) -> Graph:
    """Node n starts the unit of row n of (N, 3) triphones. Transition costs are left out."""
    count = len(triphones)
    arcs = np.zeros(count, ARC)
    arcs["ilabel"] = np.arange(count)
    arcs["target"] = count + np.arange(count)
    units = Fst.from_arcs(0, np.arange(count), arcs, np.repeat([np.inf, 0], count))
    fst = expand_units(units, triphones, model, 1.0)
    fst = add_self_loops(fst, model.transitions, np.zeros(model.transitions.num_ids + 1))
    return make_graph(fst, model.transitions.state_of)


def phone_loop(pairs: Floats, model: Model, scales: Scales) -> tuple[Graph, int]:
    """The graph and its start, from (P, P) counts of each phone after each; 0 opens an utterance.

    Only pairs that were seen are allowed, which keeps word positions in their order.
    """
    before, after = np.nonzero(pairs)
    arcs = np.zeros(len(before), ARC)
    arcs["ilabel"] = arcs["target"] = after
    arcs["cost"] = np.log(pairs.sum(axis=1)[before] / pairs[before, after])
    fst = phones_to_ids(Fst.from_arcs(0, before, arcs, np.zeros(len(pairs))), [], model, scales)
    return make_graph(fst, model.transitions.state_of), fst.start
