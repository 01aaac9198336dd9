"""Both ends of a round of jobs: the step that sends a task, and the job that does its share."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from pyhmm.errors import InputError
from pyhmm.jobs.launcher import Launcher
from pyhmm.jobs.messages import Message, blaming, read_message, write_message
from pyhmm.jobs.packing import Packer
from pyhmm.jobs.sums import PartialSum, partial_sums
from pyhmm.jobs.tasks import Task, find_task, name_of


def run_round(
    launcher: Launcher,
    function: Callable[..., Any],
    arguments: Sequence[Any],
    items: Sequence[Any],
    *,
    summed: bool,
) -> Iterator[Any]:
    """The result of each item in order, or if `summed` the jobs' `PartialSum`s."""
    name = name_of(function)
    task = find_task(name)
    jobs = min(launcher.jobs, len(items))
    edges = [len(items) * job // jobs for job in range(jobs + 1)]
    packer = Packer()

    def write_task(path: Path) -> None:
        notes = {"task": name, "summed": summed, "edges": edges}
        write_message(path, packer.pack((arguments, items), _request(task), **notes))

    for path in launcher.run(name, write_task, jobs):
        with blaming(path):
            results = packer.unpack(read_message(path, mapped=False), _reply(task, summed))
        yield from results


def do_share(path: Path, job: int) -> Message:
    """The reply to the task in that file. Jobs count from 1."""
    message = read_message(path)
    packer = Packer()
    with blaming(path):
        task = find_task(message.header["task"])
        summed = message.header["summed"]
        edges = message.header["edges"]
        arguments, items = packer.unpack(message, _request(task))
    if job >= len(edges):
        raise InputError(f"there are only {len(edges) - 1} jobs; check the launcher", path.parent)
    first = edges[job - 1]
    results = map(task.function(*arguments), items[first : edges[job]])
    reply = partial_sums(results, first) if summed else list(results)
    return packer.pack(reply, _reply(task, summed))


def _request(task: Task) -> Any:
    return tuple[task.arguments, list[task.item]]  # type: ignore[name-defined]


def _reply(task: Task, summed: bool) -> Any:
    return list[PartialSum[task.result] if summed else task.result]  # type: ignore[name-defined,misc]
