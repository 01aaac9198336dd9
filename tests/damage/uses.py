"""For each format, reading a file and then using what it held, as a command would."""

from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from pyhmm.corpus.data_dir import DataDir
from pyhmm.corpus.dictionary import read_dict_dir
from pyhmm.corpus.tag_questions import read_tag_questions
from pyhmm.corpus.validate import validate
from pyhmm.features.extract import extract
from pyhmm.features.htk_settings import read_audio_config
from pyhmm.features.options import MfccOptions
from pyhmm.formats.arpa import read_arpa
from pyhmm.formats.audio import read_audio
from pyhmm.formats.htk import trees
from pyhmm.formats.htk.config import read_config
from pyhmm.formats.htk.dictionary import read_dictionary
from pyhmm.formats.htk.grammar import read_network
from pyhmm.formats.htk.hmm_list import read_hmm_list
from pyhmm.formats.htk.hmm_set import read_hmm_set
from pyhmm.formats.htk.parameters import read_parameters
from pyhmm.formats.htk.slf import read_slf
from pyhmm.formats.kaldi.fst import read_fst
from pyhmm.formats.kaldi.lattice import encode_lattice, read_lattice
from pyhmm.formats.kaldi.options import read_options
from pyhmm.formats.kaldi.table import MatrixScript, read_int_vector, read_matrix, read_table
from pyhmm.graph.decoding import decoding_fst
from pyhmm.graph.grammar_fst import make_grammar_fst
from pyhmm.graph.graph import make_graph
from pyhmm.graph.lang import Lang
from pyhmm.graph.prepare_lang import LangOptions, plan_lang
from pyhmm.graph.transcripts import transcript_graphs
from pyhmm.interop.htk_contexts import HmmLookup
from pyhmm.interop.htk_import import HtkSystem, import_htk
from pyhmm.interop.lattices import slf_to_lattice
from pyhmm.interop.networks import network_to_fst
from pyhmm.jobs.messages import blaming, read_message
from pyhmm.jobs.packing import Packer
from pyhmm.lattice.align_words import CannotAlignError, WordAligner
from pyhmm.lattice.paths import best_path, n_best_paths, prune
from pyhmm.lattice.posteriors import frame_posteriors
from pyhmm.lattice.weights import arc_costs
from pyhmm.lattice.word_rules import read_word_rule
from pyhmm.methods.duration.table import read_durations, table_rows
from pyhmm.methods.scenes import tree_file
from pyhmm.methods.scenes.statistics import read_statistics
from pyhmm.methods.scenes.tree import grow_tree
from pyhmm.methods.sss.drawing import draw
from pyhmm.methods.sss.net_file import read_nets
from pyhmm.model.directory import load_model
from pyhmm.model.transitions import Scales
from pyhmm.model.validation import validated
from pyhmm.search.align import align
from pyhmm.search.scorer import log_likelihoods, make_scorer
from pyhmm.search.searcher import Searcher
from pyhmm.train import archives
from pyhmm.train.checkpoints import load_progress
from pyhmm.train.statistics import Occupancy, accumulate
from tests import tiny
from tests.damage.seeds import FEATURES, JOB_RESULT, MODEL, PRUNING, SMALL_GRAPH

SCORER = make_scorer(MODEL.gaussians, MODEL.states)
WORDS = {"<eps>": 0, "<unk>": 1, "A": 2, "B": 3, "#0": 4, "<s>": 5, "</s>": 6}
TAGS = {"snr": ["5", "inf"], "noise": ["rain", "sea"]}


@cache
def _sound(read, name):
    """A file that the case in hand has not damaged."""
    return read(Path(name))


def _align(model, scorer, graph, start, features):
    offsets = np.array([0, len(features)])
    ids = align(graph, np.array([start]), scorer, features, offsets, PRUNING, 40).ids
    accumulate(model, scorer, features, Occupancy.from_alignment(ids))
    model.transitions.phone_segments(ids[ids > 0])


def _use_model(model):
    """Score, then align with a graph of all its phones, then gather statistics."""
    features = np.resize(FEATURES, (len(FEATURES), model.dim))
    if model.front_end.output_dim(tiny.DIM):
        model.front_end.apply(FEATURES)
    scorer = make_scorer(model.gaussians, model.states)
    log_likelihoods(scorer, features)
    loop = [(0, phone, 1, 0.0, 0) for phone in model.transitions.topologies]
    graph, starts = transcript_graphs([[1, 1]], tiny.make_fst(loop[:4], {0: 0.0}), model)
    costs = model.transitions.costs(Scales(model.transition_scale))
    _align(model, scorer, graph.with_label_costs(costs), starts[0], features)


def model(path):
    _use_model(load_model(path if path.suffix == ".hmm" else path.parent))


def _search(fst, features=FEATURES):
    graph = make_graph(fst, MODEL.transitions.state_of)
    _align(MODEL, SCORER, graph, fst.start, features)
    searcher = Searcher(graph, SCORER)
    searcher.posteriors(fst.start, features, PRUNING)
    if decoding := searcher.decode(fst.start, features, PRUNING, 2.0):
        best_path(decoding.lattice, arc_costs(decoding.lattice))


