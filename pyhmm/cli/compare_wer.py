"""Test whether two systems differ in word error, by a paired bootstrap over utterances."""

from argparse import Namespace

from pyhmm.cli._arguments import Parser, positive
from pyhmm.cli._transcripts import reference_arguments, score_files
from pyhmm.scoring.bootstrap import REPLICATIONS, compare


def add_arguments(parser: Parser) -> None:
    parser.option("--replications", REPLICATIONS, "number of draws of the test set", positive)
    parser.option("--seed", 0, "of the draws")
    reference_arguments(parser)
    parser.add_argument("a", help="the first system's hypotheses")
    parser.add_argument("b", help="the second system's")


def run(args: Namespace) -> None:
    first, second = score_files(args.reference, [args.a, args.b], args.mode)
    result = compare(first, second, args.replications, abs(args.seed))
    print(f"A: %WER {result.first}")
    print(f"B: %WER {result.second}")
    print(f"B - A: {result.difference}")
    print(f"B has fewer errors in {result.improvement:.1%} of {args.replications} draws")
    if result.difference.low <= 0 <= result.difference.high:
        print("The difference is not significant at the 95% level")
    else:
        print(f"{'A' if result.difference.low > 0 else 'B'} is better at the 95% level")
    if first.absent or second.absent:
        print(f"Utterances not present: {len(first.absent)} in A, {len(second.absent)} in B")
