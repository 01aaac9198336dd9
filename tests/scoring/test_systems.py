import shutil
from pathlib import Path

from pyhmm.formats.nist import CtmWord
from pyhmm.scoring.sclite import ScliteFiles
from pyhmm.scoring.systems import rover, system_titles, two_sided_binomial


def test_titles_are_what_differs():
    assert system_titles([Path("e/mono/decode"), Path("e/tri 1/decode")]) == ["mono", "tri_1"]
    assert system_titles([Path("e/a-b"), Path("e/a b")]) == ["a_b_1", "a_b_2"]


def test_the_exact_test():
    assert two_sided_binomial(1, 4) == two_sided_binomial(4, 1) == 2 * (1 + 5) / 32
    assert two_sided_binomial(0, 0) == 1


def test_rover_takes_the_majority_across_empty_hypotheses(sclite, tmp_path):
    references = {"u1": ("a", "B", "c;"), "u2": ("é",), "U3": (), "u4": ("d", "e")}
    said = [
        {"u1": "x B c;", "u2": "", "U3": "", "u4": "d e"},
        {"u1": "a b c;", "u2": "é", "U3": "", "u4": "d e"},
        {"u1": "a B", "u2": "é", "U3": "z"},
    ]
    systems = {}
    for title, texts in zip("abc", said, strict=True):
        words = {key: tuple(text.split()) for key, text in texts.items()}
        systems[title] = files = ScliteFiles(tmp_path / title, references, words, {})
        files.write_ctm(
            {
                k: [CtmWord(k, "1", 2 * n, 0.5, w, 0.9) for n, w in enumerate(ws)]
                for k, ws in words.items()
            }
        )
    assert rover(systems, tmp_path / "rover").hypotheses == references


def test_score_compares_and_combines_systems(sclite, synthetic, script, tmp_path):
    names = ["mono", "tri1", "tri2"]
    shutil.copyfile(synthetic / "text", tmp_path / "text")
    keys = [line.split()[0] for line in (synthetic / "text").read_text().splitlines()]
    (tmp_path / "utt2spk").write_text("".join(f"{key} {key[:4]}\n" for key in keys))
    for name in names:
        (tmp_path / name / "decode").mkdir(parents=True)
        shutil.copyfile(synthetic / name / "lat.1.gz", tmp_path / name / "decode/lat.1.gz")
        for file in ("final.mdl", "tree"):
            shutil.copyfile(synthetic / name / file, tmp_path / name / file)
    arguments = [
        "--compare-dir",
        "all",
        ".",
        synthetic / "lang",
        *(f"{name}/decode" for name in names),
    ]
    result = script("local/score.sh", *arguments, cwd=tmp_path)
    assert result.stderr.count("%WER") == 4 and "all/rover/wer" in result.stderr
    matrix = (tmp_path / "all/significance.stats.unified").read_text()
    assert all(word in matrix for word in (*names, "MP", "SI", "WI", "MN"))
    assert " / 21, " in (tmp_path / "all/rover/wer").read_text()
    result = script(
        "local/score.sh", "--settings-from", "mono/decode", *arguments, cwd=tmp_path, check=False
    )
    assert "give one for each" in result.stderr
