"""Gaussian scoring against the bare matrix product, on two threads, and against Kaldi's.

Run it in a recipe folder. The product is of float32 rows [x, x^2, 1], 256 frames at a time, with
every Gaussian: what any scorer built on BLAS must do before it sums a single mixture.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import shutil
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from harness import run

from pyhmm.corpus.data_dir import DataDir
from pyhmm.features.source import FeatureSource
from pyhmm.formats.kaldi.table import encode_matrix, table_writer
from pyhmm.model.directory import load_model
from pyhmm.parallel import thread_map
from pyhmm.search.scorer import log_likelihoods, make_scorer

FRAMES = 16_384
BLOCK = 256
REPEATS = 7


def fastest(works: dict[str, Callable[[], object]]) -> dict[str, float]:
    """In turns, so that a busy moment does not fall on one of them alone."""
    seconds = dict.fromkeys(works, np.inf)
    for name, work in [*works.items()] * REPEATS:
        start = time.perf_counter()
        work()
        seconds[name] = min(seconds[name], time.perf_counter() - start)
    return seconds


def whole_programs(exp: Path, blocks: list[np.ndarray]) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as name:
        with table_writer(Path(name, "features"), encode_matrix) as archive:
            for number, block in enumerate(blocks):
                archive.write(f"u{number}", block)
        files = (exp.resolve() / "final.mdl", "ark:features", "ark:/dev/null")
        programs = (("pyhmm", "compute-likes"), ("gmm-compute-likes",))
        found = (program for program in programs if shutil.which(program[0]))
        return {" ".join(p): run(Path(name), *p, *files).seconds for p in found}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("exp", type=Path)
    parser.add_argument("data", type=Path)
    args = parser.parse_args()
    model = load_model(args.exp)
    source = FeatureSource(DataDir.read(args.data), model.front_end)
    scorer = make_scorer(model.gaussians, model.states)
    frames = np.concatenate([source.load(u) for u in source.utterances[:500]])
    blocks = np.split(np.resize(frames, (FRAMES, model.dim)), FRAMES // BLOCK)
    rows = [np.column_stack([x, x * x, np.ones(BLOCK, np.float32)]) for x in blocks]
    terms = np.random.default_rng(0).random((2 * model.dim + 1, len(model.gaussians)), np.float32)
    out = np.empty((BLOCK, len(model.gaussians)), np.float32)

    def score(threads: int) -> object:
        return [x.shape for x in thread_map(lambda x: log_likelihoods(scorer, x), blocks, threads)]

    seconds = fastest(
        {
            "matrix product": lambda: [np.matmul(x, terms, out=out) for x in rows],
            "scoring, 1 thread": lambda: score(1),
            "scoring, 2 threads": lambda: score(2),
        }
    )
    print(f"{len(model.gaussians)} Gaussians in {model.num_states} states")
    for name, taken in (seconds | whole_programs(args.exp, blocks)).items():
        rate = FRAMES * len(model.gaussians) / taken / 1e6
        print(f"| {name} | {rate:.0f} million a second | {seconds['matrix product'] / taken:.0%} |")
    print(
        f"2 threads: {seconds['scoring, 1 thread'] / seconds['scoring, 2 threads']:.2f} times one"
    )


if __name__ == "__main__":
    main()
