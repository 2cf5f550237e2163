"""Finds the `mc-swarm` command, and turns keywords into its arguments."""

import json
import os
import subprocess
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import cache
from importlib import metadata
from numbers import Real
from pathlib import Path
from typing import Any

from ._errors import Error, Refused
from ._scenario import Scenario

Source = str | os.PathLike[str] | Scenario
REFUSED = 2

# The flags that take a time, and those that take true or false.
_TIMES = {"replan", "lease", "time_limit", "delay", "jitter", "blackout", "clock_offset", "solve_delay", "faults_until"}
_WITH_TRUTH_VALUE = {"sync", "assign"}


@cache
def program() -> str:
    """The command that was installed with this package, unless MC_SWARM names another."""
    if "MC_SWARM" in os.environ:
        return os.environ["MC_SWARM"]
    try:
        return next(str(file.locate()) for file in metadata.files("mc-swarm") or [] if file.name == "mc-swarm")
    except (metadata.PackageNotFoundError, StopIteration):
        raise Error("the mc-swarm command is missing; install the package with pip, or set MC_SWARM") from None


def environment() -> dict[str, str]:
    """Ours, with the Python in which the bridge finds `motioncapture`."""
    return {"MC_SWARM_PYTHON": sys.executable, **os.environ}


def arguments(scenario: Source, flags: Mapping[str, Any], scratch: Path) -> list[str]:
    """Each value is joined to its flag, and the scenario follows `--`, so that no text passes for a flag."""
    if isinstance(scenario, Scenario):
        scenario.save(scratch / "scenario.toml")
        scenario = scratch / "scenario.toml"
    return [*(word for key, value in flags.items() for word in _words(key, value)), "--", os.fspath(scenario)]


def _words(key: str, value: Any) -> list[str]:
    flag = "--" + key.replace("_", "-")
    if value is None:
        return []
    if key in _WITH_TRUTH_VALUE and not isinstance(value, list):
        return [f"{flag}={str(value).lower()}"]
    if isinstance(value, bool):
        return [flag] if value else []
    if isinstance(value, timedelta):
        value = value.total_seconds()
    if key in _TIMES and isinstance(value, Real):
        return [f"{flag}={float(value) * 1e6:.0f}us"]
    if isinstance(value, Mapping):
        return [f"{flag}={name}={entry}" for name, entry in value.items()]
    if isinstance(value, Iterable) and not isinstance(value, str):
        entries = list(value)
        if all(isinstance(entry, str) for entry in entries):
            return [f"{flag}={entry}" for entry in entries]
        value = ",".join(map(str, entries))
    return [f"{flag}={value}"]


def keywords(words: Sequence[str]) -> dict[str, list[str] | bool]:
    """The command's flags, as in `--max-vel 0.5 --view`, as the keywords that stand for them."""
    found: dict[str, list[str]] = {}
    values = None
    for word in words:
        if word.startswith("--"):
            name, has_value, value = word[2:].partition("=")
            values = found.setdefault(name.replace("-", "_"), [])
            if has_value:
                values.append(value)
                values = None
        elif values is None:
            raise Refused(f"{word!r} belongs to no flag; see --help")
        else:
            values.append(word)
            values = None
    return {name: values or True for name, values in found.items()}


@dataclass
class Message:
    """A line of the command's standard error. `src/display.rs` lists the kinds."""

    kind: str
    text: str

    @classmethod
    def read(cls, line: str) -> "Message":
        """A line that is none of ours is of the log, or of a panic."""
        try:
            return cls(**json.loads(line))
        except (ValueError, TypeError):
            return cls("Note", line.rstrip("\n"))


def texts(messages: Iterable[Message], *kinds: str) -> list[str]:
    return [message.text for message in messages if message.kind in kinds]


def line_for(words: Iterable[str]) -> list[str]:
    return [program(), "--for-python", *words]


def failure(status: int, messages: Sequence[Message]) -> Error:
    """The exception for a command that has left no record."""
    if status == REFUSED:
        return Refused("\n".join(texts(messages, "Error")))
    return Error(f"mc-swarm ended with status {status}: " + "\n".join(message.text for message in messages))


def require_a_record(status: int, messages: Sequence[Message]) -> None:
    if status not in (0, 1):
        raise failure(status, messages)


def run(*words: str) -> tuple[str, list[Message]]:
    """Runs the command to its end. Returns its output and its messages."""
    result = subprocess.run(
        line_for(words), stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8", errors="replace", check=False
    )
    messages = [Message.read(line) for line in result.stderr.split("\n") if line]
    require_a_record(result.returncode, messages)
    return result.stdout, messages
