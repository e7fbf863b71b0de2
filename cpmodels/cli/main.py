"""The `cpmodels` command and its exit codes."""

import argparse
import atexit
import gc
import os
import sys
import time
from collections.abc import Sequence

from cpmodels.cli.arguments import build_parser
from cpmodels.errors import InputError

_LONGEST_START_S = 0.5  # Python's own start counts against the limit. Any more is the work of a program that calls us.


def main(argv: Sequence[str] | None = None) -> int:
    starting = min(time.process_time(), _LONGEST_START_S) if argv is None else 0
    arguments = build_parser().parse_args(argv, argparse.Namespace(began=time.monotonic() - starting))
    # A large problem is a million small objects that live to the end; looking through them again and again is slow.
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)  # and to take them apart at the end would take a second
    try:
        code: int = arguments.run(arguments)
        sys.stdout.flush()
        return code
    except InputError as error:
        from cpmodels.schema.cells import visible  # pydantic is slow to load

        for line in str(error).splitlines():
            print(f"error: {visible(line)}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 1
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
