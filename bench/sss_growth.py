"""Time the growth of 2,000 states, beside the training of the tied triphones that it starts from.

Run it in the work folder of `run.sh --corpus ru --stop-stage 5`.
"""

import re
import sys
from pathlib import Path

from harness import run

STATES = 2000
SECONDS = 180
MEGABYTES = 2048


def main() -> int:
    here = Path.cwd()
    train = ("data/train", "data/lang")
    tree = run(here, "steps/train_deltas.sh", STATES, 9000, *train, "exp/mono_ali", "exp/tree")
    options = ("--num-states", STATES, "--min-gain", 0)
    nets = run(here, "pyhmm", "split-states", *options, *train, "exp/tree", "exp/grown")
    report = re.findall(r"\d+ states, after.*", Path("exp/grown/log/split_states.log").read_text())[
        0
    ]
    print(report)
    print(f"{nets.seconds:.0f} s (limit {SECONDS}), {nets.megabytes:.0f} MB (limit {MEGABYTES})")
    print(f"{nets.seconds / tree.seconds:.1f} times train_deltas.sh")
    return int(
        not report.startswith(str(STATES)) or nets.seconds > SECONDS or nets.megabytes > MEGABYTES
    )


if __name__ == "__main__":
    sys.exit(main())
