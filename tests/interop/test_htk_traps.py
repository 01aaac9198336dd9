"""Exports that HTK's programs would misread: odd names, and phones that ignore their contexts."""

import numpy as np
import pytest

from pyhmm.corpus.dictionary import write_dict_dir
from pyhmm.features.front_end import FrontEnd
from pyhmm.formats.htk.hmm_list import read_hmm_list, write_hmm_list
from pyhmm.formats.htk.hmm_set import read_hmm_set
from pyhmm.formats.htk.kinds import ParameterKind
from pyhmm.formats.htk.labels import read_mlf
from pyhmm.formats.htk.parameters import Parameters, write_parameters
from pyhmm.graph.lang import Lang
from pyhmm.interop.htk_trees import read_htk_questions, to_htk_trees
from pyhmm.model.assembly import Allophones, assemble
from pyhmm.model.directory import load_model, save_model
from pyhmm.model.gaussians import Gaussians
from pyhmm.model.model import Model, real_phones
from pyhmm.model.states import States
from pyhmm.model.units import Unit
from tests.peers import call
from tests.planted import run

WORDS = {"'em": "ж 2:", "42nd": "2: 'c ж", "ёж": "r\\ ж"}
MATRIX = np.array([[0, 1, 0], [0, 0.5, 0.5], [0, 0, 0]])


@pytest.fixture
def export(tmp_path):
    """Phone n sounds as 10 n. Only 'c depends on context, and x is in no word."""
    write_dict_dir(tmp_path / "d", [(word, phones.split()) for word, phones in WORDS.items()])
    with (tmp_path / "d/nonsilence_phones.txt").open("a") as listed:
        listed.write("x\n")
    lang, out = tmp_path / "lang", tmp_path / "htk"
    plain = ("--position-dependent-phones", "false")
    run("prepare-lang", *plain, tmp_path / "d", "<UNK>", tmp_path / "tmp", lang)
    phones = real_phones(Lang.read(lang).phones)
    size = len(phones) + 1
    allophones = {n: Allophones.single(Unit((n,), MATRIX), size - 1) for n in phones.values()}
    units = [Unit((state,), MATRIX) for state in (0, phones["'c"])]
    lefts = (np.arange(size) == phones["2:"]).astype(int)
    allophones[phones["'c"]] = Allophones(units, np.array([[0], [1]]), lefts, 0 * lefts)
    states = States.single_scene(np.arange(size + 1), np.arange(size), np.ones(size))
    pool = Gaussians.unshared(10.0 * np.arange(size)[:, None], np.ones((size, 1)))
    save_model(tmp_path / "exp", Model(pool, *assemble(states, allophones), FrontEnd(), phones))
    (tmp_path / "text").write_text("'em 42nd\nёж 'em ёж\n42nd\n")
    run("estimate-ngram", "--order", 2, tmp_path / "text", tmp_path / "lm")
    run("format-lm", lang, tmp_path / "lm", tmp_path / "d/lexicon.txt", tmp_path / "test_lang")
    run("export-htk", tmp_path / "test_lang", tmp_path / "exp", out)
    return out, phones


def test_hvite_goes_on_after_a_word_whose_last_phone_ignores_context(export, peer):
    out, phones = export
    words = ["'em", "42nd", "42nd", "ёж", "'em"]
    sounds = [10.0 * phones[phone] for word in words for phone in WORDS[word].split()]
    features = np.repeat(np.array(sounds, np.float32), 3)[:, None]
    write_parameters(out / "u", Parameters(features, 100_000, ParameterKind.parse("USER")))
    options = ("-C", "config", "-H", "hmmdefs", "-w", "wdnet", "-i", "found")
    call(peer("HVite"), *options, "dict", "hmmlist", "u", cwd=out)
    assert [label.name for label in read_mlf(out / "found")[0].labels] == words


def test_hhed_makes_any_triphone_from_the_trees(export, peer):
    out, phones = export
    expected = {"2:-'c+x": phones["'c"], "x-'c+ж": 0, "ж-x+2:": phones["x"]}
    write_hmm_list(out / "wanted", {name: name for name in expected})
    (out / "edit").write_text("LT trees\nAU wanted\nCO tied\n")
    call(peer("HHEd"), "-H", "hmmdefs", "-w", "grown", "edit", "hmmlist", cwd=out)
    grown, tied = read_hmm_set([out / "grown"]), read_hmm_list(out / "tied")
    found = {name: grown.state_names[grown.hmms[tied[name]].states[0]] for name in expected}
    assert found == {name: f"state_{state}" for name, state in expected.items()}


def test_trees_are_left_out_only_if_a_question_is_too_long_for_hhed(export):
    out, phones = export
    model = load_model(out.parent / "exp")

    def trees(long):
        names = {n: "ж" * 600 if name == long else name for name, n in phones.items()}
        return to_htk_trees(model, names, (), str)

    assert trees("x") is not None and trees("2:") is None


def test_brackets_in_a_question_are_part_of_the_name(tmp_path):
    (tmp_path / "q.hed").write_text('QS "noise" { "[no]-*" }\n')
    assert read_htk_questions(tmp_path / "q.hed", {"[no]": 1, "n": 2, "o": 3}) == [{1}]
