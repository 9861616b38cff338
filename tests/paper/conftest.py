import csv
from pathlib import Path

import pytest


@pytest.fixture
def table():
    """Read one of the tables that a command wrote to its default folder."""

    def number_or_text(cell):
        try:
            return float(cell)
        except ValueError:
            return cell

    def read(name):
        with Path("outputs/paper", name).open(newline="") as file:
            return [{key: number_or_text(cell) for key, cell in row.items()} for row in csv.DictReader(file)]

    return read


@pytest.fixture
def refusal(capsys):
    """Run a command that must stop with a usage error, and return the message."""

    def run(main, arguments):
        with pytest.raises(SystemExit, match="2"):
            main(arguments.split())
        return capsys.readouterr().err

    return run
