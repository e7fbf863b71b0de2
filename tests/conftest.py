import shutil

import pytest
from hypothesis import HealthCheck, Phase, settings

from tests.helpers.environment import NO_SKIPS, SHARED

settings.register_profile(
    "quick", derandomize=True, deadline=None, max_examples=60, database=None, suppress_health_check=list(HealthCheck)
)
settings.register_profile("deep", settings.get_profile("quick"), derandomize=False, max_examples=1500)
settings.register_profile("hunt", settings.get_profile("deep"), max_examples=300, phases=[Phase.generate])
settings.load_profile("quick")


@pytest.fixture(scope="session", autouse=True)
def compiled_search():
    """Or the first tests would run on CP-SAT alone, while it is compiled."""
    from cpmodels.search.searcher import Searcher  # noqa: F401, I001  (importing it registers the entries)
    from cpmodels.search.kernels.compiling import load_entries

    load_entries()


@pytest.fixture(scope="session")
def displib_data():
    folder = SHARED / "data" / "displib"
    if not folder.is_dir():
        pytest.skip("DISPLIB's files are not part of the project, and ../shared/data/displib is absent")
    return folder


@pytest.fixture(scope="session")
def gtfs_data():
    folder = SHARED / "data" / "gtfs"
    if not folder.is_dir():
        pytest.skip("the real feeds are not part of the project, and ../shared/data/gtfs is absent")
    return folder


@pytest.fixture
def run(capsys):
    """Runs the command line in this process, and returns its exit code, output and errors."""
    from cpmodels.cli.main import main

    def run(*arguments):
        code = main([str(argument) for argument in arguments])
        return code, *capsys.readouterr()

    return run


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        (pytest.fail if NO_SKIPS else pytest.skip)("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-quic"])
