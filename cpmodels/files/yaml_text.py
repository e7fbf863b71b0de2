"""YAML in which every value stays text, so that 08:10 is no number and a station called NO no boolean."""

from typing import Any

import yaml

from cpmodels.errors import InputError
from cpmodels.files.text import FilePath


def parse_yaml(path: FilePath, text: str, deepest: int) -> Any:
    """A scenario is four deep: tables, rows, cells, and a list in a cell."""
    try:
        root = yaml.compose(text, yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"{path}, line {line}: broken YAML: {error.problem}") from None
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{path}: broken YAML: {str(error).splitlines()[0]}") from None
    return None if root is None else _value(path, root, deepest, set())


def _value(path: FilePath, node: yaml.Node, depth: int, seen: set[int]) -> Any:
    place = f"{path}, line {node.start_mark.line + 1}"
    if isinstance(node, yaml.ScalarNode):
        return None if node.style is None and node.value in ("", "~", "null") else node.value
    if not depth or id(node) in seen:
        raise InputError(f"{place}: tables can be neither nested further nor repeated by alias")
    seen.add(id(node))
    if isinstance(node, yaml.SequenceNode):
        return [_value(path, item, depth - 1, seen) for item in node.value]
    keys = [str(key.value) for key, _ in node.value]
    if len(set(keys)) < len(keys) or "<<" in keys:
        raise InputError(f"{place}: a key stands twice, or merges another row; write each row out")
    return {key: _value(path, value, depth - 1, seen) for key, (_, value) in zip(keys, node.value, strict=True)}
