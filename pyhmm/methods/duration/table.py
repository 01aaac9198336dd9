"""`durations.xml`: what was chosen for each phone, and the recognition rates behind it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from lxml import etree

from pyhmm.errors import InputError
from pyhmm.formats.xml import read_xml, write_xml

_ROOT, _VERSION = "durations", 1
SINGLE = "single"
_PRINTED = (20, 30, 40, 50, 60, 70, 80, 100, 150)  # upper ends of the printed classes, in ms


@dataclass(frozen=True)
class Rate:
    """How the single path did on the dev tokens of one duration."""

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
    return [_read_phone(phone, path) for phone in read_xml(path, _ROOT, _VERSION)]


def _read_phone(phone: etree._Element, path: Path) -> PhoneRecord:
    def time(name: str) -> float | None:
        return float(phone.attrib[name]) if name in phone.attrib else None

    try:
        rates = tuple(
            Rate(float(d.attrib["ms"]), int(d.attrib["tokens"]), int(d.attrib["correct"]))
            for d in phone.iterfind("duration")
        )
        errors = {c.attrib["name"]: int(c.attrib["errors"]) for c in phone.iterfind("candidate")}
        name, candidate, topology = (phone.attrib[key] for key in ("name", "candidate", "topology"))
        times = time("threshold"), time("rate-threshold")
        return PhoneRecord(name, candidate, topology, *times, rates, errors)
    except (KeyError, ValueError):
        problem = f"<{phone.tag}> lacks an attribute, or has one that is not a number"
        raise InputError(f"{problem}; correct it", path, phone.sourceline) from None


def table_rows(phones: Sequence[PhoneRecord]) -> Iterator[list[str]]:
    """A heading, then each phone with its percent correct in classes of duration."""
    classes = list(zip((0, *_PRINTED), (*_PRINTED, float("inf")), strict=True))
    heading = ["phone", "threshold", "topology", "candidate", "by-rate", "tokens", "all"]
    yield [*heading, *(f"<={ms}" for ms in _PRINTED), f">{_PRINTED[-1]}"]
    for phone in phones:
        chosen, own = (
            "-" if t is None else f"{t:g}" for t in (phone.threshold, phone.rate_threshold)
        )
        parts = ([r for r in phone.rates if low < r.milliseconds <= high] for low, high in classes)
        tokens = str(sum(rate.tokens for rate in phone.rates))
        shares = [_percent(part) for part in (phone.rates, *parts)]
        yield [phone.name, chosen, phone.topology, phone.candidate, own, tokens, *shares]


def _percent(rates: Sequence[Rate]) -> str:
    tokens = sum(rate.tokens for rate in rates)
    return f"{100 * sum(rate.correct for rate in rates) / tokens:.0f}" if tokens else "-"
