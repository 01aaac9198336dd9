"""`durations.xml`: what was chosen for each phone, and the recognition rates behind it."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from lxml import etree

from pyhmm.errors import InputError
from pyhmm.formats.xml import read_xml, write_xml

_ROOT = "durations"
_VERSION = 1
SINGLE = "single"
_Number = TypeVar("_Number", int, float)
_PRINTED = (20, 30, 40, 50, 60, 70, 80, 100, 150)  # upper ends of the printed classes, in ms


@dataclass(frozen=True)
class Rate:
    """How the single path did on the dev tokens of one duration: a point of figure 2."""

    milliseconds: float
    tokens: int
    correct: int


@dataclass(frozen=True)
class PhoneRecord:
    name: str
    candidate: str  # SINGLE, or the one whose paths the phone has
    topology: str  # of the short path, or SINGLE
    threshold: float | None  # ms; a token this long is short
    rate_threshold: float | None  # ms; what the rates alone give
    rates: tuple[Rate, ...]
    errors: dict[str, int]  # on dev, by candidate, insertions included


def write_durations(path: Path, selection: str, phones: Sequence[PhoneRecord]) -> None:
    root = etree.Element(_ROOT, version=str(_VERSION), selection=selection)
    for record in phones:
        facts = {"name": record.name, "candidate": record.candidate, "topology": record.topology}
        times = {"threshold": record.threshold, "rate-threshold": record.rate_threshold}
        facts |= {name: f"{ms:g}" for name, ms in times.items() if ms is not None}
        phone = etree.SubElement(root, "phone", facts)
        for rate in record.rates:
            counts = {"tokens": str(rate.tokens), "correct": str(rate.correct)}
            etree.SubElement(phone, "duration", {"ms": f"{rate.milliseconds:g}", **counts})
        for name, errors in record.errors.items():
            etree.SubElement(phone, "candidate", name=name, errors=str(errors))
    write_xml(path, root)


def read_durations(path: Path) -> list[PhoneRecord]:
    root = read_xml(path, _ROOT, _VERSION)
    return [_read_phone(phone) for phone in _Element(root, path).children("phone")]


@dataclass(frozen=True)
class _Element:
    """Reads an element, and blames its line for whatever is wrong with it."""

    xml: etree._Element
    path: Path

    def error(self, problem: str) -> InputError:
        return InputError(f"<{self.xml.tag}> {problem}; correct it", self.path, self.xml.sourceline)

    def children(self, *tags: str) -> list["_Element"]:
        found = [_Element(child, self.path) for child in self.xml.iterfind("*")]
        for child in found:
            if child.xml.tag not in tags:
                raise child.error(f"does not belong in <{self.xml.tag}>")
        return found

    def text(self, name: str) -> str:
        if name not in self.xml.attrib:
            raise self.error(f'lacks the attribute "{name}"')
        return self.xml.attrib[name]

    def number(self, name: str, kind: type[_Number]) -> _Number:
        with suppress(ValueError):
            if 0 <= (value := kind(self.text(name))) < math.inf:
                return value
        wanted = "count" if kind is int else "time"
        raise self.error(f'has {name}="{self.text(name)}", which is not a {wanted}')


def _read_phone(phone: _Element) -> PhoneRecord:
    def time(name: str) -> float | None:
        return phone.number(name, float) if name in phone.xml.attrib else None

    rates = []
    errors = {}
    for child in phone.children("duration", "candidate"):
        if child.xml.tag == "duration":
            rates.append(_read_rate(child))
        else:
            errors[child.text("name")] = child.number("errors", int)
    return PhoneRecord(
        name=phone.text("name"),
        candidate=phone.text("candidate"),
        topology=phone.text("topology"),
        threshold=time("threshold"),
        rate_threshold=time("rate-threshold"),
        rates=tuple(rates),
        errors=errors,
    )


def _read_rate(duration: _Element) -> Rate:
    tokens = duration.number("tokens", int)
    correct = duration.number("correct", int)
    if correct > tokens:
        raise duration.error("has more correct than tokens")
    return Rate(duration.number("ms", float), tokens, correct)


def table_rows(phones: Sequence[PhoneRecord]) -> Iterator[list[str]]:
    """A heading, then each phone with its percent correct in classes of duration."""
    classes = list(zip((0, *_PRINTED), (*_PRINTED, float("inf")), strict=True))
    heading = ["phone", "threshold", "topology", "candidate", "by-rate", "tokens", "all"]
    yield [*heading, *(f"<={ms}" for ms in _PRINTED), f">{_PRINTED[-1]}"]
    for phone in phones:
        chosen = _milliseconds(phone.threshold)
        own = _milliseconds(phone.rate_threshold)
        parts = ([r for r in phone.rates if low < r.milliseconds <= high] for low, high in classes)
        tokens = str(sum(rate.tokens for rate in phone.rates))
        shares = [_percent(part) for part in (phone.rates, *parts)]
        yield [phone.name, chosen, phone.topology, phone.candidate, own, tokens, *shares]


def _milliseconds(time: float | None) -> str:
    return "-" if time is None else f"{time:g}"


def _percent(rates: Sequence[Rate]) -> str:
    tokens = sum(rate.tokens for rate in rates)
    return f"{100 * sum(rate.correct for rate in rates) / tokens:.0f}" if tokens else "-"
