"""Train multi-path hidden Markov networks by successive state splitting."""

from argparse import Namespace

from pyhmm.cli import _kaldi_options
from pyhmm.cli._arguments import Parser
from pyhmm.cli._steps import add_step, call_step
from pyhmm.steps import train_sss
from pyhmm.steps.reestimation import gaussian_total


def add_arguments(parser: Parser) -> None:
    add_step(parser, train_sss)
    # train_sss.sh's --train-opts are written as for `pyhmm reestimate`.
    parser.option("--totgauss", None, "the same as --num-gauss", gaussian_total)
    parser.option("--tagged-iters", None, "any value gives the same: tags are always used", int)
    _kaldi_options.add_for_training(parser)


def run(args: Namespace) -> None:
    total = args.num_gauss if args.totgauss is None else args.totgauss
    call_step(train_sss, args, num_gauss=total)
