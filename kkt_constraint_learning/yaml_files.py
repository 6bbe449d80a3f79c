"""YAML with limits, so that a small file cannot take unbounded time or memory."""

import re
from typing import Any

import yaml

from .errors import InputError
from .files import PathLike, read_text

MAX_DEPTH = 40


class _Loader(yaml.SafeLoader):
    """YAML 1.2 scalars (`1e-3` is a number; `y`, `on` and `1:30` are text), and no repeated keys."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(problem=f"{key.value!r} is given twice", problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


_Loader.yaml_implicit_resolvers = {}
for _tag, _pattern in (
    ("null", r"~|null|Null|NULL|"),
    ("bool", r"true|True|TRUE|false|False|FALSE"),
    ("int", r"[-+]?(0|[1-9][0-9]{0,17})"),
    ("float", r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?|[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN)"),
    ("merge", r"<<"),
):
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(rf"(?:{_pattern})\Z"), None)


def load_yaml(path: PathLike, max_bytes: int = 2**20, max_nodes: int = 100_000) -> Any:
    """The file's one document. `max_nodes` counts values with every alias expanded."""
    # `ros2 topic echo` ends a message with `---`, which would open a second document.
    text = read_text(path, max_bytes).rstrip().removesuffix("\n---")
    text = re.sub(r"(?<=[:,-])\u00a0", " ", text)  # pasted from a web page
    try:
        loader = _Loader(text)
        root = loader.get_single_node()
        if root is None:
            raise InputError(f"{path}: the file is empty")
        _check_size(root, path, max_nodes)
        return loader.construct_document(root)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{line}: not valid YAML: {error.problem}; correct that line") from None
    except RecursionError:
        raise InputError(f"{path}: nested deeper than {MAX_DEPTH} levels; flatten it") from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, LookupError, AttributeError, TypeError, OverflowError) as error:
        raise InputError(f"{path}: not valid YAML: {str(error).splitlines()[0]}") from None  # tags that lie


def _check_size(root: yaml.Node, path: PathLike, max_nodes: int) -> None:
    pending, count = [(root, 0)], 1
    while pending:
        node, depth = pending.pop()
        if depth > MAX_DEPTH:
            raise RecursionError
        if isinstance(node, yaml.ScalarNode):
            continue
        children = [part for pair in node.value for part in pair] if isinstance(node, yaml.MappingNode) else node.value
        count += len(children)
        if count > max_nodes:
            raise InputError(f"{path}: more than {max_nodes} values once aliases are expanded; make it smaller")
        pending += [(child, depth + 1) for child in children]
