import pytest

from tests.helpers.desks import crossing, serving


@pytest.fixture
def line(tmp_path):
    return crossing(tmp_path / "line")


@pytest.fixture
def desk(line, tmp_path):
    with serving(line, tmp_path / "journal") as client:
        assert client.objective() == 0
        yield client
