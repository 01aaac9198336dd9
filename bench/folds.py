"""Cross-validation over the speakers of all three sets."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from errors import Words, read_words

from pyhmm.cli.main import main as pyhmm_main
from pyhmm.scoring.counts import Score


def pyhmm(*words: object) -> None:
    """In this process: most of these steps take less time than starting one."""
    if pyhmm_main([str(word) for word in words]):
        raise SystemExit(f"failed: pyhmm {' '.join(map(str, words))}")


def speaker_folds(work: Path, count: int) -> list[tuple[list[str], list[str]]]:
    """Pool the sets in `work/all`. Each fold's speakers, and all the others."""
    pyhmm("combine-data", work / "all", "data/train", "data/dev", "data/test")
    speakers = list(read_words(work / "all/spk2utt"))
    parts = [speakers[fold::count] for fold in range(count)]
    return [(held, [s for s in speakers if s not in held]) for held in parts]


def subset(data: Path, option: str, keys: Iterable[str], out: Path) -> None:
    listing = out.with_suffix(".list")
    listing.parent.mkdir(parents=True, exist_ok=True)
    listing.write_text("".join(f"{key}\n" for key in keys))
    pyhmm("subset-data-dir", option, listing, data, out)


def pooled(homes: list[Path], exp: str, unit: str) -> Words:
    """Each fold's transcripts at the setting that is best on the others."""
    errors = []
    for home in homes:
        reference = read_words(home / unit / "text")
        scoring = home / exp / unit / "scoring_kaldi"
        found = {
            path.relative_to(scoring): read_words(path) for path in scoring.glob("penalty*/*.txt")
        }
        errors.append(
            {name: Score.of(reference, words).errors.total for name, words in found.items()}
        )
    result: Words = {}
    for home, own in zip(homes, errors, strict=True):
        others: Counter[Path] = sum(
            (Counter(each) for each in errors if each is not own), Counter()
        )
        result |= read_words(
            home / exp / unit / "scoring_kaldi" / min(sorted(own), key=others.__getitem__)
        )
    return result
