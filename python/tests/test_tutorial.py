"""Follows `docs/tutorial.md`, up to the real flight."""

import os
import re
import subprocess
import sys
from pathlib import Path

from mc_swarm._command import program

TUTORIAL = Path(__file__).parents[2] / "docs/tutorial.md"


def test_each_command_works_with_the_files_that_are_given(tmp_path):
    path = os.pathsep.join([str(Path(program()).parent), str(Path(sys.executable).parent), os.environ["PATH"]])
    env, ran = {**os.environ, "PATH": path}, 0
    for words, kind, block in re.findall(r"(.*?)^```(\w+)\n(.*?)^```$", TUTORIAL.read_text(), re.DOTALL | re.MULTILINE):
        if kind in ("toml", "python", "yaml"):
            (tmp_path / re.findall(r"`(\w+\.(?:toml|py|yaml))`", words)[-1]).write_text(block)
        elif kind == "sh":
            # A computer that stalls trips a rehearsal's failsafes, and says so.
            for _ in range(3):
                result = subprocess.run(["sh", "-ec", block], cwd=tmp_path, env=env, capture_output=True, text=True, check=False)
                if result.returncode == 0 or "overloaded" not in result.stderr:
                    break
            assert result.returncode == 0, block + result.stderr
            assert all(float(closest) >= 0.25 for closest in re.findall(r"closest: (\S+)", result.stdout))
            ran += 1
    assert ran == 6 and (tmp_path / "first/report.html").exists()
