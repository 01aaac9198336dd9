"""Write the log-likelihood of every state at every frame.

The features must be final ones: after CMVN and deltas, or after the model's transform.
"""

from argparse import Namespace

from pyhmm.arrays import Floats
from pyhmm.cli._arguments import Parser, positive
from pyhmm.errors import InputError
from pyhmm.formats.kaldi.table import encode_matrix, read_matrix, read_table, table_writer
from pyhmm.model.directory import load_model
from pyhmm.parallel import thread_map
from pyhmm.search.scorer import log_likelihoods, make_scorer


def add_arguments(parser: Parser) -> None:
    parser.option("--nj", 1, "number of threads", positive)
    parser.option("--scene", "", "score in this scene, not with the pooled weights")
    parser.path("exp", "model directory or file")
    parser.add_argument("features", help="rspecifier")
    parser.add_argument("likes", help="wspecifier")


def run(args: Namespace) -> None:
    model = load_model(args.exp)
    if args.scene:
        model = model.in_scene(model.scene_number(args.scene, args.exp))
    scorer = make_scorer(model.gaussians, model.states.pooled())

    def score(entry: tuple[str, Floats]) -> tuple[str, Floats]:
        key, features = entry
        if len(features) and features.shape[1] != model.dim:
            problem = f'"{key}" has dimension {features.shape[1]} but the model needs {model.dim}'
            cure = "give features with deltas or the transform"
            raise InputError(f"{problem}; {cure}", args.features)
        return key, log_likelihoods(scorer, features.reshape(-1, model.dim))[0]

    with table_writer(args.likes, encode_matrix) as table:
        for key, likes in thread_map(score, read_table(args.features, read_matrix), args.nj):
            table.write(key, likes)
