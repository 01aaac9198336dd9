import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyhmm.errors import InputError
from pyhmm.formats.kaldi.stream import Reader, Writer
from pyhmm.formats.kaldi.topology import (
    TopologyNode,
    check_topology,
    read_topologies,
    read_topology_file,
    write_topologies,
)

END = TopologyNode(-1, ())
TEXT = """<Topology> <TopologyEntry> <ForPhones> 1 2 </ForPhones>
<State> 0 <PdfClass> 0 <Transition> 0 0.5 <Transition> 1 0.25 </State>
<State> 1 </State> </TopologyEntry> </Topology>"""


def node(pdf_class, *targets):
    return TopologyNode(pdf_class, tuple((target, 0.5) for target in targets))


def parse(data):
    return read_topologies(Reader(data, "topo").begin_object())


def written(topologies, binary):
    writer = Writer(binary)
    write_topologies(writer, topologies)
    return writer.getvalue()


@pytest.mark.parametrize("name", ["mono/final.mdl", "mono/final.mdl.txt", "multipath/final.mdl"])
def test_kaldis_bytes_are_written_back(golden, name):
    data = (golden / "kaldi" / name).read_bytes()
    reader = Reader(data, name).begin_object()
    reader.expect("<TransitionModel>")
    ours = written(read_topologies(reader), reader.binary).removeprefix(b"\0B")
    assert data[data.index(b"<Topology>") :].startswith(ours)
    assert reader.token() == "<Triples>"


def test_parallel_paths(golden):
    topologies = read_topology_file(golden / "kaldi/multipath/topo")
    assert topologies[6][0] == node(-1, 1, 4)
    assert topologies[6] is topologies[137]
    assert len(topologies[1]) == 6


def test_probabilities_need_not_sum_to_one(tmp_path):
    (tmp_path / "topo").write_text(TEXT, encoding="utf-16")
    assert read_topology_file(tmp_path / "topo")[2][0].arcs == ((0, 0.5), (1, 0.25))


@pytest.mark.parametrize(
    ("topology", "cause"),
    [
        ((END,), "needs an emitting state"),
        ((node(0, 1), node(1)), "last state"),
        ((node(0, 2), END), "does not exist"),
        ((node(0, 1, 1), END), "two transitions"),
        ((node(0, 1, 2), node(1), END), "state 1 has no transition"),
        ((TopologyNode(0, ((1, 0.0),)), END), "not above 0"),
        ((node(1, 1), END), "pdf classes"),
        ((node(0, 0), END), "state 1 cannot be reached"),
        ((node(0, 1), node(-1, 2), END), "leads to the final state"),
        ((node(-1, 1), node(-1, 0, 2), node(0, 3), END), "cycle"),
    ],
)
def test_bad_topologies(topology, cause):
    with pytest.raises(InputError, match=cause):
        check_topology(topology)


def test_chain_topology_is_refused_by_name():
    chain = TEXT.replace("<PdfClass> 0", "<ForwardPdfClass> 0 <SelfLoopPdfClass> 1")
    with pytest.raises(InputError, match=r"topo:2: .*chain models"):
        parse(chain.encode())


@given(st.booleans(), st.data())
def test_damage_gives_a_result_or_our_error(binary, data):
    damaged = bytearray(written(parse(TEXT.encode()), binary))
    position = data.draw(st.integers(0, len(damaged) - 3))
    with pytest.raises(InputError):
        parse(bytes(damaged[:position]))
    damaged[position] = data.draw(st.integers(0, 255))
    with contextlib.suppress(InputError):
        assert parse(bytes(damaged))
