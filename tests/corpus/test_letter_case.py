# ruff: noqa: RUF001
import pytest

from pyhmm.corpus.letter_case import CaseIndex
from pyhmm.corpus.lexicon import require_same_case
from pyhmm.errors import InputError


@pytest.mark.parametrize(
    ("words", "written", "expected"),
    [
        ("masse maße", "Masse", "masse"),
        ("masse maße", "Maße", "maße"),
        ("masse maße", "MASSE", "masse"),
        ("masse maße", "MAẞE", "maße"),
        ("MASSE MAßE", "maße", "MAßE"),
        ("maße", "Masse", ""),
        ("masse", "Maße", ""),
        ("straße", "STRASSE", "straße"),
        ("STRASSE", "Straße", "STRASSE"),
        ("ılık ilik", "ILIK", "ılık"),
        ("ılık ilik", "Ilık", "ılık"),
        ("ılık ilik", "İLİK", "ilik"),
        ("ılık ilik", "İlik", "ilik"),
        ("ILIK İLİK", "ilik", "İLİK"),
        ("ILIK İLİK", "ılık", "ILIK"),
        ("ılık", "İLİK", ""),
        ("ilik", "ılık", ""),
        ("ılık internet", "Internet", "internet"),
        ("i\u0307zmir", "İzmir", "i\u0307zmir"),
        ("οδός", "ΟΔΟΣ", "οδός"),
        ("οδός", "Οδός", "οδός"),
        ("οδόσ", "οδός", "οδόσ"),
        ("ΟΔΟΣ", "οδός", "ΟΔΟΣ"),
        ("τσάι", "ΤΣΑΪ", "τσάι"),
        ("έλα", "Ελα", "έλα"),
        ("ποτέ πότε", "ΠΟΤΕ", "ποτέ πότε"),
        ("ποτέ πότε", "Πότε", "πότε"),
        ("ποτέ", "πότε", ""),
        ("schön", "SCHON", ""),
        ("polish Polish", "Polish", "Polish"),
        ("polish Polish", "POLISH", "polish Polish"),
        ("us US", "Us", "us"),
        ("don't DON'T", "DON’T", "DON'T"),
        ("ǆep", "ǅep", "ǆep"),
        ("FIVE", "ﬁve", "FIVE"),
        ("five", "ＦＩＶＥ", "five"),
        ("cœur", "COEUR", "cœur"),
    ],
)
def test_the_nearest_spelling(words, written, expected):
    assert CaseIndex(words.split()).find(written) == tuple(expected.split())


def test_one_turkish_name_does_not_make_a_lexicon_turkish():
    words = ["sır", "sir", *(f"w{number}" for number in range(1000))]
    assert CaseIndex(words).find("SIR") == ("sir",)


def test_only_letter_case_is_blamed_on_letter_case():
    require_same_case({1: ["masse"]}, {"maße"}, "text")
    with pytest.raises(InputError, match='"İZMİR" from "izmir"'):
        require_same_case({1: ["İZMİR"]}, {"izmir"}, "text")
