"""Checks of the binary against other people's software. `.ci/run` installs and runs them."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
ROOM = "version = 1\nworld = {min = [0, -3, 0], max = [3, 0, 2]}\nagents = [{start = [1, -2, 0.6], goal = [1.5, -2, 0.6]}]"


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


@pytest.fixture
def fly(binary, tmp_path):
    """Flies one software drone with a bridge that has these flags, where NATNET stands for our server's port.

    `watch` gets the lines in which the lab tells where the drone truly is.
    """

    def run(*flags, confirms=True, has_marker=False, watch=None):
        environment = {**os.environ, "MC_SWARM_PYTHON": sys.executable}
        options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": tmp_path, "env": environment}
        children = []

        def start(*words):
            children.append(subprocess.Popen([binary, *words], **options))
            return children[-1]

        try:
            lab = start("emulator")
            layout = {"drones": [{"body": "cf1", "position": [1, -2, 0], "dongle": 0}], "multicasts": True}
            print(json.dumps(layout), file=lab.stdin, flush=True)
            addresses = json.loads(lab.stdout.readline())
            if watch:
                watch(lab.stdout)
            flags = [flag.replace("NATNET", addresses["natnet"].split(":")[1]) for flag in flags]
            bridge = start("mocap-bridge", "--bridge", "127.0.0.1:0", *flags).stdout.readline().split()[-1]
            start("agent", "--id", "0", "--pilot", "--bridge", bridge)
            (tmp_path / "room.toml").write_text(ROOM)
            robot = f"{{enabled: true, uri: 'udp://{addresses['drones'][0]}', initial_position: [1, -2, 0]}}"
            (tmp_path / "fleet.yaml").write_text(f"robots: {{cf1: {robot}}}")
            command = [binary, "fly", "room.toml", "--fleet", "fleet.yaml", "--lease", "1s", "--attach", "--bridge", bridge]
            command += ["--single-markers"] * has_marker
            answer = "fly\n" if confirms else "no\n"
            return subprocess.run(command, input=answer, capture_output=True, text=True, cwd=tmp_path, timeout=200, check=False)
        finally:
            for child in children:
                child.kill()
                child.wait()

    return run
