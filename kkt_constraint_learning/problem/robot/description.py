"""A URDF or xacro file as an XML tree, read as leniently as urdfdom reads it."""

import html
import logging
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, TreeBuilder
from xml.parsers import expat

from ...errors import InputError
from ...files import read_text
from .packages import find_package

log = logging.getLogger(__name__)

MAX_BYTES = 16 * 2**20
MAX_DEPTH = 100

_NAME = r"[^\W\d][\w:.-]*"
_ATTRIBUTE = re.compile(rf"""({_NAME})\s*=\s*("[^"]*"|'[^']*')""")
_MARKUP = re.compile(
    r"<!--.*?(?:-->|\Z)|<!\[CDATA\[.*?(?:]]>|\Z)|<[?!][^>]*"
    rf"|<\s*(?P<end>/)?(?P<tag>{_NAME})(?P<attributes>(?:\s*{_ATTRIBUTE.pattern})*)\s*(?P<empty>/)?>|(?P<stray><)",
    re.DOTALL,
)
_SUBSTITUTION = re.compile(r"\$\{|\$\((?!find)")  # a mesh's $(find ...) needs no xacro


def read_description(path: Path, xacro_arguments: Mapping[str, Any]) -> Element:
    """The <robot> element, with macros expanded and with no namespaces. Raises InputError."""
    root = _parse(read_text(path, MAX_BYTES), path)
    parts = [part for child in root if child.tag in ("link", "joint") for part in child.iter()]
    has_substitutions = any(_SUBSTITUTION.search(value) for part in (root, *parts) for value in part.attrib.values())
    if has_substitutions or any(part.tag.startswith("xacro:") for part in (*root, *parts)):
        try:
            root = _parse(_expand_xacro(path, xacro_arguments, root), path)
        except InputError as error:
            if has_substitutions or xacro_arguments or ".xacro" in path.name.lower() or root.find("joint") is None:
                raise
            log.warning("%s. It is read without its xacro tags, as ROS reads a .urdf file", error)
    for element in root.iter():  # other tools' prefixes are often not declared
        element[:] = [child for child in element if ":" not in child.tag]
        element.attrib = {key: value for key, value in element.items() if ":" not in key and key != "xmlns"}
    return root


def _parse(text: str, path: Path) -> Element:
    document, parser = TreeBuilder(), expat.ParserCreate()  # which, unlike ElementTree's, ignores namespaces
    document.start("document", {})
    parser.StartElementHandler, parser.EndElementHandler = document.start, document.end
    parser.CharacterDataHandler = document.data
    try:
        parser.Parse(text.lstrip(), True)
        top = document.end("document")
    except (expat.ExpatError, ValueError):
        top = _parse_leniently(text, path)
    level = list(top)
    for _ in range(MAX_DEPTH):
        level = [child for element in level for child in element]
    if level:
        raise InputError(f"{path}: its elements are nested over {MAX_DEPTH} deep, so it is no URDF; check the path")
    root = top.find("robot")
    if root is None:
        kind = {"mujoco": "MuJoCo's MJCF", "sdf": "Gazebo's SDF"}.get(top[0].tag if len(top) else "")
        raise InputError(f"{path}: {f'is {kind}' if kind else 'has no <robot> element'}; give the robot's URDF")
    return root


def _parse_leniently(text: str, path: Path) -> Element:
    """urdfdom takes `--` in a comment, a bare `&`, and text before or after the root, which XML forbids."""
    open_elements = [Element("document")]
    for match in _MARKUP.finditer(text):
        if match["stray"] or (match["end"] and (match["tag"] != open_elements[-1].tag or len(open_elements) == 1)):
            line = text.count("\n", 0, match.start()) + 1
            raise InputError(f"{path}, line {line}: not a valid URDF: a tag is malformed or not closed; correct it")
        if match["end"]:
            open_elements.pop()
        elif match["tag"]:
            pairs = _ATTRIBUTE.findall(match["attributes"])
            attributes = {key: re.sub(r"[\0-\x1f]", " ", html.unescape(value[1:-1])) for key, value in pairs}
            element = SubElement(open_elements[-1], match["tag"], attributes)
            open_elements += [] if match["empty"] else [element]
        if len(open_elements) == 1 and match["tag"] == "robot":
            break
    if len(open_elements) > 1:
        raise InputError(f"{path}: not a valid URDF: it ends inside <{open_elements[-1].tag}>; copy it again")
    return open_elements[0]


def _expand_xacro(path: Path, arguments: Mapping[str, Any], root: Element) -> str:
    import xacro
    import xacro.substitution_args

    missing = []
    defaults = {each.get("name", ""): each.get("default", "$") for each in root.findall("xacro:arg")}
    # <robot name="$(arg name)"> is evaluated before the argument's default is declared.
    arguments = {key: value for key, value in defaults.items() if "$" not in value} | dict(arguments)

    def find(package: str) -> str:
        """A package that only a simulator's plugin names need not be there."""
        if folder := find_package(package, path):
            return str(folder)
        missing.append(package)
        return f"/missing/share/{package}"

    # xacro's own lookup needs a ROS install.
    original, xacro.substitution_args._eval_find = xacro.substitution_args._eval_find, find
    xacro.substitution_args._eval_dict["find"] = find
    try:
        mappings = {key: str(value).lower() if isinstance(value, bool) else value for key, value in arguments.items()}
        return str(xacro.process_file(str(path), mappings=mappings).toxml())
    except Exception as error:  # a macro can fail with any exception
        cause = " ".join(str(getattr(error, "exc", None) or error).split())[:300]
        if lacking := [package for package in missing if f"/missing/share/{package}" in str(error)]:
            cause = f"the package {lacking[0]} is not found"
            remedy = "clone it beside this one, or source a workspace that has it"
        else:
            remedy = "correct it, or set system.xacro_arguments"
            remedy += f" (it takes {', '.join([*defaults][:20])})" if defaults else ""
        raise InputError(f"{path}: xacro failed ({cause}); {remedy}") from None
    finally:
        xacro.substitution_args._eval_find = xacro.substitution_args._eval_dict["find"] = original
