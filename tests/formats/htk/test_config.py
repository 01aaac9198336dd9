import pytest

from pyhmm.errors import InputError
from pyhmm.formats.htk.config import format_setting, read_config


def test_prefixes_comments_quotes_and_includes(tmp_path):
    (tmp_path / "base conf").write_text("NUMCHANS = 20\nHPARM: NUMCEPS = 10\nHNET:TRACE=1\n")
    (tmp_path / "conf").write_text(
        '# include the energy too\n#include "base conf"\nnumchans=24 # mel\nNUMCEPS = 12\n'
        "USEPOWER = TRUE  LOFREQ = -1.5\nHWAVEFILTER = 'gunzip -c # $'\n"
    )
    config = read_config(tmp_path / "conf")
    assert (config.integer("NUMCHANS", 0), config.integer("NUMCEPS", 0)) == (24, 10)
    assert config.boolean("USEPOWER", False) and config.boolean("ABSENT", True)
    assert config.number("LOFREQ", 0) == -1.5
    assert config.string("HWAVEFILTER") == "gunzip -c # $"
    assert "TRACE" in config and "TRACE" not in config.for_modules("HPARM")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--num-ceps=13", "write NAME = value"),
        ("A =", "write NAME = value"),
        ('A = "open', "write NAME = value"),
        ("A = 1.5", "give a whole number"),
        ("A = nan", "give a number"),
        ("B = yes", "give T or F"),
        ('#include "absent"', "cannot include"),
        ('#include "conf"', "loop"),
    ],
)
def test_an_error_names_its_line(tmp_path, line, message):
    (tmp_path / "conf").write_text(f"\n{line}\n")
    with pytest.raises(InputError, match=f"conf:2: .*{message}"):
        config = read_config(tmp_path / "conf")
        config.integer("A", 0)
        config.boolean("B", False)


def test_a_small_number_keeps_its_point():
    assert "." in format_setting("ESCALE", 1e-5)
