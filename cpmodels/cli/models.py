"""`cpmodels models`."""

import argparse

from cpmodels.minizinc import models_folder


def run_models(arguments: argparse.Namespace) -> int:
    """Prints the folder alone, so that a shell can put it into a command."""
    print(models_folder())
    return 0
