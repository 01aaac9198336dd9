"""Files that ask for too much are refused before the memory is taken or anything is run."""

import gzip
import json
import pickle
import struct
import zlib
from pathlib import Path

import pytest

from pyhmm import limits
from pyhmm.corpus.tag_questions import read_tag_questions
from pyhmm.errors import InputError
from pyhmm.formats.arpa import read_arpa
from pyhmm.formats.audio import read_audio
from pyhmm.formats.htk.config import read_config
from pyhmm.formats.htk.grammar import read_network
from pyhmm.formats.htk.hmm_set import read_hmm_set
from pyhmm.formats.htk.parameters import read_parameters
from pyhmm.formats.htk.slf import read_slf
from pyhmm.formats.htk.trees import read_questions, read_trees
from pyhmm.formats.kaldi.fst import FstHeader, _header_bytes, header_bytes, read_fst
from pyhmm.formats.kaldi.lattice import read_lattice
from pyhmm.formats.kaldi.mdl import read_mdl
from pyhmm.formats.kaldi.symbols import read_symbols
from pyhmm.formats.kaldi.table import read_int_vector, read_matrix, read_table
from pyhmm.formats.kaldi.topology import read_topology_file
from pyhmm.formats.kaldi.tree import read_tree
from pyhmm.formats.text import read_bytes
from pyhmm.interop.lattices import slf_to_lattice
from pyhmm.jobs.messages import read_message
from pyhmm.jobs.rounds import do_share
from pyhmm.methods.scenes import tree_file
from pyhmm.model.directory import load_model
from pyhmm.model.kaldi import from_kaldi_tree
from tests import tiny
from tests.damage.guards import hang_limit, memory_limit

BILLIONS = 2_000_000_000
COUNT = struct.pack("<bi", 4, BILLIONS)
DEEP = limits.MAX_TREE_DEPTH + 1
TOPOLOGY = (
    "<Topology> <TopologyEntry> <ForPhones> {} </ForPhones> <State> 0 <PdfClass> 0 "
    "<Transition> 1 1 </State> <State> 1 </State> </TopologyEntry> </Topology> "
)
ENTITIES = "".join(f'<!ENTITY e{n} "{f"&e{n - 1};" * 10 if n else "ha"}">' for n in range(12))


def table(read):
    return lambda path: list(read_table(path, read))


def hmms(path):
    return read_hmm_set([path])


def tags(path):
    return read_tag_questions(path, {"a": ["1", "2"]})


def wide_tree(path):
    return from_kaldi_tree(read_tree(path), {limits.MAX_PHONE: tiny.SHAPES["chain"]}, path)


def timed_lattice(path):
    return slf_to_lattice(read_slf(path), {}, (), 0.01, path)


def sealed(data):
    return data + struct.pack("<I", zlib.crc32(data))


def model_with(shape):
    header = json.dumps({"version": 1, "arrays": [["means", "float64", shape]]})
    return sealed(b"pyhmm model\n%b\n" % header.encode())


def kaldi_chain(depth):
    nodes = "TE 0 1 ( " * depth + "CE 0 " + ") " * depth
    return f"ContextDependency 1 0 ToPdf {nodes} EndContextDependency "


def htk_chain(depth):
    rows = "".join(f"{-n} q s {-n - 1}\n" for n in range(depth - 1))
    return f"QS q {{a}}\na[2] {{\n{rows}{1 - depth} q s t\n}}"


def variables(depth, body):
    rules = "".join(f"$v{n + 1} = {body.replace('$', f'$v{n}')};\n" for n in range(depth))
    return f"$v0 = A;\n{rules}( $v{depth} )"


def doubling_sublattices(depth):
    pair = "N=2 L=1\nI=0 {0}\nI=1 {0}\nJ=0 S=0 E=1\n.\n"
    parts = [f"SUBLAT=s{n}\n" + pair.format(f"L=s{n - 1}" if n else "") for n in range(depth)]
    return "".join(parts) + pair.format(f"L=s{depth - 1}")


