"""What every step does for a Python caller."""

import ast
import inspect
import logging
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from pyhmm import InputError, steps
from pyhmm.steps.framework.checks import integers, positive
from pyhmm.steps.framework.options import Integers, JobOptions, OutputOptions, option
from pyhmm.steps.framework.step import declaration, step

log = logging.getLogger("pyhmm.example")


@dataclass(frozen=True, kw_only=True)
class ExampleOptions(JobOptions, OutputOptions):
    size: int = option(3, "of the result", positive)
    rounds: Integers = option((1, 2), "that count", integers)
    nj: int = option(2)


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


@step(ExampleOptions, writes={"exp": ("result",)}, log=lambda call: call.exp / "log/example.log")
def example(exp: Annotated[Path, "where to write"], options: ExampleOptions) -> tuple:
    """Write a number."""
    log.debug("a detail")
    log.warning("a doubt")
    if options.size == 13:
        raise InputError("unlucky; take another")
    (exp / "draft").write_text(str(options.size))
    (exp / "draft").replace(exp / "result")
    return options, blas_threads()


def test_the_signature_and_docstring_have_the_options():
    parameters = inspect.signature(example).parameters
    assert parameters["size"].kind is inspect.Parameter.KEYWORD_ONLY
    assert parameters["nj"].default == 2
    assert "exp: where to write" in example.__doc__
    assert "nj: number of jobs and of output archives (default: 2)" in example.__doc__


def test_values_are_checked_before_anything_is_written(tmp_path):
    for keywords in (
        {"size": 0},
        {"size": 2.5},
        {"size": None},
        {"rounds": 4},
        {"overwrite": "no"},
    ):
        with pytest.raises(InputError, match=f"^{next(iter(keywords))}: expected"):
            example(tmp_path, **keywords)
    with pytest.raises(InputError, match="exp: expected a path"):
        example(3)
    with pytest.raises(TypeError, match="did you mean rounds"):
        example(tmp_path, round=[1])
    assert not any(tmp_path.iterdir())
    options, _ = example(str(tmp_path), rounds=range(3))
    assert options.rounds == (0, 1, 2)


def test_the_log_has_everything_and_the_caller_only_its_levels(tmp_path, caplog):
    ours = logging.getLogger("pyhmm")
    caplog.set_level(logging.WARNING, "pyhmm")
    caplog.handler.setLevel(logging.NOTSET)
    before = (list(ours.handlers), ours.level, ours.propagate)
    with pytest.raises(InputError):
        example(tmp_path, size=13)
    assert (tmp_path / "log/example.log").read_text().splitlines() == [
        f"# pyhmm.steps.example('{tmp_path}', size=13)",
        "a detail",
        "a doubt",
        "error: unlucky; take another",
    ]
    assert caplog.messages == ["a doubt"]
    assert (ours.handlers, ours.level, ours.propagate) == before


def test_a_file_of_the_users_is_kept(tmp_path):
    (tmp_path / "result").write_text("mine")
    example(tmp_path)
    example(tmp_path, size=4)
    assert [path.read_text() for path in (tmp_path / ".backup").iterdir()] == ["mine"]


def test_blas_has_one_thread_only_while_a_step_runs(tmp_path):
    import numpy  # noqa: F401

    with threadpool_limits(2, "blas"):
        if blas_threads() != {2}:
            pytest.skip("the threads of this BLAS cannot be set")
        _, inside = example(tmp_path)
        assert inside == {1}
        assert blas_threads() == {2}


def test_threads_may_call_steps_with_a_launcher(tmp_path):
    folders = [tmp_path / str(number) for number in range(4)]
    held = os.environ.get("PYHMM_LOCKS", "")
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda exp: example(exp, cmd="true"), folders))
    for exp in folders:
        assert (exp / "log/example.log").read_text().count("a doubt") == 1
    assert os.environ["PYHMM_LOCKS"] == held


def test_importing_the_package_is_light():
    code = "import sys, pyhmm.steps as s; assert 'train_sat' in dir(s); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "numba"} & set(loaded)


def test_type_checkers_see_the_same_steps():
    tree = ast.parse(inspect.getsource(steps))
    imported = {
        name.asname: node.module.removeprefix("pyhmm.steps.")
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom) and node.module.startswith("pyhmm.steps.")
        for name in node.names
    }
    assert imported == steps._HOMES
    modules = {path.stem for path in Path(steps.__file__).parent.iterdir()}
    assert not modules & set(imported)  # importing it would hide the function


@pytest.mark.parametrize("name", [name for name in steps.__all__ if name.islower()])
def test_every_default_passes_its_check_unchanged(name):
    for each in declaration(getattr(steps, name)).options.values():
        if isinstance(each.default, int | float | tuple):
            assert each.check(each.default) == each.default, each.name
