"""The scene tree as XML and as text."""

from collections.abc import Iterator
from pathlib import Path

from lxml import etree

from pyhmm.errors import InputError
from pyhmm.formats.xml import read_xml, write_xml
from pyhmm.methods.scenes.tree import SceneNode
from pyhmm.model.states import is_scene_name

_ROOT = "scene-tree"
_VERSION = 1


def write_tree(path: Path, tree: SceneNode) -> None:
    root = etree.Element(_ROOT, version=str(_VERSION))
    try:
        _add_node(root, tree)
    except ValueError:
        raise InputError(
            "a tag has a control character, which XML cannot hold; remove it"
        ) from None
    write_xml(path, root)


def _add_node(parent: etree._Element, node: SceneNode) -> None:
    frames = f"{node.frames:.0f}"
    if node.children:
        facts = {"order": str(node.order), "question": node.question, "gain": f"{node.gain:.3f}"}
        split = etree.SubElement(parent, "split", facts, frames=frames)
        for child in node.children:
            _add_node(split, child)
        return
    scene = etree.SubElement(parent, "scene", name=node.name, frames=frames)
    for tags in node.conditions:
        condition = etree.SubElement(scene, "condition")
        for name, value in tags.items():
            etree.SubElement(condition, "tag", name=name, value=value)


def read_tree(path: Path) -> SceneNode:
    root = read_xml(path, _ROOT, _VERSION)
    if len(root) != 1:
        raise InputError("expected one <split> or <scene>; correct it", path, root.sourceline)
    tree = _read_node(root[0], path)
    names = [leaf.name for leaf in tree.leaves()]
    if len(set(names)) < len(names) or not all(map(is_scene_name, names)):
        raise InputError("a scene's name is repeated, or not a plain word; rename it", path)
    conditions = [frozenset(c.items()) for leaf in tree.leaves() for c in leaf.conditions]
    if len(set(conditions)) < len(conditions):
        raise InputError("a condition is listed twice; keep it in one scene", path)
    return tree


def _read_node(element: etree._Element, path: Path) -> SceneNode:
    facts = element.attrib
    try:
        node = SceneNode(float(facts["frames"]))
        if element.tag == "scene":
            node.name = facts["name"]
            node.conditions = [{t.attrib["name"]: t.attrib["value"] for t in c} for c in element]
            return node
        node.question = facts["question"]
        node.gain = float(facts["gain"])
        node.order = int(facts["order"])
        yes, no = element
    except (KeyError, ValueError):
        problem = f"<{element.tag}> lacks an attribute, or is not a <scene> or a two-way <split>"
        raise InputError(f"{problem}; correct it", path, element.sourceline) from None
    node.children = [_read_node(yes, path), _read_node(no, path)]
    return node


def tree_lines(node: SceneNode, label: str = "", indent: str = "") -> Iterator[str]:
    """The tree as indented text, with what figure 4 shows: the questions and their order."""
    if not node.children:
        tags = dict.fromkeys(tag for condition in node.conditions for tag in condition)
        values = {tag: dict.fromkeys(c.get(tag, "") for c in node.conditions) for tag in tags}
        summary = "; ".join(f"{tag} {' '.join(seen)}" for tag, seen in values.items())
        yield f"{indent}{label}{node.name} ({node.frames:.0f} frames): {summary}"
        return
    yield f"{indent}{label}{node.question}? (split {node.order}, gain {node.gain:.0f})"
    for answer, child in zip(("yes: ", "no:  "), node.children, strict=True):
        yield from tree_lines(child, answer, indent + "  ")
