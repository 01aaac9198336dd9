import shutil

import pytest

from pyhmm.errors import InputError
from pyhmm.graph.lang import Lang, Root


def test_kaldis_lang_directory(golden):
    lang = Lang.read(golden / "kaldi/lang")
    assert lang.silence == lang.context_independent == lang.phone_sets[0] == [1, 2, 3, 4, 5]
    assert lang.optional_silence == [lang.phones["SIL"]]
    assert lang.disambiguation[0] == lang.phones["#0"]
    assert lang.roots[0] == Root(True, True, (1, 2, 3, 4, 5))
    assert lang.word_boundary[lang.phones["AA_E"]] == "end"
    assert (lang.words["A"], (lang.phones["EY_S"],)) in lang.pronunciations
    assert (0, (1,)) in lang.pronunciations
    assert len(lang.extra_questions) == 9
    assert set(lang.lexicon_fst().arcs["ilabel"]) <= {0, *lang.topologies}
    assert lang.word_ids(["A", "?"]) == [lang.words["A"], lang.words["<UNK>"]]


def test_graph_directory_reads_what_it_has(synthetic, tmp_path):
    shutil.copy(synthetic / "lang/words.txt", tmp_path)
    lang = Lang.read(tmp_path)
    assert lang.oov is None and lang.word_boundary is None
    with pytest.raises(InputError, match=r'text:41: "PITTSBURG" is not in .* add it to lexicon'):
        lang.word_ids(["GO", "PITTSBURG"], "text", 41)
    with pytest.raises(InputError, match="letter case"):
        lang.word_ids(["nine"], "text", 1)
    with pytest.raises(InputError, match="topo: no such file"):
        _ = lang.topologies
