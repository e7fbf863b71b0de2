"""Gives damaged files to every reader, and reports each traceback, hang, and run that takes too much memory.

A reader may read a file or raise an InputError. Anything else is a finding, whose files are kept. It needs Linux.
"""

import argparse
import contextlib
import logging
import re
import resource
import shutil
import signal
import tempfile
import time
import traceback
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from random import Random

import hypothesis
from fuzz_edits import VALUES, Edit, edited, random_edits
from fuzz_targets import Target, targets

import cpmodels

_BATCH = 50  # cases for one target, before it is the next one's turn


class Hang(BaseException):
    """No reader's `except Exception` may swallow it."""


def _megabytes(name: str) -> int:
    return int(re.findall(rf"{name}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) // 1024


def _stop(*_: object) -> None:
    raise Hang


def trouble_with(read: Callable[[], object], seconds: float, megabytes: int) -> tuple[str, str]:
    """The outcome, and for a finding its traceback. The memory is that of the whole process."""
    soft, hard = resource.getrlimit(resource.RLIMIT_AS)
    before = _megabytes("VmHWM")
    signal.signal(signal.SIGPROF, _stop)
    try:
        resource.setrlimit(resource.RLIMIT_AS, ((_megabytes("VmSize") + megabytes) << 20, hard))
        signal.setitimer(signal.ITIMER_PROF, seconds)
        try:
            read()
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
            resource.setrlimit(resource.RLIMIT_AS, (soft, hard))
        outcome = "read", ""
    except cpmodels.InputError:
        outcome = "refused", ""
    except (Exception, Hang) as error:
        frames = traceback.extract_tb(error.__traceback__)
        ours = [frame for frame in frames if "site-packages" not in frame.filename and "/lib/" not in frame.filename]
        last = [frame for frame in ours if frame.name != "_stop"][-1]
        outcome = f"{type(error).__name__} in {Path(last.filename).name}, {last.name}", traceback.format_exc(-8)[-3000:]
    if (peak := _megabytes("VmHWM")) > max(megabytes, before):
        with contextlib.suppress(OSError):
            Path("/proc/self/clear_refs").write_text("5")  # the peak starts anew
        return "too much memory", f"{peak} MB\n{outcome[1]}"
    return outcome


class Fuzzer:
    def __init__(self, arguments: argparse.Namespace, scratch: Path) -> None:
        self._arguments, self._scratch = arguments, scratch
        self.outcomes, self.findings, self.slowest = Counter[str](), Counter[str](), 0.0

    def batch(self, target: Target, seed: int, cases: int) -> None:
        random = Random(seed)

        @hypothesis.seed(seed)
        @hypothesis.settings(
            max_examples=cases,
            deadline=None,
            database=None,
            phases=[hypothesis.Phase.generate],
            suppress_health_check=list(hypothesis.HealthCheck),
        )
        @hypothesis.given(VALUES)
        def run(value: object) -> None:
            self._case(target, random_edits(random, value))

        run()

    def _case(self, target: Target, edits: list[Edit]) -> None:
        while self._arguments.pause_while and self._arguments.pause_while.exists():
            time.sleep(5)
        path = _copy(target.sample, self._scratch)
        files = sorted(path.iterdir()) if path.is_dir() else [path]
        for edit in edits:
            file = files[edit.other // 3 % len(files)]
            file.write_bytes(edited(file.read_bytes(), edit))
        began = time.process_time()
        outcome, details = trouble_with(partial(target.read, path), self._arguments.seconds, self._arguments.megabytes)
        self.slowest = max(self.slowest, time.process_time() - began)
        if not details:
            self.outcomes[outcome] += 1
            return
        if outcome not in self.findings:
            kept = _copy(path, self._arguments.keep / str(len(self.findings) + 1))
            print(f"FINDING: {outcome}, with {kept}\n{details}", flush=True)
        self.findings[outcome] += 1

    def __str__(self) -> str:
        counts = f"{self.outcomes['read']} read, {self.outcomes['refused']} refused, {self.findings.total()} findings"
        return f"{counts}; the slowest took {self.slowest:.1f} s, and the peak is {_megabytes('VmHWM')} MB"


def _copy(source: Path, folder: Path) -> Path:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    return Path((shutil.copytree if source.is_dir() else shutil.copyfile)(source, folder / source.name))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=0, help="go round the readers for this long")
    parser.add_argument("--cases", type=int, default=_BATCH, help="for each sample in each round")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="", metavar="TEXT", help="the samples whose names hold this pattern")
    parser.add_argument("--seconds", type=float, default=10, help="of CPU, after which a run counts as a hang")
    parser.add_argument("--megabytes", type=int, default=500)
    parser.add_argument("--keep", type=Path, default=Path("build/fuzz"), help="where the findings' files go")
    parser.add_argument("--pause-while", type=Path, metavar="FILE", help="wait as long as this file exists")
    arguments = parser.parse_args()
    logging.getLogger("cpmodels").addHandler(logging.NullHandler())
    with tempfile.TemporaryDirectory() as folder:
        with ProcessPoolExecutor(1) as maker:  # so that the engines' memory is not counted as the readers'
            chosen = [own for own in targets(Path(folder), maker) if re.search(arguments.only, own.sample.name)]
        for target in chosen:
            target.read(target.sample)  # or else every edit of it would be refused for the same cause
        fuzzer, seed = Fuzzer(arguments, Path(folder, "case")), arguments.seed * 10**6
        began, clock = time.process_time(), time.monotonic()
        while True:
            for target in chosen:
                fuzzer.batch(target, seed := seed + 1, arguments.cases)
            minutes = (time.monotonic() - clock) / 60
            print(f"{(time.process_time() - began) / 60:.1f} min of CPU in {minutes:.1f} min: {fuzzer}", flush=True)
            if minutes >= arguments.minutes:
                break
    print(
        *(f"{count} times: {finding}" for finding, count in fuzzer.findings.items()),
        f"Done: {len(chosen)} samples",
        sep="\n",
    )
    return int(bool(fuzzer.findings))


if __name__ == "__main__":
    raise SystemExit(main())
