"""Accuracy and the fast search's miss rate, as in section III-A and table I of Deng et al.

As there, confusing homophones is an error only with a language model. Without one, a position
stands for all of them.
"""

from collections.abc import Collection, Mapping, Sequence

from pyhmm.search.isolated.recognise import HeardWord


def results_line(
    references: Mapping[str, Sequence[str]],
    heard: Mapping[str, Sequence[HeardWord]],
    vocabulary: Collection[str],
) -> str | None:
    """For the utterances that have a reference. None if those hold no words."""
    pairs = [(references[key], words) for key, words in heard.items() if key in references]
    total = sum(len(said) for said, _ in pairs)
    if not total:
        return None
    errors = sum(_edits(said, [w.chosen for w in words], insertion=1) for said, words in pairs)
    misses = sum(_edits(said, [w.considered for w in words], insertion=0) for said, words in pairs)
    unknown = sum(word not in vocabulary for said, _ in pairs for word in said)
    return (
        f"%ACC {100 * (total - errors) / total:.2f} [ {errors} errors / {total} ] "
        f"%MISS {100 * misses / total:.2f} [ {misses} / {total}, {unknown} not in the lexicon ]"
    )


def _edits(said: Sequence[str], heard: Sequence[Collection[str]], insertion: int) -> int:
    """The edit distance, where a word matches a position that holds it."""
    row = [insertion * count for count in range(len(heard) + 1)]
    for word in said:
        above = row
        row = [row[0] + 1]
        for place, words in enumerate(heard):
            paired = above[place] + (word not in words)
            row.append(min(paired, above[place + 1] + 1, row[-1] + insertion))
    return row[-1]
