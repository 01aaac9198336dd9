"""HTK's front end, against HCopy and HList."""

import json
import subprocess

import numpy as np
import pytest
import soundfile

from pyhmm.errors import InputError
from pyhmm.features.extract import extract
from pyhmm.features.front_end import FrontEnd
from pyhmm.features.htk_config import front_end_from_htk, front_end_to_htk
from pyhmm.features.htk_settings import read_audio_config
from pyhmm.formats.audio import read_audio
from pyhmm.formats.htk.config import read_config
from pyhmm.formats.htk.parameters import read_parameters

UTTERANCES = ("fcaw-an406", "fcaw-an409", "marh-an431", "mmxg-an444")


def golden_audio(shared, utterance):
    speaker, name = utterance.split("-")
    return read_audio(shared / f"data/an4/wav/an4test_clstk/{speaker}/{name}-{speaker}-b.wav")


def config_of(tmp_path, settings):
    (tmp_path / "conf").write_text("\n".join(settings.split()) + "\n")
    return read_config(tmp_path / "conf")


def assert_close(ours, path):
    np.testing.assert_allclose(ours, read_parameters(path).values, atol=1e-3, rtol=0)


@pytest.mark.parametrize("utterance", UTTERANCES)
def test_golden_mfcc(shared, golden, utterance):
    front_end = front_end_from_htk(read_config(golden / "htk/wav.conf"), "MFCC_D_A_Z_0", 39)
    static = extract(golden_audio(shared, utterance), front_end.extraction)
    assert_close(static, golden / f"htk/features/{utterance}.mfc")
    assert_close(front_end.apply(static), golden / f"htk/features/{utterance}.mfc39")


def test_golden_plp(shared, golden):
    coding, _ = read_audio_config(read_config(golden / "htk/plp.conf"))
    ours = extract(golden_audio(shared, UTTERANCES[0]), coding)
    assert_close(ours, golden / "htk/features/fcaw-an406.plp")


@pytest.mark.parametrize(
    ("kind", "rate", "settings"),
    [
        ("MFCC", 16000, ""),
        ("MFCC_E_D_A_Z", 16000, "ZMEANSOURCE=T ESCALE=0.5 SILFLOOR=20.0"),
        ("MFCC_E_D_A_N", 16000, "ENORMALISE=F RAWENERGY=F DELTAWINDOW=3 ACCWINDOW=1"),
        ("MFCC_0_D_N_Z", 16000, "USEPOWER=T CEPLIFTER=0 NUMCEPS=20 DOUBLEFFT=T"),
        ("MFCC_0_E_Z", 16000, "USEHAMMING=F PREEMCOEF=0.0 CEPSCALE=2.0 ENORMALISE=F"),
        ("MFCC_0_D_A_T", 16000, "SIMPLEDIFFS=T THIRDWINDOW=4 STEREOMODE=RIGHT"),
        ("MFCC_0_D", 16000, "WARPFREQ=1.1 WARPLCUTOFF=300.0 WARPUCUTOFF=6000.0"),
        ("MFCC_0", 8000, "LOFREQ=300 HIFREQ=3400 SOURCERATE=1250"),
        ("MFCC_0", 8000, "NUMCHANS=120"),
        ("MFCC_0", 22050, "HIFREQ=10000"),
        ("MFCC_E", 44100, "WINDOWSIZE=200000.0"),
        ("MFCC_E", 48000, "SOURCERATE=208"),
        ("PLP_0_D_A_Z", 8000, "USEPOWER=T LOFREQ=125 HIFREQ=3800 NUMCHANS=24"),
        ("PLP_E_D", 16000, "USEPOWER=T LPCORDER=16 NUMCEPS=14 COMPRESSFACT=0.25"),
        ("PLP_0", 16000, "USEPOWER=T WARPFREQ=0.9 WARPLCUTOFF=300.0 WARPUCUTOFF=6000.0"),
        ("FBANK_E_D_Z", 16000, "NUMCHANS=40"),
        ("MELSPEC", 16000, ""),
    ],
)
def test_htk_computes_the_same_from_either_config(peer, synthetic, tmp_path, kind, rate, settings):
    speech = read_audio(synthetic / "wav/anna-2.wav").samples[:, 0]
    stereo = np.pad(np.column_stack([speech, speech[::-1]]), [(1500, 0), (0, 0)])
    samples = stereo if "_D" in kind else stereo[:, 0]
    soundfile.write(tmp_path / "a.wav", samples.astype(np.int16), rate)
    given = f"SOURCEFORMAT=WAV TARGETKIND={kind} TARGETRATE=100000.0 {settings}"
    front_end = FrontEnd.with_qualifiers(*read_audio_config(config_of(tmp_path, given)))
    ours = front_end.apply(extract(read_audio(tmp_path / "a.wav"), front_end.extraction))
    exported_kind, lines = front_end_to_htk(front_end)
    (tmp_path / "ours").write_text("\n".join(lines) + "\n")
    for config in ("conf", "ours"):
        listed = subprocess.check_output([peer("HList"), "-C", config, "-r", "a.wav"], cwd=tmp_path)
        theirs = np.loadtxt(listed.splitlines())
        np.testing.assert_allclose(
            ours, theirs, atol=1e-3, rtol=1e-3 if kind == "MELSPEC" else 1e-6
        )
    again = front_end_from_htk(read_config(tmp_path / "ours"), exported_kind, ours.shape[1])
    assert again == front_end == FrontEnd.from_header(json.loads(json.dumps(front_end.header())))