REFUSED = {
    "matrix": (table(read_matrix), b"u \0BFM " + COUNT * 2, "count"),
    "compressed": (
        table(read_matrix),
        b"u \0BCM " + struct.pack("<ffii", 0, 1, BILLIONS, BILLIONS),
        "truncated",
    ),
    "alignment": (table(read_int_vector), b"u \0B" + COUNT, "count"),
    "lattice": (
        table(read_lattice),
        b"u " + header_bytes("compactlattice44", 0, BILLIONS),
        "truncated",
    ),
    "vector fst": (read_fst, header_bytes("standard", 0, BILLIONS), "truncated"),
    "const fst": (
        read_fst,
        _header_bytes(FstHeader("const", "standard", 0, BILLIONS, BILLIONS), 1),
        "truncated",
    ),
    "fst gain": (read_fst, header_bytes("standard", 0, 1) + struct.pack("<fq", -1e30, 0), "below"),
    "mdl": (read_mdl, f"<TransitionModel> {TOPOLOGY.format(1)} <Triples> {BILLIONS}", "count"),
    "phone": (read_topology_file, TOPOLOGY.format(BILLIONS), "not a phone"),
    "symbol": (read_symbols, "a " + "9" * 5000, "its number"),
    "tree table": (read_tree, f"ContextDependency 1 0 ToPdf TE 0 {BILLIONS} (", "count"),
    "tree cells": (wide_tree, kaldi_chain(1000), "the limit is"),
    "tree depth": (read_tree, kaldi_chain(DEEP), "deep"),
    "htk tree depth": (read_trees, htk_chain(DEEP), "deep"),
    "stars": (read_questions, "QS q {" + "*a" * 40 + "}", "stars"),
    "htk model": (hmms, '~t "t" <TRANSP> 99999 0 1', "truncated"),
    "htk features": (read_parameters, struct.pack(">iihH", BILLIONS, 1, 156, 6), "truncated"),
    "slf": (read_slf, f"N={BILLIONS} L={BILLIONS}\nI=0", "truncated"),
    "slf copies": (read_slf, doubling_sublattices(60), "expand"),
    "slf times": (timed_lattice, "N=2 L=1\nI=0 t=0\nI=1 t=1e7\nJ=0 S=0 E=1", "not seconds"),
    "brackets": (read_network, "(" * 100_000 + "A" + ")" * 100_000, "nested"),
    "variables": (read_network, variables(limits.MAX_EXPANDED_DEPTH, "$"), "nested"),
    "doubling": (read_network, variables(60, "$ $"), "expands"),
    "tag question": (tags, "(" * 100_000 + "a = 1" + ")" * 100_000, "nested"),
    "order": (read_arpa, "\\data\\\n" + "\\1-grams:\n" * 100_000 + "\\end\\", "order"),
    "wav": (
        read_audio,
        struct.pack("<4sI8sIHHIIHH", b"RIFF", 0, b"WAVEfmt ", 16, 1, 1, 8000, 16000, 2, 16)
        + struct.pack("<4sI", b"data", BILLIONS),
        "truncated",
    ),
    "array": (load_model, model_with([BILLIONS, 39]), "truncated"),
    "array of text": (load_model, model_with(["text", BILLIONS]), "shape"),
    "json": (load_model, sealed(b"pyhmm model\n" + b"[" * 100_000 + b"\n"), "nested"),
    "job json": (read_message, sealed(b"[" * 100_000 + b"\n"), "recursion"),
    "job main": (
        lambda path: do_share(path, 1),
        sealed(b'{"task": "pyhmm.__main__:x", "arrays": []}\n'),
        "no task",
    ),
    "xml": (tree_file.read_tree, "<a>" * 100_000 + "</a>" * 100_000, "nested"),
    "entities": (tree_file.read_tree, f"<!DOCTYPE a [{ENTITIES}]><a>&e11;</a>", "entity"),
    "utf-16 entities": (
        tree_file.read_tree,
        f"<!DOCTYPE a [{ENTITIES}]><a b='&e11;'/>".encode("utf-16"),
        "entity is declared",
    ),
    "outside dtd": (tree_file.read_tree, '<!DOCTYPE a SYSTEM "a.dtd"><a/>', "document type"),
}


def refusal(read, path):
    with memory_limit(300 << 20), hang_limit(), pytest.raises(InputError) as caught:
        read(path)
    assert str(caught.value).startswith(str(path.parent)) and "\n" not in str(caught.value)
    return str(caught.value).removeprefix(str(path))


@pytest.mark.parametrize("name", REFUSED)
def test_too_much_is_refused(name, tmp_path):
    read, data, cause = REFUSED[name]
    (tmp_path / "file").write_bytes(data if isinstance(data, bytes) else data.encode())
    assert cause in refusal(read, tmp_path / "file")


def test_nesting_up_to_the_limits_is_read(tmp_path):
    path, depth = tmp_path / "file", limits.MAX_BRACKET_DEPTH
    path.write_text("/* ((( */" + "(" * depth + "A \\(" + ")" * depth)
    assert read_network(path).vocabulary == {"A", "("}
    path.write_text(variables(limits.MAX_EXPANDED_DEPTH - 2, "$"))
    assert read_network(path).vocabulary == {"A"}
    depth = limits.MAX_QUESTION_DEPTH
    path.write_text("(" * depth + "a = 1" + ")" * depth)
    assert tags(path)[0].answers.tolist() == [True, False]
    path.write_text(htk_chain(5000))
    assert read_trees(path).state_name("a", "a", 2) == "t"


def test_gzip_that_expands_without_end_is_refused(tmp_path):
    packer = zlib.compressobj(wbits=31)
    head, megabyte = (packer.compress(bytes(2**20)) + packer.flush(zlib.Z_FULL_FLUSH) for _ in "12")
    for data in (head + megabyte * 4000, gzip.compress(bytes(2**20)) * 4000):
        (tmp_path / "file").write_bytes(data)
        assert "expands" in refusal(read_bytes, tmp_path / "file")


def test_joined_and_padded_gzip_files_are_read_as_zcat_would():
    parts = [b"", bytes(range(256)) * 1000, b"end"]
    data = b"\0\0".join(gzip.compress(part, 0) for part in parts) + bytes(100_000)
    assert limits.gunzip(data, "file") == b"".join(parts)
    with pytest.raises(InputError, match="damaged"):
        limits.gunzip(data + b"more", "file")


def test_includes_that_multiply_are_refused(tmp_path):
    for level in range(12):
        (tmp_path / f"c{level}").write_text(f'#include "c{level + 1}"\n' * 10)
    (tmp_path / "c12").write_text("A = 1\n")
    assert "are included" in refusal(read_config, tmp_path / "c0")


def test_a_pickled_entry_is_refused_and_not_run(tmp_path):
    class Touching:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    (tmp_path / "file").write_bytes(b"u PKL" + pickle.dumps(Touching()))
    assert "pickle" in refusal(table(read_matrix), tmp_path / "file")
    assert not (tmp_path / "ran").exists()
