"""Finds the rules that `--rule` names. Nothing else in the product runs a user's code from a file."""

import inspect
import sys
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType

from cpmodels.errors import InputError
from cpmodels.files.text import read_text
from cpmodels.rules.binding import require_rules, users_code
from cpmodels.rules.rule import Rule
from cpmodels.schema.faults import suggestion


def load_rules(source: str) -> list[Rule]:
    """The rules of a Python file, or the one that an installed package lists under `cpmodels.rules`."""
    if source.lower().endswith(".py") or Path(source).is_file():
        return _from_file(source)
    installed = entry_points(group="cpmodels.rules")
    if source not in installed.names:
        hint = suggestion(source, installed.names)
        raise InputError(f"{source}: is neither a Python file nor an installed rule{hint}")
    with users_code(f"rule {source}"):
        found = installed[source].load()
        rules = [found if isinstance(found, Rule) else found()]
        require_rules(rules)
    return rules


def _from_file(path: str) -> list[Rule]:
    """The file's list `RULES`, or else one instance of each rule class that it defines."""
    text, module = read_text(path), ModuleType(f"cpmodels_rules_{len(sys.modules)}")
    module.__file__ = path
    sys.modules[module.__name__] = module  # dataclasses look their module up there
    with users_code(path, file=path):
        exec(compile(text, path, "exec"), vars(module))
        classes = [own for own in vars(module).values() if inspect.isclass(own) and own.__module__ == module.__name__]
        leaves = [kind for kind in classes if issubclass(kind, Rule) and not kind.__subclasses__()]
        rules: list[Rule] = list(module.RULES) if hasattr(module, "RULES") else [kind() for kind in leaves]
        require_rules(rules)
    if not rules:
        raise InputError(f"{path}: defines neither a subclass of cpmodels.Rule nor a list RULES")
    return rules
