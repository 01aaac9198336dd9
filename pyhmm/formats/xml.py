"""XML files of learned structure. They carry a format version, and may not declare entities."""

from pathlib import Path

from lxml import etree

from pyhmm.errors import InputError
from pyhmm.files import write_bytes
from pyhmm.formats.text import read_bytes


def write_xml(path: Path, root: etree._Element) -> None:
    write_bytes(
        path, etree.tostring(root, encoding="utf-8", xml_declaration=True, pretty_print=True)
    )


def read_xml(path: Path, tag: str, version: int) -> etree._Element:
    """The root element, which must be `tag` in `version` or an earlier one."""
    parser = etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True)
    try:
        root = etree.fromstring(read_bytes(path), parser)
    except etree.XMLSyntaxError as error:
        raise InputError(f"not XML ({error.msg}); make it again", path, error.lineno) from None
    if root.getroottree().docinfo.doctype:
        raise InputError("a document type or entity is declared; remove it", path)
    if root.tag != tag:
        raise InputError(f"expected <{tag}> but found <{root.tag}>; check the path", path)
    if root.get("version") not in map(str, range(1, version + 1)):
        raise InputError(f"format version {root.get('version')} is not known; upgrade pyhmm", path)
    return root
