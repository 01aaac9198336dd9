import pytest

from pyhmm.errors import InputError
from pyhmm.recordings.transcripts import read_transcript_file

LEXICON = {"11", "27", "57", "1", "2", "3", "4", "eleven", "twenty", "seven", "of", "the", "pau"}
WORDS = "eleven twenty seven"
PHONES = "0 3000000 sil\n3000000 3500000 IH {}\n3500000 4000000 L\n4000000 4500000 N\n"
PHONES += "4500000 5000000 T {}\n5000000 5500000 IY\n5500000 6000000 S {}\n6000000 6500000 N\n"
LABELS = [
    "0 4500000 eleven\n4500000 9000000 twenty\n9000000 9100000 sp\n9100000 12000000 seven\n",
    "0 10 sil\n10 20 eleven\n20 30 twenty\n30 40 seven\n",
    "0 4500000 eleven -310.5\n4500000 9000000 twenty -1.0e3\n9000000 9900000 seven -7\n",
    PHONES.format(*WORDS.split()),
    "0 9 sil -1.5 SENT-START\n9 20 IH -2.5 eleven -9.0\n20 30 T -1.0 twenty\n30 40 S -3.0 seven\n",
    "0 eleven\n4500000 twenty\n9000000 seven\n",
    "0 4500000 eleven\ntwenty\n9000000 9900000 seven\n",
    "0 4500000 \"eleven\"\n4500000 9000000 tw\\145nty\n9000000 9900000 'seven'\n",
    "0 4500000 eleven\n4500000 9000000 twenty seven\n///\n0 9000000 heaven\n",
    '#!MLF!#\n"*/b.lab"\nsil\neleven\ntwenty\nseven\n.\n',
    '#!MLF!#\n"*/b.lab"\nother\n.\n"*/a.lab"\n0 4500000 eleven twenty seven\n.\n',
    "0.000000\t0.450000\televen\n\\\t100.0\t900.0\n0.500000\t1.200000\ttwenty seven\n",
    "0,35\t0,8\televen\n0,8\t0,9\t\n0,9\t1,2\ttwenty seven\n",
    "0.35 0.35 eleven\n0.8 0.8 twenty\n1.2 1.2 seven\n",
    "0.000000\t0.000000\televen twenty seven\n",
    '"0.35","0.8","eleven"\n"0.8","1.5","twenty seven"\n',
    "0\xa04500000\xa0eleven\n4500000\u30009000000 twenty seven\n",
    "0.35 2.80 eleven twenty seven\n",
    "0\t3\televen twenty seven\n",
    "0.35,0.8,eleven\n0.8,1.5,twenty seven\n",
    "0,35;0,8;eleven\n0,8;1,5;twenty seven\n",
    "00:00:00.350 00:00:00.800 eleven\n00:00:00.900 00:00:01.500 twenty seven\n",
    "3050 5723 eleven\n5600 10337 twenty\n11517 16334 seven\n",
    "120 560 eleven\n600 900 twenty\n950 1300 seven\n",
    "0 46797 eleven twenty seven\n",
    "signal a\nnfields 1\n#\n 0.3 121 H#\n 0.8 121 eleven\n 1.1 121 twenty\n 1.5 -1 seven\n",
    "separator ;\n#\n0.8 26 eleven ; pos cd\n1.1 26 twenty ; pos cd\n1.5 26 seven ; pos cd\n",
    "0.8 125 eleven\n1.1 125 twenty\n1.5 125 seven\n",
    "0.00 0.35 <sil>\n0.35 0.80 eleven\n0.80 0.90 <eps>\n0.90 1.50 twenty seven\n",
    "1\n00:00:00,350 --> 00:00:01,100\n<i>eleven</i>\ntwenty\n\n2\n0:01,1 --> 0:01,5\nseven\n",
    "1\n\n00:00:00,350 --> 00:00:01,500\n\neleven twenty\n\nseven\n",
    "WEBVTT\n\nNOTE a\n\nfirst\n00:00.350 --> 00:01.500 line:0\n<v Ann>eleven twenty seven\n",
]


def read(tmp_path, content, name="a.lab", lexicon=LEXICON):
    (tmp_path / name).write_text(content)
    return read_transcript_file(tmp_path / name, lexicon.__contains__)


@pytest.mark.parametrize("lexicon", [LEXICON, set()])
@pytest.mark.parametrize("name", ["a.lab", "a.TXT"])
@pytest.mark.parametrize("content", LABELS)
def test_every_form_of_label_file_gives_its_words(tmp_path, content, name, lexicon):
    assert read(tmp_path, content, name, lexicon) == WORDS


@pytest.mark.parametrize(
    "content",
    [
        "11\n27\n57\n",
        '"11"\n"27"\n\\0657\n.\n',
        "11 -310.500000\n27 -20.000000\n57 -7.250000\n",
        "0 4500000 11\n4500000 9000000 27\n9000000 9900000 57\n",
        "0 11\n4500000 27\n9000000 57\n",
        "0 45 11\n45 90 27\n90 99 57\n",
        "0.1 0.5 11\n0.5 0.9 27 57\n",
        "0 46797 11 27 57\n",
        PHONES.format(11, 27, 57),
    ],
)
def test_labels_may_be_numbers(tmp_path, content):
    assert read(tmp_path, content) == "11 27 57"


@pytest.mark.parametrize("lexicon", [LEXICON, set()])
@pytest.mark.parametrize(
    "content",
    [
        "11 27 57\n",
        "11\t27\t57\n",
        "11 27\n",
        "0 1 2\n",
        "11 27 fifty seven\n",
        "11 27 57\n11 27 57\n",
        "11 27 57\n3 4 2\n",
        "1 2 3\n4 5 6\n7 8 9\n",
        "11 27\n57 seven\n",
        "1990 was good\n1991 was not\n",
        "1,000,000 people\n",
        "version 2.5\n",
        "'em said \"so\n",
        "eleven twenty\nseven\n",
        "",
    ],
)
def test_plain_text_loses_nothing(tmp_path, content, lexicon):
    assert read(tmp_path, content, lexicon=lexicon).split() == content.split()


def test_the_lexicon_tells_short_words_from_phones_and_pauses(tmp_path):
    content = "0 4500000 of the\n4500000 9000000 pau\n9000000 9900000 the\n"
    assert read(tmp_path, content) == "of the pau the"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 2 3\n2 3 4\n", "a.lab:1: 1 2 may be times or words"),
        ("15213 15217 pittsburgh\n", "a.lab:1: 15213 15217 may be"),
        ("4500000 9000000 b\n0 4500000 a\n", "a.lab:2: the times run backwards"),
        ("start end word\n0 0.5 a\n0.5 0.9 b\n", "a.lab:1: this line lacks the times"),
        ("0.0\t0.5\t\n0.5\t0.9\t\n", "a.lab:1: there are times but no labels"),
        ("a 0 0.5\nb 0.5 0.9\nc 0.9 1.2\n", "a.lab:1: the lines have times, but not at"),
        ("u 1 0.1 0.4 a\nu 1 0.5 0.2 b\nu 1 0.9 0.3 c\n", "a.lab:1: the lines have times"),
        ('File type = "ooTextFile"\nxmin = 0\n', "a.lab:1: this is a file of Praat's"),
        ("#\n0.5 121 a\nb\n", "a.lab:3: expected a time"),
        ('#!MLF!#\n"b.lab"\nb\n.\n"c.lab"\nc\n.\n', 'a.lab:1: no one entry is for "a"'),
    ],
)
def test_what_is_unclear_is_named(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)
