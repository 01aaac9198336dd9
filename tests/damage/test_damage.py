"""A damaged file gives a result or a one-line InputError, both when read and when used.

PYHMM_DAMAGE_CASES sets the number of cases in all; docs/reference/limits.md has the long run.
"""

import io
import logging
import math
import os
import random
import shutil
import subprocess
import traceback
from pathlib import Path

import numpy as np
import pytest

from pyhmm.errors import InputError
from pyhmm.formats.audio import read_audio
from pyhmm.formats.htk.labels import read_labels, read_mlf
from pyhmm.formats.htk.script import read_script
from pyhmm.graph.lang import Lang
from pyhmm.jobs.messages import read_message
from pyhmm.scoring.transcripts import read_transcripts
from pyhmm.search.scorer import _score_all, make_block
from pyhmm.train.archives import alignment_jobs
from tests.damage import guards, seeds, uses
from tests.damage.mutations import damaged, damaged_under_checksum

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # absurd numbers overflow

# Files, what uses them, and their share of the cases: less where a case is slow.
_DAMAGED = [
    ("binary/final.mdl binary/tree text/final.mdl text/tree", uses.model, 2),
    ("binary/final.mat binary/splice_opts binary/phones.txt", uses.model, 1),
    ("text/delta_opts text/cmvn_opts final.hmm", uses.model, 1),
    ("vector.fst const.fst", uses.graph, 6),
    ("lang/L.fst", uses.lexicon_fst, 2),
    ("lang/G.fst lang/L_disambig.fst lang/phones/disambig.csl", uses.graph_source, 1),
    ("lang/topo", uses.lang("topologies"), 4),
    ("lang/words.txt lang/phones.txt lang/oov.int", uses.lang("words", "phones", "oov"), 2),
    ("lang/phones/roots.int lang/phones/sets.int", uses.lang("roots", "phone_sets"), 2),
    ("lang/phones/silence.csl", uses.lang("silence"), 1),
    ("lang/phones/align_lexicon.int placed/phones/word_boundary.int", uses.word_rule, 2),
    ("lat.ark lat.txt plain.ark plain.txt lat.gz", uses.lattices, 6),
    ("feats.ark feats.txt packed.ark", uses.matrices, 4),
    ("feats.scp", uses.matrix_script, 4),
    ("ali.ark ali.txt ali.gz", uses.alignments, 4),
    ("ali/num_jobs", lambda path: alignment_jobs(path.parent), 1),
    ("mfcc.conf", uses.mfcc_options, 4),
    ("htk/hmmdefs htk/hmmdefs.bin", uses.htk_system, 4),
    ("htk/hmmlist htk/dict htk/trees", uses.htk_system, 2),
    ("htk/tree.hed", uses.htk_questions, 4),
    ("htk/wav.conf", uses.htk_config, 3),
    ("htk/files.scp", read_script, 3),
    ("htk/words.mlf", read_mlf, 4),
    ("htk/u1.lab", read_labels, 3),
    ("htk/gram", uses.network, 2),
    ("htk/lattice.slf", uses.slf_lattice, 6),
    ("plain.mfc packed.mfc", uses.htk_parameters, 4),
    ("lm.arpa lm.arpa.gz", uses.arpa, 5),
    ("dict/lexicon.txt dictp/lexiconp.txt dicts/lexiconp_silprob.txt", uses.dictionary, 2),
    ("dicts/silprob.txt dict/nonsilence_phones.txt dict/extra_questions.txt", uses.dictionary, 1),
    ("data/utt2spk data/spk2utt data/text data/segments data/wav.scp", uses.data_directory, 2),
    ("data/utt2dur data/spk2gender data/reco2file_and_channel", uses.data_directory, 1),
    ("utf16.txt", read_transcripts, 2),
    ("tag.questions", uses.tag_questions, 3),
    ("pcm.wav float.wav extensible.wav a.flac a.sph a.mp3 wave.htk", read_audio, 3),
    ("stored/version1.scenes.xml", uses.scene_tree, 4),
    ("stored/version1.hmnet.xml", uses.nets, 4),
    ("stored/version1.durations.xml", uses.durations, 2),
    ("stored/version1.stats", uses.statistics, 1),
    ("result.1", uses.job_result, 2),
    ("checkpoint", uses.checkpoint, 2),
]
_CHECKSUM_REPAIRED = [
    ("final.hmm full.hmm stored/version1.scalars.hmm", uses.model, 5),
    ("stored/version1.stats", uses.statistics, 5),
    ("result.1", read_message, 3),
]
_GOLDEN = [
    ("kaldi/tri2/lat.1.gz kaldi/tri2/lat.txt", uses.lattices, 0.2),
    ("kaldi/features/mfcc.compressed.ark kaldi/features/cmvn.ark", uses.matrices, 1),
    ("kaldi/mono/tree kaldi/mono/final.mdl", uses.model, 0.1),
    ("htk/features/fcaw-an406.compressed.mfc", uses.htk_parameters, 1),
    ("htk/gram htk/wdnet htk/mono/fcaw-an409.slf", uses.network, 0.1),
    ("htk/mono/recognised.mlf", read_mlf, 1),
]


