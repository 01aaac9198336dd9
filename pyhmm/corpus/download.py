"""Fetching the published files of a corpus."""

import http.client
import logging
import shutil
import tarfile
import tempfile
import urllib.request
import zlib
from pathlib import Path, PurePosixPath
from typing import IO

from pyhmm.errors import InputError
from pyhmm.files import atomic_write

log = logging.getLogger(__name__)

_TIMEOUT_SECONDS = 30
_MAX_BYTES = 4 << 30


def download_archive(url: str, folder: Path) -> None:
    """Unpack the archive's one top folder as `folder`, which appears only once it is whole."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch, tempfile.TemporaryFile() as tar:
        _fetch(url, tar, "unpack the archive yourself and use --corpus-dir")
        tar.seek(0)
        try:
            _unpack(tar, Path(scratch), url)
        except (tarfile.TarError, EOFError, zlib.error):
            raise InputError(
                "not a whole tar archive; try again, or use --corpus-dir", url
            ) from None
        tops = list(Path(scratch).iterdir())
        if len(tops) != 1 or not tops[0].is_dir():
            raise InputError("expected one top folder in the archive; use --corpus-dir", url)
        tops[0].rename(folder)


def download_file(url: str, path: Path, alternative: str) -> None:
    """`alternative` tells the user how to do without the download."""
    with atomic_write(path) as target:
        _fetch(url, target, alternative)


def _fetch(url: str, target: IO[bytes], alternative: str) -> None:
    log.info("downloading %s", url)
    try:
        with urllib.request.urlopen(url, timeout=_TIMEOUT_SECONDS) as response:
            shutil.copyfileobj(response, target)
            if missing := getattr(response, "length", 0):  # reading in pieces does not report it
                raise ConnectionError(f"it ended {missing} bytes early")
    except (OSError, ValueError, http.client.HTTPException) as error:
        cause = getattr(error, "reason", error)
        cure = f"check the connection, or {alternative}"
        raise InputError(f"could not download {url} ({cause}); {cure}") from None


def _unpack(source: IO[bytes], folder: Path, url: str) -> None:
    """Plain files only: no links, devices or permissions come out of the archive."""
    total = 0
    with tarfile.open(fileobj=source) as archive:
        for member in archive:
            name = PurePosixPath(member.name)
            total += member.size
            if name.is_absolute() or ".." in name.parts:
                raise InputError(f'"{name}" leads out of the archive; use another copy', url)
            if total > _MAX_BYTES:
                raise InputError(f"unpacks to over {_MAX_BYTES >> 30} GB; use another copy", url)
            if member.isfile() and (content := archive.extractfile(member)):
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                with (folder / name).open("wb") as target:
                    shutil.copyfileobj(content, target)
