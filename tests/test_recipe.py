import os
import sys

import pytest

from pyhmm import recipe


@pytest.fixture
def source(tmp_path, monkeypatch):
    """A copy of the recipe that stands for the installed one, and that a test may upgrade."""
    recipe.write_recipe(tmp_path / "source")
    monkeypatch.setattr(recipe, "_source", lambda: tmp_path / "source")
    return tmp_path / "source"


def test_init_writes_scripts_that_can_be_run(cli, tmp_path):
    cli("init", tmp_path)
    for name in ("run.sh", "steps/train_mono.sh", "utils/add_noise.sh", "local/prepare_demo.sh"):
        assert os.access(tmp_path / name, os.X_OK)
    assert not (tmp_path / "conf/demo.conf").stat().st_mode & 0o111
    assert (tmp_path / ".installation").read_text() == f"{sys.executable}\n"


def test_an_upgrade_replaces_only_files_that_were_not_edited(cli, source, tmp_path):
    folder = tmp_path / "mine"
    cli("init", folder)
    (folder / "cmd.sh").write_text("mine\n")
    for name in ("cmd.sh", "path.sh"):
        (source / name).write_text("newer\n")
    for _ in range(2):
        messages = cli("init", folder).stderr
        assert messages.count("kept your") == 1
        assert f"kept your {folder / 'cmd.sh'}" in messages
        assert (folder / "cmd.sh").read_text() == "mine\n"
        assert (folder / "path.sh").read_text() == "newer\n"


def test_a_file_that_was_there_before_is_kept(cli, tmp_path):
    (tmp_path / "run.sh").write_text("mine\n")
    assert "kept your" in cli("init", tmp_path).stderr
    assert (tmp_path / "run.sh").read_text() == "mine\n"


def test_init_does_not_write_through_a_link_to_another_toolkit(cli, tmp_path):
    (tmp_path / "other").mkdir()
    (tmp_path / "steps").symlink_to("other")
    assert "steps: a link" in cli("init", tmp_path, check=False).stderr
    assert not any((tmp_path / "other").iterdir())


def test_init_refuses_its_own_source(cli, source):
    assert "own source" in cli("init", source, check=False).stderr
