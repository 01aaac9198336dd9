"""The ways in which people's editors and systems save one text."""

import codecs
import unicodedata

from pyhmm.protection import RECORD


def _edited(edit):
    return lambda text: edit(text).encode()


FORMS = {
    "byte-order mark": lambda text: codecs.BOM_UTF8 + text.encode(),
    "marked files joined": _edited(lambda text: "\ufeff" + text.replace("\n", "\n\ufeff", 1)),
    "UTF-16": lambda text: codecs.BOM_UTF16_LE + text.replace("\n", "\r\n").encode("utf-16-le"),
    "UTF-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "CRLF": _edited(lambda text: text.replace("\n", "\r\n")),
    "CR": _edited(lambda text: text.replace("\n", "\r")),
    "tabs": _edited(lambda text: text.replace(" ", "\t")),
    "trailing spaces": _edited(lambda text: text.replace("\n", " \t \n")),
    "blank lines": _edited(lambda text: "\n" + text.replace("\n", "\n\n  \n")),
    "no final newline": _edited(lambda text: text.removesuffix("\n")),
    "decomposed accents": _edited(lambda text: unicodedata.normalize("NFD", text)),
}


def write_files(folder, texts, form=str.encode):
    for name, text in texts.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(form(text))
    return folder


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != RECORD)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}
