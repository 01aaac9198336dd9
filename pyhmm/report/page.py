"""The page: its sections in order, each only if it has something to show."""

from collections.abc import Callable, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

from lxml import etree

from pyhmm.files import write_bytes
from pyhmm.formats.text import read_text
from pyhmm.report.breakdown import add_confusions, add_speakers, add_tags, group_by_set
from pyhmm.report.durations import add_durations
from pyhmm.report.experiment import Experiment, check_experiment
from pyhmm.report.markup import Element, add
from pyhmm.report.nets import add_features, add_nets
from pyhmm.report.notes import Notes
from pyhmm.report.scenes import add_scenes
from pyhmm.report.systems import add_stacks, add_systems, add_training

_TITLE = "pyhmm report"
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_SYNTHETIC = (
    "The speech of the demo corpus is synthetic. These figures show that the recipe works, and say "
    "nothing about accuracy on real speech."
)


def write_report(out: Path, folders: Sequence[Path]) -> list[str]:
    """Write the page, and return its notes."""
    for folder in folders:
        check_experiment(folder)
    notes = Notes()
    experiments = [Experiment.read(folder, notes) for folder in dict.fromkeys(folders)]
    sets = group_by_set(experiments, notes)
    html, body = _empty_page()
    if _is_demo(folders, notes):
        add(body, "p", _SYNTHETIC, class_="banner")
    contents = add(body, "nav")
    sections: list[tuple[str, Callable[[Element, Any], None], object]] = [
        ("Systems", add_systems, experiments),
        ("Notes", _add_notes, notes),
        ("Stacked methods", add_stacks, experiments),
        ("Errors by speaker", add_speakers, sets),
        ("Errors by tag", add_tags, sets),
        ("Confusions", add_confusions, sets),
        ("Training", add_training, experiments),
        ("Scenes", add_scenes, experiments),
        ("Nets", add_nets, experiments),
        ("States per feature", add_features, experiments),
        ("Durations", add_durations, experiments),
    ]
    for title, fill, material in sections:
        section = add(None, "section", id=title.lower().replace(" ", "-"))
        add(section, "h2", title)
        fill(section, material)
        if len(section) > 1:
            body.append(section)
            add(contents, "a", title, href=f"#{section.get('id')}")
    page = etree.tostring(html, method="html", encoding="utf-8", doctype="<!DOCTYPE html>")
    write_bytes(out, page + b"\n")
    return notes.lines


def _empty_page() -> tuple[Element, Element]:
    html = add(None, "html", lang="en")
    head = add(html, "head")
    add(head, "meta", charset="utf-8")
    add(head, "meta", http_equiv="Content-Security-Policy", content=_POLICY)
    add(head, "meta", name="viewport", content="width=device-width, initial-scale=1")
    add(head, "title", _TITLE)
    add(head, "style").text = files("pyhmm.report").joinpath("style.css").read_text("utf-8")
    body = add(html, "body")
    add(body, "h1", _TITLE)
    return html, body


def _is_demo(folders: Sequence[Path], notes: Notes) -> bool:
    """By the working directory, or the recipe folder whose exp/ holds an experiment."""
    recipes = [Path(), *(folder.absolute().parent.parent for folder in folders)]
    corpora = (notes.if_present(read_text, recipe / "conf/corpus") for recipe in recipes)
    return any(corpus and corpus.strip() == "demo" for corpus in corpora)


def _add_notes(section: Element, notes: Notes) -> None:
    if notes.lines:
        items = add(section, "ul", class_="banner")
        for line in notes.lines:
            add(items, "li", line)
