import os
import signal
import sys

import pytest

from pyhmm.errors import InputError
from pyhmm.features.processes import process_map
from pyhmm.parallel import usable_threads


def test_results_keep_their_order():
    assert list(process_map(lambda n: n * n, range(500), 3)) == [n * n for n in range(500)]


def test_a_workers_error_arrives_unchanged():
    def fail(line):
        raise InputError("no audio; add it", "wav.scp", line)

    with pytest.raises(InputError, match=r"^wav\.scp:1: no audio; add it$"):
        list(process_map(fail, [1, 2, 3], 2))


@pytest.mark.skipif(sys.platform != "linux" or usable_threads(2) < 2, reason="no workers")
def test_a_killed_worker_is_reported():
    parent = os.getpid()

    def die(item):
        assert os.getpid() != parent
        os.kill(os.getpid(), signal.SIGKILL)

    with pytest.raises(InputError, match="killed"):
        list(process_map(die, [1, 2], 2))
