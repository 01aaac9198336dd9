"""Systems that real HTK trained, against the scores and words that HVite gave."""

import re

import numpy as np
import pytest

from pyhmm.formats.htk.labels import read_mlf
from pyhmm.formats.htk.parameters import read_parameters
from pyhmm.graph.lang import Lang
from pyhmm.interop.htk_contexts import split_name
from pyhmm.model.directory import load_model
from pyhmm.model.units import units_of
from pyhmm.search.scorer import log_likelihoods, make_scorer

SYSTEMS = {
    "mono": ("mono/hmmdefs", "mono/hmmlist", "mono/aligned.mlf"),
    "tri": ("tri/hmmdefs", "tri/hmmlist", "tri/aligned.mlf"),
    "tri binary": ("tri/hmmdefs.bin", "tri/hmmlist", "tri/aligned.mlf"),
    "full": ("variants/fullcov.bin", "mono/hmmlist", "variants/fullcov.aligned.mlf"),
    "tied variances": ("variants/tiedvar.bin", "mono/hmmlist", "variants/tiedvar.aligned.mlf"),
    "tied mixtures": ("variants/tiedmix", "mono/hmmlist", "variants/tiedmix.aligned.mlf"),
}


def imported(cli, htk, out, hmmdefs, hmmlist, *options):
    (out / "config").write_text((htk / "wav.conf").read_text() + (htk / "xwrd.conf").read_text())
    files = (htk / hmmdefs, htk / hmmlist, htk / "dict", out / "config")
    cli("import-htk", *options, *files, out / "lang", out / "exp")
    return load_model(out / "exp")


def aligned_phones(entry):
    """[phone, score, frames] from labels by model or by state, with each sp joined to its phone."""
    phones = []
    for label in entry.labels:
        by_state = re.fullmatch(r"s\d", label.name)
        levels = label.auxiliary if by_state else [(label.name, label.score)]
        if levels and levels[0][0] == "sp":
            phones[-1][0] += "_sp"
            phones[-1][1] += levels[0][1]
        elif levels:
            phones.append([split_name(levels[0][0])[1], levels[0][1], 0])
        phones[-1][2] += (label.end - label.start) // 100_000
    return phones


def best_score(unit, likes):
    with np.errstate(divide="ignore"):
        arcs = np.log(unit.matrix)
    scores = arcs[0]
    for frame in likes[:, unit.states]:
        scores = ((scores[1:-1] + frame)[:, None] + arcs[1:-1]).max(axis=0)
    return scores[-1]


@pytest.mark.parametrize("system", SYSTEMS)
def test_scores_along_htks_alignments_are_htks(cli, golden, tmp_path, system):
    hmmdefs, hmmlist, alignment = SYSTEMS[system]
    model = imported(cli, golden / "htk", tmp_path, hmmdefs, hmmlist)
    scorer, gaps = make_scorer(model.gaussians, model.states), []

    def number(name):
        return next(
            model.phones[n] for n in (name, f"{name}_I", f"{name}_sp_I") if n in model.phones
        )

    for entry in read_mlf(golden / "htk" / alignment):
        features = read_parameters(golden / f"htk/features/{entry.name}.mfc39").values
        likes, frame, tokens = log_likelihoods(scorer, features)[0], 0, aligned_phones(entry)
        phones = [0, *(number(name) for name, _, _ in tokens), 0]
        units, chosen = units_of(model, np.lib.stride_tricks.sliding_window_view(phones, 3))
        for (name, score, size), unit in zip(tokens, map(units.__getitem__, chosen), strict=True):
            if len(unit.states) == 3 or name.endswith("_sp"):  # else HTK's path had no sp to skip
                gaps.append((best_score(unit, likes[frame : frame + size]) - score) / size)
            frame += size
        assert frame == len(features)
    # HVite leaves out the unlikely Gaussians of a tied mixture, so its scores are a little low.
    assert len(gaps) > 15 and min(gaps) > -1e-3
    assert max(gaps) < (0.1 if system == "tied mixtures" else 1e-3)


@pytest.mark.parametrize("system", ["mono", "tri"])
def test_from_audio_we_recognise_what_hvite_did(cli, shared, golden, tmp_path, system):
    htk, data, exp = golden / "htk", tmp_path / "data", tmp_path / "exp"
    imported(cli, htk, tmp_path, *SYSTEMS[system][:2])
    expected = cli("mlf-to-text", htk / system / "recognised.mlf").stdout
    keys = [line.split()[0].split("-") for line in expected.splitlines()]
    data.mkdir()
    audio = shared / "data/an4/wav/an4test_clstk"
    (data / "wav.scp").write_text("".join(f"{s}-{n} {audio}/{s}/{n}-{s}-b.wav\n" for s, n in keys))
    (data / "utt2spk").write_text("".join(f"{s}-{n} {s}\n" for s, n in keys))
    (data / "text").write_text(expected)
    cli("make-htk-feats", "--htk-config", tmp_path / "config", data)
    penalty = ("--word-penalty", 6 - np.log(2))  # HVite's -60, less the choice of silence or none
    cli("format-htk-grammar", *penalty, tmp_path / "lang", htk / "wdnet", tmp_path / "lang")
    scales = ("--transition-scale", 0.1, "--self-loop-scale", 0.1)
    cli("mkgraph", *scales, tmp_path / "lang", exp, exp / "graph")
    search = ("--acwt", 0.1, "--beam", 25, "--skip-scoring", "true")
    cli("decode", *search, exp / "graph", data, exp / "decode")
    weights = ("--min-lmwt", 10, "--max-lmwt", 10, "--word-ins-penalty", "0.0")
    cli("score-kaldi", *weights, data, exp / "graph", exp / "decode")
    found = (exp / "decode/scoring_kaldi/penalty_0.0/10.txt").read_text()
    assert found.replace("OH", "O").split() == expected.replace("OH", "O").split()  # homophones


