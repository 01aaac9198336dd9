import gzip
import pickle
import struct
import subprocess
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyhmm.errors import InputError
from pyhmm.formats.kaldi.table import (
    MatrixScript,
    encode_compressed_matrix,
    encode_int_vector,
    encode_matrix,
    read_int_vector,
    read_matrix,
    read_table,
    table_writer,
)

RANDOM = np.random.default_rng(0)
MATRICES = {
    "long": RANDOM.normal(size=(50, 4)).astype(np.float32),
    "short": RANDOM.normal(size=(3, 4)).astype(np.float32),
    "constant": np.full((20, 4), 2.5, np.float32),
}
VECTORS = {"a": [3, -1, 70000], "empty": [], "z": [5]}


def write(target, table=MATRICES, encode=encode_matrix):
    with table_writer(target, encode) as writer:
        for key, value in table.items():
            writer.write(key, value)


def assert_same(source, expected=MATRICES, tolerance=1e-6, read=read_matrix):
    found = dict(read_table(source, read))
    assert list(found) == list(expected)
    for key, value in expected.items():
        np.testing.assert_allclose(found[key], value, rtol=0, atol=tolerance)


def test_compression_gives_kaldis_bytes_and_values(golden, tmp_path):
    folder = golden / "kaldi/features"
    plain = dict(read_table(folder / "mfcc.ark", read_matrix))
    write(tmp_path / "c.ark", plain, encode_compressed_matrix)
    assert (tmp_path / "c.ark").read_bytes() == (folder / "mfcc.compressed.ark").read_bytes()
    expected = dict(read_table(folder / "mfcc.decompressed.txt", read_matrix))
    assert_same(folder / "mfcc.compressed.ark", expected, 1e-4)


def test_alignments_write_back_to_kaldis_bytes(golden, tmp_path):
    source, copy = golden / "kaldi/mono/ali.1.gz", tmp_path / "ali.1.gz"
    write(copy, dict(read_table(source, read_int_vector)), encode_int_vector)
    assert gzip.decompress(copy.read_bytes()) == gzip.decompress(source.read_bytes())
    assert copy.read_bytes()[3:8] == bytes(5)  # no name and no time, so that reruns are identical


@pytest.mark.parametrize("method", [1, 2, 3, 5])
def test_every_compression_reads_as_in_kaldi(peer, tmp_path, method):
    copy, plain, packed = peer("copy-feats"), tmp_path / "plain", tmp_path / "packed"
    write(plain)
    options = ["--compress=true", f"--compression-method={method}"]
    subprocess.run([copy, *options, f"ark:{plain}", f"ark:{packed}"], check=True)
    assert_same(packed, dict(read_table(f"ark:{copy} ark:{packed} ark:- |", read_matrix)))
    if method == 1:
        write(tmp_path / "ours", encode=encode_compressed_matrix)
        assert (tmp_path / "ours").read_bytes() == packed.read_bytes()


@pytest.mark.parametrize("form", ["b", "t"])
def test_kaldi_reads_our_tables_and_we_read_its(peer, tmp_path, form):
    write(f"ark,scp,{form}:{tmp_path}/m.ark,{tmp_path}/m.scp")
    assert_same(f"ark,s,cs:{peer('copy-feats')} scp:{tmp_path}/m.scp ark,{form}:- |")


@pytest.mark.parametrize("form", ["b", "t"])
def test_kaldi_copies_our_integer_vectors(peer, tmp_path, form):
    pipe = f"ark,{form}:| {peer('copy-int-vector')} ark:- ark,{form}:{tmp_path}/v"
    write(pipe, VECTORS, encode_int_vector)
    assert_same(tmp_path / "v", VECTORS, read=read_int_vector)


def test_offsets_and_ranges(tmp_path):
    write(f"ark,scp:{tmp_path}/my m.ark,{tmp_path}/m.scp")
    assert_same(f"scp:{tmp_path}/m.scp")
    place = (tmp_path / "m.scp").read_text().splitlines()[0].split(" ", 1)[1]
    (tmp_path / "r.scp").write_text(f"a {place}[2:4]\nb {place}[:,1:2]\nc {place}[48:51,0:0]\n")
    long = MATRICES["long"]
    assert_same(f"scp:{tmp_path}/r.scp", {"a": long[2:5], "b": long[:, 1:3], "c": long[48:, :1]})
    assert MatrixScript(tmp_path / "r.scp").shape("b") == (50, 2)
    (tmp_path / "r.scp").write_text(f"a {place}[2:60]\nb {place}\n")
    with pytest.raises(InputError, match=r"r.scp:1: a: \[2:60\] is not a range"):
        list(read_table(f"scp:{tmp_path}/r.scp", read_matrix))
    assert_same(f"scp,p:{tmp_path}/r.scp", {"b": long})


def test_large_archive(tmp_path):
    table = {key: RANDOM.normal(size=(4000, 40)).astype(np.float32) for key in "ab"}
    write(f"ark,scp:{tmp_path}/m.ark,{tmp_path}/m.scp", table)
    assert_same(tmp_path / "m.ark", table)
    assert_same(f"scp:{tmp_path}/m.scp", table)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_text_archive_saved_on_windows(tmp_path, encoding):
    (tmp_path / "v").write_bytes("a\t3 -1 70000 \r\nempty\r\n\r\nz 5".encode(encoding))
    assert_same(tmp_path / "v", VECTORS, read=read_int_vector)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"a PKL" + pickle.dumps([1]), "pickle"),
        (b"a \0BFM \4\xff\xff\xff\x7f\4\xff\xff\xff\x7f", "truncated"),
        (b"a \0BCM " + struct.pack("<ffii", 0, 1, 2**31 - 1, 2**31 - 1), "truncated"),
        (b"\x89PNG\r\n\x1a\n", "Kaldi archive"),
    ],
)
def test_foreign_and_oversized_entries_are_refused(tmp_path, data, message):
    (tmp_path / "bad").write_bytes(data)
    with pytest.raises(InputError, match=message):
        list(read_table(tmp_path / "bad", read_matrix))


def test_failures_leave_no_file(tmp_path):
    with pytest.raises(InputError, match="key"):
        write(f"ark,scp:{tmp_path}/a,{tmp_path}/s", MATRICES | {"two words": MATRICES["long"]})
    assert not list(tmp_path.iterdir())
    with pytest.raises(InputError, match="status 3"):
        list(read_table("ark:exit 3 |", read_matrix))
    with pytest.raises(InputError, match="status 3"):
        write("ark:| exit 3")
    with pytest.raises(InputError, match="ark:FILE"):
        read_table("feats.scp", read_matrix)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("encode", [encode_matrix, encode_compressed_matrix, encode_int_vector])
@given(binary=st.booleans(), place=st.integers(0, 120), byte=st.integers(0, 255))
def test_damage_gives_a_result_or_our_error(tmp_path_factory, encode, binary, place, byte):
    vector = encode is encode_int_vector
    data = b"key " + encode(list(range(30)) if vector else MATRICES["long"], binary)
    path = tmp_path_factory.getbasetemp() / "damaged.ark"
    for damaged in (data[:place], data[:place] + bytes([byte]) + data[place + 1 :]):
        path.write_bytes(damaged)
        with suppress(InputError):
            for _, value in read_table(path, read_int_vector if vector else read_matrix):
                assert value.size <= len(data)
