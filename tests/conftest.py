import pytest
from hypothesis import settings
from PIL import Image

from otsu_cbo._cli.app import run
from tests.support import CAMERA, Outcome

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=100)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _scratch_directory(tmp_path, monkeypatch):
    """Default outputs land in the test's own folder."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cli(capsys):
    """Run the command in this process."""

    def invoke(*arguments):
        status = run([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return invoke


@pytest.fixture
def photos(tmp_path):
    """A folder of three small, different images."""
    folder = tmp_path / "photos"
    folder.mkdir()
    for number in (1, 2, 10):
        Image.fromarray(CAMERA[number * 20 :: 8, ::8]).save(folder / f"img{number}.png")
    return folder


def pytest_addoption(parser):
    parser.addoption("--complete", action="store_true", help="fail unless every test ran")


def pytest_collection_finish(session):
    left_out = {"volumes", "widget"} - {item.path.parent.name for item in session.items}
    if session.config.getoption("--complete") and left_out:
        pytest.exit(f"the tests in {' and '.join(left_out)} lack a library or a screen", 1)


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if session.config.getoption("--complete") and reporter.stats.get("skipped"):
        session.exitstatus = 1
