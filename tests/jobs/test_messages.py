"""What passes between a step and its jobs."""

import mmap
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pytest

from pyhmm.arrays import Floats
from pyhmm.errors import InputError
from pyhmm.features.front_end import FrontEnd
from pyhmm.features.records import KINDS
from pyhmm.features.transforms import Splice
from pyhmm.jobs import sharing, sums
from pyhmm.jobs.messages import Message, read_message, write_message
from pyhmm.jobs.packing import Packer
from pyhmm.jobs.rounds import do_share
from pyhmm.jobs.tasks import TASKS, find_task, name_of
from pyhmm.model.model import Model
from pyhmm.model.store import encode_model
from tests import tiny
from tests.conftest import ROOT


def carried(value, annotation, path):
    write_message(path, Packer().pack(value, annotation))
    return Packer().unpack(read_message(path), annotation)


@pytest.mark.parametrize("kind", KINDS)
def test_a_model_arrives_whole_and_once(tmp_path, kind):
    model = tiny.random_model(np.random.default_rng(0), full=True, scenes=2)
    front_end = FrontEnd(KINDS[kind](), context=Splice(), transform=np.eye(tiny.DIM))
    model = replace(model, front_end=front_end)
    first, second = carried([model, model], Sequence[Model], tmp_path / "message")
    assert first is second and encode_model(first) == encode_model(model)
    assert b"pyhmm" not in (tmp_path / "message").read_bytes()


def test_arrays_keep_their_types_and_are_mapped(tmp_path):
    arrays = {1: np.zeros((0, 3)), np.int64(2): np.arange(6, dtype="f4").reshape(2, 3).T}
    found = carried(arrays, dict[int, Floats], tmp_path / "message")
    np.testing.assert_equal(found, arrays)
    assert found[2].dtype == np.float32 and found[2].ctypes.data % 64 == 0
    assert isinstance(found[2].base.base.obj, mmap.mmap)


@pytest.mark.parametrize("name", ["collections:Counter", "pyhmm.files:write_lines"])
def test_a_job_does_only_listed_tasks(tmp_path, name):
    write_message(tmp_path / "task", Message({"task": name}, {}))
    with pytest.raises(InputError, match="there is no task"):
        do_share(tmp_path / "task", 1)


def test_every_task_in_the_source_is_listed():
    call = re.compile(r"(?:share_out|share_sum|speech\.run|speech\.total|self\.run)\(\s*(_\w+)")
    used = {
        f"{'.'.join(path.relative_to(ROOT / 'pyhmm').with_suffix('').parts)}:{function}"
        for path in (ROOT / "pyhmm").rglob("*.py")
        for function in call.findall(path.read_text())
    }
    assert used == set(TASKS.values())
    assert [name_of(find_task(name).function) for name in TASKS] == list(TASKS)


@pytest.mark.parametrize("items", [1, 7, 16, 21])
def test_sums_are_taken_in_one_order_however_items_are_divided(items):
    scales = 10.0 ** np.arange(items)[:, None]
    values = np.random.default_rng(0).normal(size=(items, 50)) * scales % 7

    def work(item):
        return (values[item].copy(),)

    (whole,) = sharing.share_sum(lambda: work, (), items, 2)
    np.testing.assert_allclose(whole, values.sum(axis=0))
    for cut in range(items):
        before = sums.partial_sums(map(work, range(cut)))
        after = sums.partial_sums(map(work, range(cut, items)), first=cut)
        np.testing.assert_array_equal(sums.total(before + after)[0], whole)
