"""A folder with a tiny model, and the command run in this process."""

import csv
import signal

import pytest
from sweep.samples import FILES

import locant
from locant.cli.main import main


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def model(folder):
    return locant.load("median.loc")


@pytest.fixture
def cli(capfd):
    """The exit status, the output and the errors. One worker is enough for most tests, and starts half as much."""

    def run(*arguments, workers=("--workers", "1")):
        capfd.readouterr()
        return main(["sweep", "median.loc", *workers, *arguments]), *capfd.readouterr()

    return run


@pytest.fixture
def rows():
    def read(path):
        with open(path, encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    return read


@pytest.fixture
def ctrl_c():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: signal.raise_signal(signal.SIGINT)
    signal.signal(signal.SIGINT, before)
