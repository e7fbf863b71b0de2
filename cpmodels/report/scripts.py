"""The diagram's JavaScript modules as one plain script, which a file with no server or QuickJS can run."""

import posixpath
import re
from importlib.resources import files

_IMPORT = re.compile(r'^import \{[^}]*\} from "([^"]+)";\n', re.MULTILINE)
_EXPORT = re.compile(r"^export (?=\w+ (\w+))", re.MULTILINE)


def joined_script(entry: str = "diagram.js") -> str:
    """What the entry exports becomes global. The modules share one scope, so no two may declare the same name."""
    sources: dict[str, str] = {}

    def add(name: str) -> None:
        if name not in sources:
            source = files(__package__).joinpath(name).read_text("utf-8")
            for imported in _IMPORT.findall(source):
                add(posixpath.normpath(posixpath.join(posixpath.dirname(name), imported)))
            sources[name] = _IMPORT.sub("", source)

    add(entry)
    body, exported = _EXPORT.sub("", "\n".join(sources.values())), ", ".join(_EXPORT.findall(sources[entry]))
    return f'(() => {{\n"use strict";\n{body}\nObject.assign(globalThis, {{ {exported} }});\n}})();\n'
