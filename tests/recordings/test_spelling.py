import pytest

from pyhmm.recordings.lexicon import read_in_model_phones
from pyhmm.recordings.spelling import Speller

WORDS = [
    "DON'T",
    "'EM",
    "MR.",
    "WELL",
    "KNOWN",
    "X-RAY",
    "EXAMPLE",
    "CAF\u00c9",
    "<unk>",
    "us",
    "US",
]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("\u201cDon\u2019t!\u201d", [("Don\u2019t", "DON'T")]),
        ("'em, Mr. 'well'", [("'em", "'EM"), ("Mr.", "MR."), ("well", "WELL")]),
        ("well-known x-ray.", [("well", "WELL"), ("known", "KNOWN"), ("x-ray", "X-RAY")]),
        ("well\u2014x-ray - ...", [("well", "WELL"), ("x-ray", "X-RAY")]),
        ("exam-\nple well-\nknown", [("example", "EXAMPLE"), ("well", "WELL"), ("known", "KNOWN")]),
        ("cafe\u0301 <UNK>", [("caf\u00e9", "CAF\u00c9"), ("<UNK>", "<unk>")]),
        ("us,US", [("us", "us"), ("US", "US")]),
        ("3.5, & [cough]", [("3.5", None), ("&", None), ("[cough]", None)]),
    ],
)
def test_writing_becomes_words(text, expected):
    assert [(t.written, t.entry) for t in Speller(WORDS).tokens(text)] == expected


@pytest.mark.parametrize(
    "text",
    [
        "GO G OW\n",
        ";;; note\nGO  G OW1\nGO(2)  G OW0\n",
        "GO g ow sp\nGO g ow sil\nSENT-END [] sil\n",
    ],
)
def test_each_kind_of_lexicon_gets_the_models_phones(tmp_path, text):
    (path := tmp_path / "dict").write_text(text)
    entries = read_in_model_phones(path, {"G_B", "OW_E"}.__contains__)
    assert [(entry.word, entry.phones) for entry in entries] == [("GO", ("G_B", "OW_E"))]


@pytest.mark.parametrize(
    "tag",
    [
        *("[laughter]", "<noise>", "{cough}", "{LG}", "++BREATH++", "&=laughs", "(laughs)"),
        *("[door slams]", "(clears throat)", "((coughing))", "(( ))", "*sighs*", "[well]"),
        *("\uff3bnoise\uff3d", "\u3010\u7b11\u3011"),
    ],
)
@pytest.mark.parametrize("layout", ["well {} known", "well, {}. Known", "well,{}\u2014known"])
def test_a_tag_is_one_token(tag, layout):
    tokens = Speller([*WORDS, "laughter", "noise", "door"]).tokens(layout.format(tag))
    assert [token.entry for token in tokens] == ["WELL", None, "KNOWN"]
    assert [token.written for token in tokens if token.is_tag] == [tag.replace(" ", "_")]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("well[noise][Cough]known", ["WELL", None, "[cough]", "KNOWN"]),
        ("ex[ample]- well", ["ex[ample]-", "WELL"]),
        ("<s> well </s>", ["WELL"]),
    ],
)
def test_tags_that_the_lexicon_has(text, expected):
    tokens = Speller([*WORDS, "[cough]", "ex[ample]-"]).tokens(text)
    assert [token.entry for token in tokens] == expected


@pytest.mark.parametrize(
    "layout",
    [
        *("{} ({})", "({} {})", "<<{} {}>>", "{} < {} >", "[{} {}", "{},{}", "\u00ab{}\u00bb{}"),
        *(f"{{}}{mark}{{}}" for mark in "\u00a0\u202f\u200b\ufeff\u3000\u2028\u060c\u061f\u0964"),
        *(f"{{}}{mark}{{}}" for mark in "\u00bf\u00a1\uff01\uff1a\uff0e\u30fb\u1361\u0589\u300c"),
    ],
)
def test_spaces_and_punctuation_separate_words(layout):
    tokens = Speller(WORDS).tokens(layout.format("x-ray", "well"))
    assert [(token.written, token.is_tag) for token in tokens] == [("x-ray", 0), ("well", 0)]


def test_what_cannot_be_seen_does_not_break_a_word():
    tokens = Speller(WORDS).tokens("\u202bexam\u200bple\u202c ex\u00adample")
    assert [token.entry for token in tokens] == ["EXAMPLE", "EXAMPLE"]


def test_phones_keep_their_case_where_the_model_tells_them_apart(tmp_path):
    (path := tmp_path / "dict").write_text("see s i\nshe S i\nsit s I t\n")
    entries = read_in_model_phones(path, {"s", "S", "i", "t"}.__contains__)
    assert [entry.word for entry in entries] == ["see", "she"]


def test_a_minus_sign_parts_words_as_a_hyphen_does():
    assert [token.entry for token in Speller(WORDS).tokens("well\u2212known")] == ["WELL", "KNOWN"]


def test_a_word_is_found_by_its_numbered_variants(tmp_path):
    (tmp_path / "dict").write_text("A(1) x\nA(2) y\n")
    lexicon = read_in_model_phones(tmp_path / "dict", {"x", "y"}.__contains__)
    assert [entry.phones for entry in lexicon if entry.word == "A"] == [("x",), ("y",)]
