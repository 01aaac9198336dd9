import io
import tarfile

import pytest

from pyhmm.corpus.download import download_archive
from pyhmm.errors import InputError


def make_archive(path, files, links=()):
    with tarfile.open(path, "w:gz") as archive:
        for name, target in links:
            member = tarfile.TarInfo(name)
            member.type, member.linkname = tarfile.SYMTYPE, target
            archive.addfile(member)
        for name in files:
            member = tarfile.TarInfo(name)
            member.size = 2
            archive.addfile(member, io.BytesIO(b"hi"))
    return path.as_uri()


def test_the_top_folder_is_unpacked_without_links(tmp_path):
    url = make_archive(tmp_path / "a.tgz", ["top/etc/x"], [("top/etc", str(tmp_path))])
    download_archive(url, tmp_path / "out/corpus")
    assert (tmp_path / "out/corpus/etc/x").read_text() == "hi"
    assert not (tmp_path / "x").exists()


@pytest.mark.parametrize("name", ["../../escaped", "{}/escaped"])
def test_a_name_outside_the_archive_is_refused(tmp_path, name):
    url = make_archive(tmp_path / "a.tgz", ["top/x", name.format(tmp_path)])
    with pytest.raises(InputError, match="leads out of the archive"):
        download_archive(url, tmp_path / "out/corpus")
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["a.tgz", "out"]


def test_a_truncated_download_leaves_nothing(tmp_path):
    url = make_archive(tmp_path / "a.tgz", [f"top/{n}" for n in range(500)])
    (tmp_path / "a.tgz").write_bytes((tmp_path / "a.tgz").read_bytes()[:1500])
    with pytest.raises(InputError, match="not a whole tar archive"):
        download_archive(url, tmp_path / "out/corpus")
    assert not any((tmp_path / "out").iterdir())


def test_a_failed_download_says_what_to_do(tmp_path):
    with pytest.raises(InputError, match=r"could not download .*--corpus-dir"):
        download_archive((tmp_path / "absent.tgz").as_uri(), tmp_path / "corpus")
