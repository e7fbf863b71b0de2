"""The docstrings, read as the API reference reads them, describe every public name and every parameter."""

import shutil
from importlib import import_module

import griffe
import pytest

from tests.helpers.environment import ROOT

MODULES = ["cpmodels", *sorted(f"cpmodels.adapters.{path.parent.name}" for path in ROOT.glob("adapters/*/__init__.py"))]
LISTS = (griffe.DocstringSectionParameters, griffe.DocstringSectionOtherParameters, griffe.DocstringSectionAttributes)


def described(*objects):
    sections = [section for one in objects if one.docstring for section in one.docstring.parsed]
    entries = [entry for section in sections if isinstance(section, LISTS) for entry in section.value]
    return {entry.name.lstrip("*") for entry in entries if entry.description}


def parameters(function):
    return [name for p in function.parameters if (name := p.name) not in ("self", "cls") and not name.startswith("_")]


def gaps(public):
    """What is not described of a function, or of a class with its constructor, fields and methods."""
    if not public.docstring:
        yield public.path
    if public.is_function:
        yield from (f"{public.path}({name})" for name in parameters(public) if name not in described(public))
    elif public.is_class:
        members = {
            name: member.final_target if member.is_alias else member for name, member in public.all_members.items()
        }
        constructor = [members["__init__"]] if "__init__" in members else []
        known = described(public, *public.mro(), *constructor)
        known |= {name for name, member in members.items() if member.docstring}
        needed = [name for function in constructor for name in parameters(function)]
        for name, member in members.items():
            if name.startswith(("_", "model_")):
                continue
            if member.is_function:
                yield from gaps(member)
            elif not constructor or "property" in member.labels:  # a named tuple's fields are its parameters
                needed.append(name)
        yield from (f"{public.path}.{name}" for name in needed if name not in known)


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    folder = tmp_path_factory.mktemp("api")
    for source, target in (("cpmodels", "cpmodels"), ("adapters", "cpmodels/adapters")):
        shutil.copytree(ROOT / source, folder / target, ignore=shutil.ignore_patterns("__pycache__"))
    extensions = griffe.load_extensions("unpack_typeddict")
    return griffe.load(
        "cpmodels", search_paths=[folder], try_relative_path=False, docstring_parser="google", extensions=extensions
    )


def test_gaps_are_found():
    source = '''
    class Signal:
        """A signal."""
        def __init__(self, name): ...
        def show(self, aspect, seconds):
            """Show an aspect.

            Args:
                aspect: Its colour.
            """
        def reset(self): ...
    '''
    with griffe.temporary_visited_module(source, module_name="m", docstring_parser="google") as module:
        assert list(gaps(module["Signal"])) == ["m.Signal.show(seconds)", "m.Signal.reset", "m.Signal.name"]


@pytest.mark.parametrize("module", MODULES)
def test_every_public_parameter_is_described(module, package):
    publics = [package.modules_collection[f"{module}.{name}"] for name in import_module(module).__all__]
    found = {gap for public in publics for gap in gaps(public.final_target if public.is_alias else public)}
    assert not found, "\n".join(sorted(found))
