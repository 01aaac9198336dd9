"""Print the size and structure of a model."""

from argparse import Namespace

from pyhmm.cli._arguments import Parser
from pyhmm.methods.fdsss.summary import feature_table
from pyhmm.model.directory import load_model


def add_arguments(parser: Parser) -> None:
    parser.option("--features", False, "print each feature's scalar states and mean variance")
    parser.path("exp", "model directory or file, ours or Kaldi's")


def run(args: Namespace) -> None:
    model = load_model(args.exp)
    pool = model.gaussians
    if args.features:
        print("\n".join(feature_table(pool)))
        return
    facts = {
        "phones": len(model.transitions.topologies),
        "context": "cross-word" if model.context.is_context_dependent else "none",
        "states": model.num_states,
        "transition ids": model.transitions.num_ids,
        "Gaussians": len(pool),
        "covariances": f"{len(pool.covariances)} {'full' if pool.is_full else 'diagonal'}",
        "parameters": pool.num_parameters,
        "scenes": model.states.num_scenes,
        "substates": f"{model.states.substates_per_state:.1f} a state",
        "dimension": model.dim,
    }
    print("\n".join(f"{name:16}{value}" for name, value in facts.items()))
