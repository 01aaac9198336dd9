import pytest

from pyhmm.recordings.lexicon import in_model_phones, read_any_lexicon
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
    entries = in_model_phones(read_any_lexicon(path), {"G_B", "OW_E"}.__contains__, path)
    assert [(entry.word, entry.phones) for entry in entries] == [("GO", ("G_B", "OW_E"))]