def test_without_coding_parameters_only_the_qualifiers_are_known(tmp_path):
    config = config_of(tmp_path, "TARGETKIND=MFCC_0_D_A_Z ACCWINDOW=3")
    front_end = front_end_from_htk(config, "MFCC_D_A_Z_0", 39)
    assert front_end.extraction is None and front_end.output_dim(13) == 39
    lines = ["TARGETKIND = MFCC_D_A_Z_0", "DELTAWINDOW = 2", "ACCWINDOW = 3"]
    assert front_end_to_htk(front_end) == ("MFCC_D_A_Z_0", lines)
    user = front_end_from_htk(config_of(tmp_path, "TARGETRATE=100000"), "USER", 39)
    assert user.extraction is None and user.output_dim(39) == 39
    assert front_end_to_htk(FrontEnd()) == ("USER", ["TARGETKIND = USER"])


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("TARGETKIND=LPCEPSTRA", "LPCEPSTRA is not supported"),
        ("TARGETKIND=MFCC_A", "add _D"),
        ("TARGETKIND=MFCC_V", "MFCC_V is not supported"),
        ("TARGETKIND=MFCC_X", "not a parameter kind"),
        ("TARGETKIND=FBANK_0", "no C0"),
        ("ADDDITHER=1.0", "ADDDITHER is not supported"),
        ("HPARM:CMEANDIR=cmn", "CMEANDIR is not supported"),
        ("V1COMPAT=T", "V1COMPAT is not supported"),
        ("NUMCEPS=30", "NUMCEPS is out of range"),
        ("DELTAWINDOW=0", "DELTAWINDOW is out of range"),
        ("SOURCERATE=-625", "SOURCERATE is out of range"),
    ],
)
def test_refusals_name_the_setting_and_its_line(tmp_path, setting, message):
    with pytest.raises(InputError, match=f"conf:3: .*{message}"):
        read_audio_config(config_of(tmp_path, f"TARGETKIND=MFCC TARGETRATE=100000 {setting}"))


def test_the_config_must_give_the_models_dimension(tmp_path):
    with pytest.raises(InputError, match=r"conf:2: .* dimension 33 but the model has 39"):
        front_end_from_htk(config_of(tmp_path, "TARGETRATE=100000 NUMCEPS=10"), "MFCC_0_D_A", 39)
