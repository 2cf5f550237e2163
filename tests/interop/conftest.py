"""Checks of the binary against other people's software. `.ci/run` installs and runs them."""

import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="session")
def binary():
    return os.environ.get("MC_SWARM", str(ROOT / "target/release/mc-swarm"))


@pytest.fixture
def sim(binary, tmp_path):
    """Flies in virtual time, checks the exit status and returns the output folder."""

    def fly(*arguments, status=0):
        out = tmp_path / "out"
        result = subprocess.run([binary, "sim", *map(str, arguments), "--out", out], capture_output=True, check=False)
        assert result.returncode == status, result.stderr
        return out

    return fly


@pytest.fixture
def named_agents():
    return ROOT / "tests/fixtures/scenario-v1.toml"