def test_trees_supply_the_triphones_that_a_list_lacks(cli, golden, tmp_path):
    htk = golden / "htk"
    lines = (htk / "tri/hmmlist").read_text().splitlines()
    (tmp_path / "short").write_text("".join(f"{line}\n" for line in lines if " " not in line))
    whole = imported(cli, htk, tmp_path, "tri/hmmdefs.bin", "tri/hmmlist")
    guessed = imported(cli, htk, tmp_path, "tri/hmmdefs.bin", tmp_path / "short")
    grown = imported(
        cli, htk, tmp_path, "tri/hmmdefs.bin", tmp_path / "short", "--trees", htk / "tri/trees"
    )

    def states(model):
        names = ["sil", "S_B", "IY_I", "N_I", "EY_I", "T_B"]
        events = [
            [model.phones[p] for p in (a, "EH_I", b)] + [c]
            for a in names
            for b in names
            for c in range(3)
        ]
        return model.context.states_of(np.array(events)).tolist()

    assert states(grown) == states(whole) != states(guessed)


def word_internal_system(folder, pronunciation="a b sp"):
    names = ["sil", "a+b", "a-b", "b+a", "b-a", "a-b+a", "sp"]
    text = "~o <VECSIZE> 1 <USER>\n"
    for mean, name in enumerate(names):
        entry = "0 0.4 0.6" if name == "sp" else "0 1 0"
        text += f'~h "{name}" <BEGINHMM> <NUMSTATES> 3 <STATE> 2 <MEAN> 1 {mean} <VARIANCE> 1 1\n'
        text += f"<TRANSP> 3 {entry} 0 0.5 0.5 0 0 0 <ENDHMM>\n"
    words = f"AB {pronunciation}\nBA 0.25 b a\nBA 0.5 a b a\n<s> [] sil\n"
    contents = {"hmmdefs": text, "list": "\n".join(names), "dict": words, "config": ""}
    for name, content in contents.items():
        (folder / name).write_text(content)
    return [folder / name for name in (*contents, "lang", "exp")]


def test_word_internal_contexts_stop_at_the_edges_of_words(cli, tmp_path):
    assert "word-internal" in cli("import-htk", *word_internal_system(tmp_path)).stderr
    model = load_model(tmp_path / "exp")
    phones = [
        model.phones[p] for p in ["sil", "a_B", "b_sp_E", "b_B", "a_E", "a_B", "b_I", "a_E", "sil"]
    ]
    units, chosen = units_of(model, np.lib.stride_tricks.sliding_window_view(phones, 3))
    means = [
        model.gaussians.means[model.states.gaussians[list(units[u].states)], 0].tolist()
        for u in chosen
    ]
    assert means == [[1], [2, 6], [3], [4], [1], [5], [4]]
    np.testing.assert_allclose(units[chosen[1]].matrix[1], [0, 0.5, 0.2, 0.3], atol=1e-6)
    assert "<s>" in (tmp_path / "lang/silent_words.txt").read_text()
    assert len(Lang.read(tmp_path / "lang").pronunciations) == 5


def test_a_phone_without_a_model_is_named_with_its_line(cli, tmp_path):
    result = cli("import-htk", *word_internal_system(tmp_path, "a x"), check=False)
    assert 'dict:1: "AB" has the phone "x"' in result.stderr
    assert not (tmp_path / "lang").exists() and not (tmp_path / "exp").exists()


def test_a_word_of_tee_models_alone_is_reported_once(cli, tmp_path):
    result = cli("import-htk", *word_internal_system(tmp_path, "sp"))
    assert result.stderr.count("can no longer be skipped") == 1


@pytest.mark.parametrize("setting", ["FORCELEFTBI = T", "CFWORDBOUNDARY = F", "ALLOWCXTEXP = F"])
def test_other_rules_of_expansion_are_refused_by_name(cli, tmp_path, setting):
    files = word_internal_system(tmp_path)
    (tmp_path / "config").write_text(setting)
    assert f"config:1: {setting}" in cli("import-htk", *files, check=False).stderr


def test_forced_biphones_are_used_although_the_monophones_are_listed(cli, tmp_path):
    files = word_internal_system(tmp_path)
    (tmp_path / "list").write_text("sil\nsp\na-b\nb-a\na a+b\nb b+a\n")
    (tmp_path / "config").write_text("FORCELEFTBI = T\nALLOWXWRDEXP = T\n")
    assert "cross-word" in cli("import-htk", *files).stderr
    assert mean_of(load_model(tmp_path / "exp"), "a_E", "b_B", "a_E") == 2


def test_an_unlisted_triphone_is_the_monophone_as_in_hvite(cli, tmp_path):
    files = word_internal_system(tmp_path)
    (tmp_path / "list").write_text("sil\nsp\na+b\na-b\nb+a\nb-a\nb a-b+a\n")
    cli("import-htk", *files)
    assert mean_of(load_model(tmp_path / "exp"), "a_B", "b_I", "a_E") == 5


def mean_of(model, *triphone):
    (unit,), _ = units_of(model, np.array([[model.phones[name] for name in triphone]]))
    return model.gaussians.means[model.states.gaussians[unit.states[0]], 0]
