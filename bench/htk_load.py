"""Time the loading of a large HTK text model, beside HHEd when it is on PATH.

The model is synthetic: random Gaussians in the shape of a tied-state triphone system.
"""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
from harness import run

from pyhmm.formats.htk.hmm_list import write_hmm_list
from pyhmm.formats.htk.hmm_set import Hmm, HmmSet, encode_hmm_set

DIMENSION = 39
COMPONENTS = 8
STATES_PER_MEGABYTE = 96
LOAD = """
import sys
from pathlib import Path
from pyhmm.formats.htk.hmm_set import read_hmm_set
read_hmm_set([Path(sys.argv[1])])
"""


def make_model(num_states: int) -> HmmSet:
    random = np.random.default_rng(0)
    size = num_states * COMPONENTS
    matrix = np.diag([0, 0.6, 0.6, 0.6, 0]) + np.diag([1, 0.4, 0.4, 0.4], 1)
    triples = random.integers(num_states, size=(3 * num_states, 3)).tolist()
    return HmmSet(
        parameter_kind="MFCC_D_A_0",
        means=random.normal(size=(size, DIMENSION)),
        covariances=random.uniform(0.5, 2, size=(size, DIMENSION)),
        covariance_of=np.arange(size),
        state_offsets=np.arange(num_states + 1) * COMPONENTS,
        state_gaussians=np.arange(size),
        weights=np.full(size, 1 / COMPONENTS),
        matrices=(matrix,),
        hmms={f"unit{index}": Hmm(tuple(states), 0) for index, states in enumerate(triples)},
        state_names=("",) * num_states,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, default=50, help="roughly, as text")
    model = make_model(parser.parse_args().megabytes * STATES_PER_MEGABYTE)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_hmm_list(folder / "hmmlist", {hmm: hmm for hmm in model.hmms})
        (folder / "empty.hed").touch()
        for form in ("text", "binary"):
            size = (folder / form).write_bytes(encode_hmm_set(model, form == "binary"))
            print(f"{form}: {size / 1e6:.1f} MB, {len(model.means)} Gaussians")
            commands = {"pyhmm, with start-up": [sys.executable, "-c", LOAD, form]}
            if shutil.which("HHEd"):
                hhed = f"HHEd -B -H {form} -w copy empty.hed hmmlist"
                commands["HHEd, with a binary save"] = hhed.split()
            for label, command in commands.items():
                cost = run(folder, *command)
                print(f"  {label:25} {cost.seconds:5.2f} s, {cost.cpu_seconds:5.2f} s of CPU")


if __name__ == "__main__":
    main()
