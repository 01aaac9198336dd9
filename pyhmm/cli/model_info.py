"""Print the size and structure of a model."""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.model.directory import load_model


def add_arguments(parser: Parser) -> None:
    parser.path("exp", "model directory or file, ours or Kaldi's")


def run(args: Namespace) -> None:
    model = load_model(args.exp)
    pool = model.gaussians
    facts = {
        "phones": len(model.transitions.topologies),
        "context": "cross-word" if model.context.is_context_dependent else "none",
        "states": len(model.states),
        "transition ids": model.transitions.num_ids,
        "Gaussians": len(pool),
        "covariances": f"{len(pool.covariances)} {'full' if pool.is_full else 'diagonal'}",
        "scenes": model.states.num_scenes,
        "substates": f"{model.states.substates_per_state:.1f} a state",
        "dimension": model.dim,
    }
    print("\n".join(f"{name:16}{value}" for name, value in facts.items()))
