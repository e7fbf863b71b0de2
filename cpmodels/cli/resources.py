"""The commands that hand out what ships with the product, or import other formats."""

import argparse
import json
import shutil
import tempfile
from importlib.metadata import entry_points
from importlib.resources import files
from pathlib import Path

from cpmodels.errors import InputError
from cpmodels.minizinc import models_folder


def run_schema(arguments: argparse.Namespace) -> int:
    from cpmodels.files.json_schema import json_schema

    print(json.dumps(json_schema(), indent=1))
    return 0


def run_new(arguments: argparse.Namespace) -> int:
    from cpmodels.files.template import write_template

    target = Path(arguments.output)
    if target.suffix.lower() != ".xlsx":
        raise InputError(f"{target}: a new workbook's name ends in .xlsx")
    if target.exists():
        raise InputError(f"{target}: exists already; choose another name")
    write_template(target)
    advice = f"Wrote {target}; replace its example with your line, and then run `cpmodels check {target}`"
    print(json.dumps({"output": str(target)}) if arguments.json else advice)
    return 0


def run_examples(arguments: argparse.Namespace) -> int:
    target = Path(arguments.output)
    if target.exists():
        raise InputError(f"{target}: exists already; name a new folder with -o")
    try:
        with tempfile.TemporaryDirectory(prefix=".", dir=target.parent) as scratch:
            source = Path(str(files("cpmodels.examples")))
            # File by file, so that the copies can be edited even if the installation is read-only.
            for file in (file for file in source.rglob("*.*") if "__pycache__" not in file.parts):
                if file.is_file() and file.name != "__init__.py":
                    (copy := Path(scratch, "new", file.relative_to(source))).parent.mkdir(parents=True, exist_ok=True)
                    shutil.copyfile(file, copy)
            Path(scratch, "new").rename(target)
    except OSError as error:
        raise InputError(f"{target}: cannot be written ({error.strerror})") from None
    print(json.dumps({"output": str(target)}) if arguments.json else f"Wrote {target}; its README.md lists them")
    return 0


def run_import(arguments: argparse.Namespace) -> int:
    if arguments.format == "timetable":
        from cpmodels.cli.drafting import run

        return run(arguments)
    formats = entry_points(group="cpmodels.imports")
    if arguments.format not in formats.names:
        known = ", ".join(sorted({*formats.names, "timetable"}))
        raise InputError(f"unknown format {arguments.format!r}; choose from {known}")
    return int(formats[arguments.format].load()(arguments))


def run_models(arguments: argparse.Namespace) -> int:
    """Prints the folder alone, so that a shell can put it into a command."""
    print(models_folder())
    return 0