def _each(table, damage=damaged, label=""):
    return [
        pytest.param(name, use, share, damage, id=name + label)
        for names, use, share in table
        for name in names.split()
    ]


OWN = _each(_DAMAGED) + _each(_CHECKSUM_REPAIRED, damaged_under_checksum, "+checksum")
CASES = int(os.environ.get("PYHMM_DAMAGE_CASES", "5000"))
CASES_PER_SHARE = CASES / sum(case.values[2] for case in OWN)


@pytest.fixture(scope="module", autouse=True)
def among_seeds(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        if guards.CHECKS_BOUNDS:
            guards.check_lanes(patch)
        patch.chdir(tmp_path_factory.mktemp("seeds"))
        seeds.write_seeds()
        patch.setattr(subprocess, "Popen", _no_command)
        patch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO()))
        logging.disable(logging.WARNING)
        yield
        logging.disable(logging.NOTSET)


def _no_command(*_, **__):
    raise InputError("a damaged line asked for a command; these tests run none")


@pytest.mark.parametrize(("name", "use", "share", "damage"), OWN)
def test_own_files(name, use, share, damage, record_property):
    _check(Path(name), use, share, damage, record_property)


@pytest.mark.parametrize(("name", "use", "share", "damage"), _each(_GOLDEN))
def test_files_of_kaldi_and_htk(name, use, share, damage, golden, record_property):
    copy = Path("golden", name)
    copy.parent.mkdir(parents=True, exist_ok=True)
    for file in (copy.name, "tree", "final.mdl") if use is uses.model else (copy.name,):
        shutil.copyfile((golden / name).with_name(file), copy.with_name(file))
    _check(copy, use, share, damage, record_property)


def _check(path, use, share, damage, record):
    """Reports each place that failed once. The file that did it is kept beside the seed."""
    sound, faults, refused = path.read_bytes(), {}, 0
    use(path)
    count = math.ceil(share * CASES_PER_SHARE)
    with guards.memory_limit(1 << 30):
        for case in range(count):
            data = damage(sound, random.Random(f"{path} {case}"))
            path.write_bytes(data)
            try:
                refused += _is_refused(use, path)
            except (Exception, guards.Hang) as error:
                place = traceback.extract_tb(error.__traceback__)[-1]
                kept = path.resolve().with_name(f"{path.name}.case{case}")
                report = f"{error!r:.200} at {place.filename}:{place.lineno} from {kept}"
                if faults.setdefault((place.filename, place.lineno), report) is report:
                    kept.write_bytes(data)
    path.write_bytes(sound)
    record("cases", count)
    record("refused", refused)
    assert not faults, "\n".join(faults.values())


def _is_refused(use, path):
    try:
        with guards.hang_limit():
            use(path)
    except InputError as error:
        assert "\n" not in str(error) and "\r" not in str(error), error
        return True
    return False


@pytest.mark.skipif(not guards.CHECKS_BOUNDS, reason="needs NUMBA_BOUNDSCHECK=1")
def test_a_stray_vector_store_would_be_noticed():
    block = make_block(uses.SCORER)
    short = block._replace(densities=block.densities[:1])
    result = np.empty((1, len(seeds.FEATURES), len(seeds.MODEL.states)), np.float32)
    with pytest.raises(IndexError):
        _score_all(uses.SCORER, short, seeds.FEATURES, result)


@pytest.mark.parametrize("listed", ["0:6", "5:77"])
def test_a_list_of_phones_holds_only_phones(listed, tmp_path):
    shutil.copytree("lang", tmp_path / "lang")
    (tmp_path / "lang/phones/disambig.csl").write_text(listed)
    with pytest.raises(InputError, match="not a phone in phones"):
        _ = Lang.read(tmp_path / "lang").disambiguation
