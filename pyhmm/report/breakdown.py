"""The sections that break errors down: by speaker, by tag and by word."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pyhmm.corpus.data_dir import DataDir
from pyhmm.corpus.tag_questions import as_numbers
from pyhmm.report.decodes import Details
from pyhmm.report.experiment import Experiment
from pyhmm.report.markup import ABSENT, Cell, Element, Shaded, add, explain, folded, table
from pyhmm.report.notes import Notes
from pyhmm.scoring.counts import Errors, aligned_pairs
from pyhmm.scoring.decode_dir import DecodeDir

_OPEN_ROWS = 12
_MOST_VALUES = 1000
_CONFUSIONS = 10
_Row = tuple[str, list[Errors]]  # a speaker or a tag's value, and each system's errors


@dataclass(frozen=True)
class TestSet:
    """Utterances, and the systems that were scored on just these."""

    name: str
    systems: dict[str, Details]
    speaker_of: Mapping[str, str]  # empty if the data directory is lost
    tags: dict[str, dict[str, str]]


def group_by_set(experiments: Sequence[Experiment], notes: Notes) -> list[TestSet]:
    groups: dict[object, dict[str, tuple[DecodeDir, Details]]] = defaultdict(dict)
    for experiment in experiments:
        if (result := experiment.main_result) and (details := result.details):
            same = result.decode.path.name, frozenset(details.references.items())
            groups[same][experiment.name] = result.decode, details
    return [_read_set(group, notes) for group in groups.values()]


def add_speakers(section: Element, sets: Sequence[TestSet]) -> None:
    for each in sets:
        if each.speaker_of:
            rows = _rows(each, each.speaker_of)
            rows.sort(key=lambda row: -sum(e.total for e in row[1]) / max(row[1][0].words, 1))
            explain(section, f"%WER in {each.name}, the hardest speakers first.")
            _add_rates(section, "speaker", each, rows)


def add_tags(section: Element, sets: Sequence[TestSet]) -> None:
    for each in sets:
        if each.tags:
            explain(section, f"%WER in {each.name}.")
        for name, value_of in each.tags.items():
            rows = _rows(each, value_of)
            if as_numbers([value for value, _ in rows]) is not None:
                rows.sort(key=lambda row: float(row[0]))
            _add_rates(section, name, each, rows)


def add_confusions(section: Element, sets: Sequence[TestSet]) -> None:
    if sets:
        explain(section, f"The {_CONFUSIONS} commonest errors of each kind.")
    for each in sets:
        best = min(each.systems, key=lambda name: each.systems[name].score.errors.total)
        for name, details in each.systems.items():
            errors = details.score.errors
            summary = f"{name}: {errors.total:,} errors in {errors.words:,} words of {each.name}"
            _add_commonest(folded(section, summary, name == best), details)


def _read_set(group: Mapping[str, tuple[DecodeDir, Details]], notes: Notes) -> TestSet:
    decode, details = next(iter(group.values()))
    systems = {name: pair[1] for name, pair in group.items()}
    utterances = details.references
    data = notes.attempt(decode.data_dir, utterances)
    if data is None:
        return TestSet(decode.path.name, systems, {}, {})
    tags = {name: notes.attempt(_varying_tag, data, name, details) for name in data.tag_names()}
    return TestSet(decode.path.name, systems, data.speaker_of, {n: t for n, t in tags.items() if t})


def _varying_tag(data: DataDir, name: str, details: Details) -> dict[str, str]:
    """Empty for a tag that groups nothing: one value for all, or one for each of many."""
    value_of = data.tag(name)
    count = len({value_of[key] for key in details.references})
    return {} if count == 1 or _OPEN_ROWS < count == len(details.references) else value_of


def _rows(test_set: TestSet, group_of: Mapping[str, str]) -> list[_Row]:
    scores = [details.score.by_utterance for details in test_set.systems.values()]
    members = defaultdict(list)
    for key in scores[0]:
        members[group_of[key]].append(key)
    return [
        (name, [Errors.sum(score[key] for key in keys) for score in scores])
        for name, keys in sorted(members.items())
    ]


def _add_rates(parent: Element, kind: str, test_set: TestSet, rows: Sequence[_Row]) -> None:
    worst = max(errors.percent for _, row in rows for errors in row if errors.words)

    def cell(errors: Errors) -> Cell:
        if not errors.words:
            return ABSENT
        return Shaded(f"{errors.percent:.1f}", min(errors.percent, 100) / min(worst or 1, 100))

    cells = [[name, row[0].words, *map(cell, row)] for name, row in rows[:_MOST_VALUES]]
    headings = [kind, "words", *test_set.systems]
    table(parent, headings, cells[:_OPEN_ROWS])
    if rest := cells[_OPEN_ROWS:]:
        table(folded(parent, f"{len(rest):,} more of {len(rows):,}"), headings, rest)


def _add_commonest(parent: Element, details: Details) -> None:
    pairs = Counter(
        pair
        for key, words in details.references.items()
        for pair in aligned_pairs(words, details.hypotheses.get(key, ()))
        if pair[0] != pair[1]
    )
    ranked = sorted(pairs.items(), key=lambda item: (-item[1], item[0]))
    kinds: dict[tuple[str, ...], list[list[Cell]]] = {
        ("said", "recognised"): [[said, found, n] for (said, found), n in ranked if said and found],
        ("deleted",): [[said, n] for (said, found), n in ranked if not found],
        ("inserted",): [[found, n] for (said, found), n in ranked if not said],
    }
    grid = add(parent, "div", class_="grid")
    for headings, rows in kinds.items():
        if rows:
            table(grid, [*headings, "times"], rows[:_CONFUSIONS], names=len(headings))
