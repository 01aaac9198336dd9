import shutil
import subprocess

import pytest

from pyhmm.errors import InputError
from pyhmm.formats.htk.labels import Entry, Label, read_mlf, write_label_file, write_mlf

TEXT = 'a.1 \'EM 1 -2 . /// "q" a\\b café 1ST\nb\n'


def test_levels_and_scores_of_hvites_alignment(golden):
    entry = read_mlf(golden / "htk/mono/aligned.mlf")[0]
    above = (("sil", -1609.77356), ("SENT-END", None))
    assert entry.name == "fcaw-an406"
    assert entry.labels[0] == Label("s2", 0, 100000, -63.124302, above)


def test_alternatives_and_label_files(cli, tmp_path):
    entry = Entry("*/u.rec", [Label("a", 0, 5, -1.5), Label("7", 5)], ([Label("b")], []))
    write_mlf(tmp_path / "mlf", [entry])
    assert read_mlf(tmp_path / "mlf") == [entry]
    write_label_file(tmp_path / "v.lab", entry)
    assert cli("mlf-to-text", tmp_path / "v.lab", tmp_path / "mlf").stdout == "u a 7\nv a 7\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('"*" -> "labs"\n', "mlf:2: redirection with ->"),
        ('"*/a.lab"\nA\n', "truncated"),
        ('"*/a.lab"\nA\n"*/b.lab"\nB\n.\n', "mlf:4: a new entry"),
        ('"*/a.lab"\n0 10\n.\n', "mlf:3: expected a label"),
        ('"*/a.lab"\n\'EM\n.\n', "mlf:3: a quote is not closed"),
    ],
)
def test_faults_are_named(text, message, tmp_path):
    (tmp_path / "mlf").write_text("#!MLF!#\n" + text)
    with pytest.raises(InputError, match=message):
        read_mlf(tmp_path / "mlf")


@pytest.mark.parametrize(
    "labels",
    [
        "11 -310.500000\n27 -20.000000\n57 -7.250000\n",
        "0 11\n4500000 27\n9000000 57\n",
        "0 9 IH 11\n9 20 N\n20 30 T 27\n30 40 F 57\n",
        "0 9 IH -1.0 11 -2.0\n9 20 N -1.0\n20 30 T -3.0 27 -3.0\n30 40 F -1.0 57 -1.0\n",
    ],
)
def test_hvite_writes_numeric_words_without_quotes(labels, cli, tmp_path):
    (tmp_path / "mlf").write_text(f'#!MLF!#\n"*/u.rec"\n{labels}.\n')
    (tmp_path / "v.rec").write_text(labels)
    found = cli("mlf-to-text", tmp_path / "mlf", tmp_path / "v.rec").stdout
    assert found == "u 11 27 57\nv 11 27 57\n"


@pytest.mark.parametrize(
    "labels",
    [
        "11 27 57\n",
        "0 46797 11 27 57\n",
        "0.1\t0.5\t11\n0.5\t0.9\t27 57\n",
        "#\n0.5 121 11 27 57\n",
    ],
)
def test_label_files_of_other_programs_lose_no_words(labels, cli, tmp_path):
    (tmp_path / "u.lab").write_text(labels)
    assert cli("mlf-to-text", tmp_path / "u.lab").stdout == "u 11 27 57\n"


def test_we_count_hvites_errors_as_hresults_does(cli, golden, tmp_path):
    (tmp_path / "hyp").write_text(cli("mlf-to-text", golden / "htk/mono/recognised.mlf").stdout)
    assert (
        "7 / 26, 1 ins, 1 del, 5 sub"
        in cli("compute-wer", golden / "kaldi/text", tmp_path / "hyp").stdout
    )
    aligned = cli("mlf-to-text", "--silent", "SENT-END", golden / "htk/mono/aligned.mlf")
    assert aligned.stdout == (golden / "kaldi/text").read_text()


def test_hresults_reads_our_references(cli, golden, peer, tmp_path):
    cli("text-to-mlf", golden / "kaldi/text", tmp_path / "ref")
    call = [
        peer("HResults"),
        "-I",
        tmp_path / "ref",
        "/dev/null",
        golden / "htk/mono/recognised.mlf",
    ]
    assert "[H=20, D=1, S=5, I=1, N=26]" in subprocess.check_output(call, text=True)


def test_awkward_words_survive_hled(cli, peer, tmp_path):
    (tmp_path / "text").write_text(TEXT.replace(" . /// ", " "))
    cli("text-to-mlf", tmp_path / "text", tmp_path / "ours")
    subprocess.run([peer("HLEd"), "-i", "theirs", "/dev/null", "ours"], cwd=tmp_path, check=True)
    assert cli("mlf-to-text", tmp_path / "theirs").stdout == (tmp_path / "text").read_text()
    (tmp_path / "text").write_text(TEXT)
    cli("text-to-mlf", tmp_path / "text", tmp_path / "ours")
    assert cli("mlf-to-text", tmp_path / "ours").stdout == TEXT


@pytest.mark.parametrize("system", ["tri1", "multipath"])
def test_alignments_have_kaldis_times_and_hled_finds_their_words(
    system, cli, golden, peer, tmp_path
):
    kaldi = golden / "kaldi"
    shutil.copyfile(kaldi / "text", tmp_path / "text")
    keys = [line.split()[0] for line in (kaldi / "text").read_text().splitlines()]
    (tmp_path / "utt2spk").write_text("".join(f"{key} {key}\n" for key in keys))
    cli("ali-to-mlf", tmp_path, kaldi / "lang", kaldi / system, tmp_path / "ali")
    starts = [label.start / 1e7 for entry in read_mlf(tmp_path / "ali") for label in entry.labels]
    ctm = (kaldi / system / "phones.ctm").read_text().splitlines()
    assert starts == pytest.approx([float(line.split()[2]) for line in ctm])
    (tmp_path / "edit").write_text("DL 1\n")
    subprocess.run([peer("HLEd"), "-i", "words", "edit", "ali"], cwd=tmp_path, check=True)
    assert cli("mlf-to-text", tmp_path / "words").stdout == (kaldi / "text").read_text()
    cli("ali-to-mlf", "--words-only", tmp_path, kaldi / "lang", kaldi / system, tmp_path / "ali")
    assert cli("mlf-to-text", tmp_path / "ali").stdout == (kaldi / "text").read_text()