def graph(path):
    _search(read_fst(path))


def lexicon_fst(path):
    graph, starts = transcript_graphs([[2, 3]], read_fst(path), MODEL)
    _align(MODEL, SCORER, graph, starts[0], FEATURES)


def graph_source(path):
    _search(decoding_fst(Lang.read(Path("lang")), MODEL, Scales()))


def lang(*parts):
    def use(path):
        folder = Lang.read(path.parent.parent if path.parent.name == "phones" else path.parent)
        for part in parts:
            getattr(folder, part)

    return use


def _use_lattice(lattice, rule):
    costs = arc_costs(lattice, 0.1)
    best_path(lattice, costs)
    n_best_paths(lattice, costs, 2)
    prune(lattice, costs, 5.0)
    frame_posteriors(lattice, 0.1)
    encode_lattice(lattice, True)
    ids = MODEL.transitions
    with suppress(CannotAlignError):  # commands report it and go on
        WordAligner(ids.phone_of, ids.ends_phone, ids.is_self_loop, rule).align(lattice)


def lattices(path):
    for _, lattice in read_table(path, read_lattice):
        _use_lattice(lattice, _sound(read_word_rule, "lang/phones/align_lexicon.int"))


def word_rule(path):
    for _, lattice in read_table(Path("lat.ark"), read_lattice):
        _use_lattice(lattice, read_word_rule(path))
    lang("pronunciations", "word_boundary")(path)


def _use_features(features):
    if features.shape[1] == tiny.DIM:
        _search(SMALL_GRAPH, features)


def matrices(path):
    for _, matrix in read_table(path, read_matrix):
        _use_features(matrix)


def matrix_script(path):
    script = MatrixScript(path)
    for key, matrix in read_table(f"scp:{path}", read_matrix):
        assert key in script and np.prod(script.shape(key)) == matrix.size


def alignments(path):
    for key, ids in read_table(path, read_int_vector):
        if 0 < len(ids) <= len(FEATURES):
            archives._check(ids, len(ids), MODEL, key, path)
            accumulate(MODEL, SCORER, FEATURES[: len(ids)], Occupancy.from_alignment(ids))
            MODEL.transitions.phone_segments(ids)


def mfcc_options(path):
    extract(_sound(read_audio, "pcm.wav"), read_options(MfccOptions, path))


def htk_config(path):
    extract(_sound(read_audio, "pcm.wav"), read_audio_config(read_config(path))[0])


def htk_system(path):
    def read(reader, name):
        return reader(path) if path.stem == name else _sound(reader, f"htk/{name}")

    hmm_set, names = read(_read_hmms, "hmmdefs"), read(read_hmm_list, "hmmlist")
    if set(names.values()) <= hmm_set.hmms.keys():  # the command checks this
        lookup = HmmLookup(hmm_set, names, read(trees.read_trees, "trees"))
        entries, config = read(read_dictionary, "dict"), read(read_config, "config")
        system = HtkSystem(hmm_set, lookup, entries, config, path)
        _use_model(validated(import_htk(system).model, path))


def _read_hmms(path):
    return read_hmm_set([path])


def htk_questions(path):
    for patterns in trees.read_questions(path).values():
        trees.matches(patterns, "sil-a+b")


def htk_parameters(path):
    _use_features(read_parameters(path).values)


def network(path):
    slf = read_network(path)
    network_to_fst(slf, {w: n for n, w in enumerate(["<eps>", *sorted(slf.vocabulary)])}, (), path)


def slf_lattice(path):
    lattice = slf_to_lattice(read_slf(path), WORDS, (), 0.01, path)
    best_path(lattice, arc_costs(lattice))
    network(path)


def arpa(path):
    make_grammar_fst(read_arpa(path), WORDS, path)


def dictionary(path):
    plan_lang(read_dict_dir(path.parent), "<unk>", LangOptions())


def data_directory(path):
    validate(path.parent, ["feats.scp"])
    data = DataDir.read(path.parent)
    data.transcripts(), data.segments, data.tag("gender"), data.split(1)
    for source in data.table("wav.scp").values() if path.name == "wav.scp" else ():
        with suppress(OSError):  # a missing file, which commands report in one line
            read_audio(source)


def tag_questions(path):
    read_tag_questions(path, TAGS)


def statistics(path):
    list(tree_file.tree_lines(grow_tree(read_statistics(path), 2, 0.0, None)))


def scene_tree(path):
    list(tree_file.tree_lines(tree_file.read_tree(path)))


def nets(path):
    for net in read_nets(path):
        draw(net)


def durations(path):
    list(table_rows(read_durations(path)))


def job_result(path):
    with blaming(path):
        model, *_ = Packer().unpack(read_message(path), JOB_RESULT)
    _use_model(model)


def checkpoint(path):
    if progress := load_progress(path):
        _use_model(progress.model)
        accumulate(progress.model, SCORER, FEATURES, Occupancy.from_alignment(*progress.alignment))
