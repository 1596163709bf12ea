import json
import os
import sys
from dataclasses import dataclass

import pytest
from hypothesis import HealthCheck, settings

from stockpact.analysis.search import bench, responses
from stockpact.cli import main

pytest.register_assert_rewrite("every_command")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


# For the workers and processes that tests start: NumPy's threads would only compete with them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Without bytecode, each of those processes would spend seconds on compiling the libraries.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


def pytest_configure(config):
    """An idle worker takes over tests, so that no slow file is left to run alone at the end."""
    if getattr(config.option, "dist", None) == "load":
        config.option.dist = "worksteal"


@dataclass
class Done:
    status: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(constant):
            raise ValueError(f"{constant} is not strict JSON")

        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=refuse)


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Run the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["stockpact", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return Done(stopped.value.code or 0, *capsys.readouterr())

    return call


@pytest.fixture
def brief_search(monkeypatch):
    """For tests to which any parameters will do."""
    monkeypatch.setattr(responses, "_SETTINGS_A_DIAL", 6)
    monkeypatch.setattr(responses, "MOST_TURNS", 1)
    monkeypatch.setattr(bench, "BLOCK", 8)
    monkeypatch.setattr(bench, "_MOST_WORK", 0)
