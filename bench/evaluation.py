"""Decoding dev and test in a recipe's work folder, and the rows of a table of results."""

from dataclasses import dataclass
from pathlib import Path

from errors import Words, difference, percent, read_words
from harness import best_setting, run

HERE = Path.cwd()


@dataclass(frozen=True)
class Outcome:
    words: Words
    seconds: float


def decode(
    exp: str, data: str, name: str, *options: object, span: tuple[int, int] = (8, 24)
) -> Outcome:
    """Dev is scored over a span of LM weights, and any other set at the best of those."""
    out = f"{exp}/{name}"
    search = ("--nj", 2, "--skip-scoring", "true", *options, f"{exp}/graph", data, out)
    cost = run(HERE, "steps/decode.sh", *search)
    weights: tuple[object, ...] = ("--min-lmwt", span[0], "--max-lmwt", span[1])
    if name != "decode_dev":
        weight, penalty = best_setting(Path(exp, "decode_dev"))
        weights = ("--min-lmwt", weight, "--max-lmwt", weight, "--word-ins-penalty", penalty)
    run(HERE, "steps/score_kaldi.sh", "--stats", "false", *weights, data, f"{exp}/graph", out)
    weight, penalty = best_setting(Path(exp, "decode_dev"))
    found = read_words(Path(out, f"scoring_kaldi/penalty_{penalty}/{weight}.txt"))
    return Outcome(found, cost.cpu_seconds)


def evaluate(exp: str, *options: object, span: tuple[int, int] = (8, 24)) -> Outcome:
    run(HERE, "utils/mkgraph.sh", "data/lang_test", exp, f"{exp}/graph")
    decode(exp, "data/dev", "decode_dev", *options, span=span)
    return decode(exp, "data/test", "decode_test", *options)


def row(label: object, outcome: Outcome, baseline: Outcome, parts: list[Words]) -> None:
    rates = [f"{percent(part, outcome.words):.2f}" for part in parts]
    change = difference(parts[-1], baseline.words, outcome.words)
    print(
        f"| {label} | {' | '.join(rates)} | {change} | {outcome.seconds / baseline.seconds:.2f} |",
        flush=True,
    )


def noise_parts() -> list[Words]:
    """The test transcripts in noises that training has, in those that it lacks, and in all."""
    text = read_words(Path("data/test/text"))
    noise = read_words(Path("data/test/utt2noise"))
    heard = list(read_words(Path("data/train/utt2noise")).values())
    parts = [{u: text[u] for u in text if (noise[u] in heard) == seen} for seen in (True, False)]
    return [*parts, text]
