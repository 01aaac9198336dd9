"""XML files of learned structure. They carry a format version, and may not declare entities."""

from pathlib import Path

from lxml import etree

from pyhmm.errors import InputError
from pyhmm.files import write_bytes
from pyhmm.formats.text import read_bytes

_DECLARED = "a document type or entity is declared; remove it"


def write_xml(path: Path, root: etree._Element) -> None:
    write_bytes(
        path, etree.tostring(root, encoding="utf-8", xml_declaration=True, pretty_print=True)
    )


def read_xml(path: Path, tag: str, version: int) -> etree._Element:
    """The root element, which must be `tag` in `version` or an earlier one."""
    data = read_bytes(path)
    if b"<!ENTITY" in data.replace(b"\0", b""):  # in UTF-16 too, and before libxml2 sees it
        raise InputError(_DECLARED, path)
    parser = etree.XMLParser(
        resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True
    )
    try:
        root = etree.fromstring(data, parser)
    except etree.XMLSyntaxError as error:
        cause = " ".join(error.msg.split())
        problem = "the XML is nested too deeply" if "depth" in cause else f"not XML ({cause})"
        raise InputError(f"{problem}; make it again", path, error.lineno) from None
    if root.getroottree().docinfo.doctype:
        raise InputError(_DECLARED, path)
    if root.tag != tag:
        raise InputError(f"expected <{tag}> but found <{root.tag}>; check the path", path)
    if root.get("version") not in map(str, range(1, version + 1)):
        raise InputError(f"format version {root.get('version')} is not known; upgrade pyhmm", path)
    return root
