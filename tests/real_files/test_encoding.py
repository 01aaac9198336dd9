"""--encoding, from the command line to the readers, and the error without it."""

import sys

import numpy as np
import pytest
import soundfile

from pyhmm.errors import InputError
from pyhmm.formats.text import ENCODING_VARIABLE, decode_text
from tests.real_files.forms import contents, write_files

SENTENCES = {
    "cp1252": "u1 der Bär läuft über die Straße\n",
    "cp1250": "u1 proszę się nie śmiać z żółwia\n",
    "cp1251": "u1 сегодня хорошая погода\n",
    "koi8-r": "u1 сегодня хорошая погода\n",
    "cp1253": "u1 καλημέρα τι κάνεις\n",
    "shift_jis": "u1 今日 は いい 天気 です ね\n",
    "euc-jp": "u1 今日 は いい 天気 です ね\n",
    "gb18030": "u1 我们 今天 在 这里 说 中文\n",
    "big5": "u1 我們 今天 在 這裡 說 中文\n",
    "euc-kr": "u1 오늘은 날씨가 좋습니다\n",
    "utf-16-le": "u1 plain words\n",
    "utf-16-be": "u1 хорошая погода\n",
}


def legacy(text):
    return text.encode("cp1252")


@pytest.fixture(autouse=True)
def no_encoding(monkeypatch):
    monkeypatch.setenv(ENCODING_VARIABLE, "")


@pytest.mark.parametrize("name", SENTENCES)
def test_the_error_names_the_option_that_then_works(cli, tmp_path, name):
    clean, theirs = tmp_path / "clean", tmp_path / "theirs"
    clean.write_bytes(SENTENCES[name].encode())
    theirs.write_bytes(SENTENCES[name].encode(name))
    assert "%WER 0.00" in cli("compute-wer", "--encoding", name, clean, theirs).stdout
    message = cli("compute-wer", clean, theirs, check=False).stderr
    assert f"{theirs}:1: " in message
    assert f"add --encoding {name}" in message


@pytest.mark.parametrize(
    ("data", "given", "message"),
    [
        ("a é\n".encode() + legacy("b é\n"), "", "f:2: earlier lines are UTF-8"),
        (legacy("a\nb é\n"), "ascii", "f:2: neither UTF-8 nor ascii, but perhaps cp1252"),
        ("a\nb".encode("utf-16")[:-1], "", "f:2: not the UTF-16"),
        (b"RIFF\0\0\0\0\xff", "cp1252", "f:1: binary data"),
        (legacy("é"), "zip", 'there is no encoding "zip"'),
    ],
)
def test_other_faults(monkeypatch, data, given, message):
    monkeypatch.setenv(ENCODING_VARIABLE, given)
    with pytest.raises(InputError, match=message):
        decode_text(data, "f")


def test_a_utility_takes_it(script, tmp_path):
    write_files(tmp_path, {"words.txt": "café 1\n", "text": "café\n"}, legacy)
    words = "--encoding", "cp1252", "words.txt", "text"
    assert script("utils/sym2int.pl", *words, cwd=tmp_path).stdout.split() == ["1"]


def test_a_step_of_several_commands_passes_it_on(script, tmp_path):
    write_files(tmp_path, {"conf": "tags=é\n"}, legacy)
    step = tmp_path / "step.sh"
    step.write_text(
        f'#!/usr/bin/env bash\ntags=\n. "{__file__.rsplit("/", 3)[0]}/utils/step_options.sh"\n'
        'echo "$tags"; pyhmm util s2eps conf\n'
    )
    step.chmod(0o755)
    result = script(step, "--config", "conf", "--encoding", "cp1252", cwd=tmp_path)
    assert result.stdout.split() == ["é", "tags=é"]


def test_it_reaches_jobs_whose_launcher_drops_the_variable(script, tmp_path):
    soundfile.write(tmp_path / "a.wav", np.sin(np.arange(4000)), 16000)
    texts = {"utt2spk": "u é\né é\n", "wav.scp": "u a.wav\né a.wav\n"}
    bare = '#!/bin/sh\nfor n in 1 2; do PYHMM_ENCODING= "$3" "$4" $n || exit; done\n'
    write_files(tmp_path, {"bare.sh": bare, "conf/mfcc.conf": ""})
    (tmp_path / "bare.sh").chmod(0o755)
    archives = []
    for form, options in ((str.encode, ()), (legacy, ("--encoding=cp1252", "--cmd=./bare.sh"))):
        write_files(tmp_path / "d", texts, form)
        script("steps/make_mfcc.sh", "--nj", 2, *options, "d", cwd=tmp_path)
        archives.append(contents(tmp_path / "d/data"))
    assert archives[0] == archives[1]


def test_run_sh_takes_it_and_later_stages_do_without(cli, script, tmp_path, monkeypatch):
    monkeypatch.setenv("PYHMM_ENV", sys.prefix)
    texts = {
        "utt2spk": "".join(f"é{n} é\n" for n in range(3)),
        "wav.scp": "".join(f"é{n} {tmp_path}/é.wav\n" for n in range(3)),
        "text": "".join(f"é{n} café\n" for n in range(3)),
        "dict/lexicon.txt": "café é\n",
        "dict/nonsilence_phones.txt": "é\n",
        "dict/silence_phones.txt": "SIL\n",
        "dict/optional_silence.txt": "SIL\n",
        "lm.arpa": "\\data\\\nngram 1=3\n\\1-grams:\n-99 <s>\n-0.3 café\n-0.3 </s>\n\\end\\\n",
    }
    soundfile.write(tmp_path / "é.wav", np.zeros(800), 8000)
    cli("prepare-own", "--corpus-dir", write_files(tmp_path / "clean", texts), tmp_path / "a")
    write_files(tmp_path / "theirs", texts, legacy)
    words = "--data theirs --work b --encoding cp1252 --stop-stage 1"
    script("run.sh", *words.split(), cwd=tmp_path)
    assert contents(tmp_path / "b/data") == contents(tmp_path / "a/data")
