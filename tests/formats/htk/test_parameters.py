import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from pyhmm.errors import InputError
from pyhmm.formats.audio import read_audio
from pyhmm.formats.htk.kinds import ParameterKind
from pyhmm.formats.htk.parameters import (
    Parameters,
    decode_parameters,
    read_parameters,
    write_parameters,
)
from pyhmm.formats.htk.script import read_script, script_word

VALUES = np.random.default_rng(0).normal(0, 5, (30, 8)).astype(np.float32)
VALUES[:, 3] = 7.25
STORAGE = [(c, k, n) for c in (False, True) for k in (False, True) for n in (False, True)]


def test_golden_files(golden, tmp_path):
    folder = golden / "htk/features"
    plain = read_parameters(folder / "fcaw-an406.mfc")
    assert (str(plain.kind), plain.period, plain.values.shape) == ("MFCC_0", 100000, (398, 13))
    packed = read_parameters(folder / "fcaw-an406.compressed.mfc")
    assert packed.kind == plain.kind
    np.testing.assert_allclose(packed.values, plain.values, atol=1e-3)
    write_parameters(tmp_path / "a", read_parameters(folder / "fcaw-an406.mfc39"), checksum=True)
    assert (tmp_path / "a").read_bytes() == (folder / "fcaw-an406.mfc39").read_bytes()


@pytest.mark.parametrize(("compress", "checksum", "natural"), STORAGE)
def test_htk_reads_ours_and_we_read_its(peer, tmp_path, compress, checksum, natural):
    kind, little = ParameterKind.parse("PLP_E_D_A_T_Z"), natural and sys.byteorder == "little"
    write_parameters(tmp_path / "a", Parameters(VALUES, 80000, kind), compress, checksum, little)
    names = ("SAVECOMPRESSED", "SAVEWITHCRC", "NATURALREADORDER", "NATURALWRITEORDER")
    flags = zip(names, (compress, checksum, natural, natural), strict=True)
    (tmp_path / "conf").write_text("".join(f"{n} = {'FT'[on]}\n" for n, on in flags))
    listed = subprocess.check_output([peer("HList"), "-C", "conf", "-r", "a"], cwd=tmp_path)
    np.testing.assert_allclose(np.array(listed.split(), float), VALUES.ravel(), atol=1e-3)
    subprocess.run([peer("HCopy"), "-C", "conf", "a", "b"], cwd=tmp_path, check=True)
    theirs = read_parameters(tmp_path / "b")
    assert (theirs.kind, theirs.period) == (kind, 80000)
    np.testing.assert_allclose(theirs.values, VALUES, atol=1e-3)


@pytest.mark.parametrize(("little", "period", "rate"), [(False, 625, 16000), (True, 226, 44100)])
def test_a_waveform_is_audio(tmp_path, little, period, rate):
    samples = np.rint(VALUES.reshape(-1, 1) * 100)
    waveform = Parameters(samples, period, ParameterKind("WAVEFORM"))
    write_parameters(tmp_path / "a", waveform, little_endian=little)
    audio = read_audio(tmp_path / "a")
    assert audio.rate == rate and np.array_equal(audio.samples, samples)


def test_damage_is_found(tmp_path):
    write_parameters(tmp_path / "a", Parameters(VALUES, 100000, ParameterKind("USER")), True, True)
    data = (tmp_path / "a").read_bytes()
    for size in range(len(data)):
        with pytest.raises(InputError, match="truncated" if size >= 12 else "not an HTK"):
            decode_parameters(data[:size], "a")
    with pytest.raises(InputError, match="checksum"):
        decode_parameters(data[:100] + bytes([data[100] ^ 1]) + data[101:], "a")
    with pytest.raises(InputError, match="not an HTK"):
        decode_parameters(b"some other file's text", "a")


def test_script_entries(tmp_path):
    odd = Path('it is/"c".d.mfc')
    (tmp_path / "scp").write_text(f"x/a.mfc\n\nb.plp=y/long.plp[3,9] {script_word(odd)}\n")
    assert [(e.utterance, e.physical, e.frames) for e in read_script(tmp_path / "scp")] == [
        ("a", Path("x/a.mfc"), None),
        ("b", Path("y/long.plp"), range(3, 10)),
        ('"c".d', odd, None),
    ]
    with pytest.raises(InputError, match="HTK cannot read"):
        script_word(Path("a=b"))


@pytest.mark.parametrize("line", ["a=b[9,3]", "a=b[3]", "a=", '"a b'])
def test_a_bad_script_entry_names_its_line(tmp_path, line):
    (tmp_path / "scp").write_text(f"a\n{line}\n")
    with pytest.raises(InputError, match="scp:2: "):
        read_script(tmp_path / "scp")
