"""YAML in which every value stays text, so that 08:10 is no number and a station called NO no boolean."""

from typing import Any

import yaml

from cpmodels.errors import InputError
from cpmodels.files.text import FilePath

_MOST_BRACKETS = 30
_GROWTH = 30  # Aliases may repeat texts up to this many times the size of the file.


class _Loader(yaml.BaseLoader):
    def fetch_flow_collection_start(self, kind: Any) -> None:
        """The scanner looks through all open brackets at each token."""
        if self.flow_level >= _MOST_BRACKETS:
            cause = f"more than {_MOST_BRACKETS} brackets are open"
            raise yaml.MarkedYAMLError(problem=cause, problem_mark=self.get_mark())
        super().fetch_flow_collection_start(kind)


def parse_yaml(path: FilePath, text: str, deepest: int) -> Any:
    """A scenario is four deep: tables, rows, cells, and a list in a cell."""
    try:
        root = yaml.compose(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"{path}, line {line}: broken YAML: {error.problem}") from None
    except (yaml.YAMLError, RecursionError, ValueError, OverflowError) as error:
        raise InputError(f"{path}: broken YAML: {str(error).splitlines()[0]}") from None
    return None if root is None else _Walk(path, _GROWTH * len(text)).value(root, deepest)


class _Walk:
    def __init__(self, path: FilePath, room: int) -> None:
        self._path, self._room, self._seen = path, room, set[int]()

    def value(self, node: yaml.Node, depth: int) -> Any:
        if isinstance(node, yaml.ScalarNode):
            text = self._text(node)
            return None if node.style is None and text in ("", "~", "null") else text
        if not depth or id(node) in self._seen:
            raise self._fault(node, "tables can be neither nested further nor repeated by alias")
        self._seen.add(id(node))
        if isinstance(node, yaml.SequenceNode):
            return [self.value(item, depth - 1) for item in node.value]
        keys = [self._text(key) for key, _ in node.value]
        if len(set(keys)) < len(keys) or "<<" in keys:
            raise self._fault(node, "a key stands twice, or merges another row; write each row out")
        return {key: self.value(value, depth - 1) for key, (_, value) in zip(keys, node.value, strict=True)}

    def _text(self, node: yaml.Node) -> str:
        if not isinstance(node, yaml.ScalarNode):
            raise self._fault(node, "a key should be a name, not a list or a mapping")
        self._room -= len(node.value)
        if self._room < 0:
            raise self._fault(node, f"aliases of this text make the file over {_GROWTH} times its size")
        return str(node.value)

    def _fault(self, node: yaml.Node, cause: str) -> InputError:
        return InputError(f"{self._path}, line {node.start_mark.line + 1}: {cause}")
