"""The commands that hand out what ships with the product, or import other formats."""

import argparse
import json
from importlib.metadata import entry_points

from cpmodels.errors import InputError


def run_schema(arguments: argparse.Namespace) -> int:
    from cpmodels.files.json_schema import json_schema

    print(json.dumps(json_schema(), indent=1))
    return 0


def run_import(arguments: argparse.Namespace) -> int:
    formats = entry_points(group="cpmodels.imports")
    if arguments.format not in formats.names:
        raise InputError(f"unknown format {arguments.format!r}; choose from {', '.join(sorted(formats.names))}")
    return int(formats[arguments.format].load()(arguments))
