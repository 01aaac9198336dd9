"""What the commands that score transcripts have in common."""

from pyhmm.cli._arguments import Parser
from pyhmm.errors import InputError
from pyhmm.scoring.counts import Score
from pyhmm.scoring.transcripts import read_together, some_of


def reference_arguments(parser: Parser) -> None:
    meaning = "a missing hypothesis is an error (strict, the default), empty (all) or skipped"
    parser.add_argument(
        "--mode", choices=("strict", "all", "present"), default="strict", help=meaning
    )
    parser.add_argument("reference", help="lines of an utterance and its words: FILE or ark:FILE")


def score_files(reference: str, sources: list[str], mode: str) -> list[Score]:
    """The score of each file of hypotheses, all on the same utterances."""
    references, *systems = read_together([reference, *sources])
    for source, hypotheses in zip(sources, systems, strict=True):
        absent = [key for key in references if key not in hypotheses]
        if absent and mode == "strict":
            problem = f"no hypothesis for {len(absent)} of the utterances ({some_of(absent)})"
            raise InputError(f"{problem}; add them, or use --mode all or --mode present", source)
    if mode == "present":
        shared = set.intersection(*map(set, systems))
        systems = [{key: hypotheses[key] for key in shared} for hypotheses in systems]
    scores = [Score.of(references, hypotheses, mode == "present") for hypotheses in systems]
    if scores[0].errors.words == 0:
        raise InputError("there are no words to score; check the utterance names", reference)
    return scores
