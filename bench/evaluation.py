"""Decoding dev and test in a recipe's work folder, and the rows of a table of results."""

from dataclasses import dataclass
from pathlib import Path

from errors import Words, difference, percent, read_words
from harness import ROOT, best_setting, run

HERE = Path.cwd()


@dataclass(frozen=True)
class Outcome:
    words: Words
    seconds: float


def decode(
    exp: str,
    data: str,
    name: str,
    *options: object,
    span: tuple[int, int] = (8, 24),
    folder: Path = HERE,
) -> Outcome:
    """Dev is scored over a span of LM weights, and any other set at the best of those."""
    out = f"{exp}/{name}"
    script = "decode_fmllr.sh" if (folder / exp / "final.alimdl").exists() else "decode.sh"
    search = ("--nj", 2, "--skip-scoring", "true", *options, f"{exp}/graph", data, out)
    cost = run(folder, ROOT / "steps" / script, *search)
    weights: tuple[object, ...] = ("--min-lmwt", span[0], "--max-lmwt", span[1])
    if name != "decode_dev":
        weight, penalty = best_setting(folder / exp / "decode_dev")
        weights = ("--min-lmwt", weight, "--max-lmwt", weight, "--word-ins-penalty", penalty)
    scoring = ("--stats", "false", *weights, data, f"{exp}/graph", out)
    run(folder, ROOT / "steps/score_kaldi.sh", *scoring)
    return Outcome(best_words(folder / exp, name), cost.cpu_seconds)


def best_words(exp: Path, name: str) -> Words:
    """What the decoding `name` found at the setting that is best on dev."""
    weight, penalty = best_setting(exp / "decode_dev")
    return read_words(exp / name / f"scoring_kaldi/penalty_{penalty}/{weight}.txt")


def evaluate(
    exp: str, *options: object, span: tuple[int, int] = (8, 24), folder: Path = HERE
) -> Outcome:
    run(folder, ROOT / "utils/mkgraph.sh", "data/lang_test", exp, f"{exp}/graph")
    decode(exp, "data/dev", "decode_dev", *options, span=span, folder=folder)
    return decode(exp, "data/test", "decode_test", *options, folder=folder)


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
