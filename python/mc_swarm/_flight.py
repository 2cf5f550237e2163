"""A flight that is over."""

import html
import json
import os
import shutil
import tempfile
import warnings
import weakref
import zlib
from contextlib import closing
from functools import cached_property
from os import PathLike, fspath
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _command
from ._errors import Error
from ._process import Process
from ._vehicle import Pipe


class NoRecord(Error, FileNotFoundError):
    """A folder lacks a flight's summary."""


class Scratch:
    """A temporary folder that lasts as long as something refers to it."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="mc-swarm-"))
        weakref.finalize(self, _remove, self.path, os.getpid())


def _remove(folder: Path, owner: int) -> None:
    # A forked worker has a copy of each of its parent's objects.
    if os.getpid() == owner:
        shutil.rmtree(folder, ignore_errors=True)


class Flight:
    """The record in an output folder, which the command may also have made. A notebook shows its report.

    Attributes:
        folder: Where its files are. One that no `out` named is removed with this object.
        summary: Its `summary.json`. `summary["outcome"]` is `"arrived"` if all went well.
    """

    def __init__(self, folder: str | PathLike[str]) -> None:
        self.folder = Path(folder).absolute()
        try:
            self.summary: dict[str, Any] = json.loads((self.folder / "summary.json").read_text(encoding="utf-8"))
        except FileNotFoundError:
            raise NoRecord(
                f"{self.folder} has no summary.json: it is no output folder, its flight is still on, or the disk was full; "
                "`mc-swarm report` shows whatever was recorded"
            ) from None
        self._scratch: Scratch | None = None

    @cached_property
    def _rows(self) -> NDArray[np.float64]:
        """Those of whole instants: a full disk can end the file anywhere."""
        agents = self.summary["agents"]
        lines = (self.folder / "trajectories.csv").read_text(encoding="utf-8").split("\n")[1:-1]
        lines = lines[: len(lines) // agents * agents]
        return np.loadtxt(lines, delimiter=",", ndmin=2).reshape(-1, agents, 5) if lines else np.empty((0, agents, 5))

    @property
    def times(self) -> NDArray[np.float64]:
        """In seconds, a hundredth apart."""
        return self._rows[:, 0, 0]

    @property
    def positions(self) -> NDArray[np.float64]:
        """In metres, as `positions[time, agent, axis]`."""
        return self._rows[:, :, 2:]

    @cached_property
    def mover_positions(self) -> NDArray[np.float64]:
        """In metres, as `mover_positions[time, mover, axis]`. A cylinder stands on its position."""
        path = self.folder / "movers.csv"
        lines = path.read_text(encoding="utf-8").splitlines()[1:] if path.exists() else []
        if not lines:
            return np.empty((len(self.times), 0, 3))
        return np.loadtxt(lines, delimiter=",", usecols=(2, 3, 4)).reshape(len(self.times), -1, 3)

    @cached_property
    def yaws(self) -> NDArray[np.float64]:
        """In radians, as `yaws[time, agent]`. They are recorded from the first turn on, and are 0 before."""
        yaws = np.zeros(self.positions.shape[:2])
        if (path := self.folder / "headings.csv").exists():
            turned = np.loadtxt(path, delimiter=",", skiprows=1, usecols=2, ndmin=1).reshape(-1, self.summary["agents"])
            yaws[len(yaws) - len(turned) :] = turned
        return yaws

    def export(self, folder: str | PathLike[str], format: Literal["crazyswarm", "skybrush"] | None = None) -> None:
        """Writes Crazyswarm's polynomials and Skybrush's CSVs into a new folder, or raises `Refused`."""
        only = [f"--format={format}"] if format else []
        _, messages = _command.run("export", f"--out={fspath(folder)}", *only, "--", str(self.folder))
        for warning in _command.texts(messages, "Warning"):
            warnings.warn(warning, stacklevel=2)

    def __getstate__(self) -> dict[str, Any]:
        """A temporary folder ends with its process, so its files travel with the flight."""
        files = {path.name: zlib.compress(path.read_bytes(), 1) for path in self.folder.iterdir()} if self._is_temporary else None
        return {"folder": self.folder, "summary": self.summary, "files": files}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.folder, self.summary, self._scratch = state["folder"], state["summary"], None
        if state["files"] is not None:
            self._scratch = Scratch()
            self.folder = self._scratch.path
            for name, packed in state["files"].items():
                (self.folder / name).write_bytes(zlib.decompress(packed))

    @property
    def _is_temporary(self) -> bool:
        return self._scratch is not None and self.folder.is_relative_to(self._scratch.path)

    def __repr__(self) -> str:
        result = self.summary["reason"] or f"arrived in {self.summary['flight_time_s']:.2f} s"
        return f"<Flight of {self.summary['agents']}: {result}>"

    def _repr_html_(self) -> str:
        page = html.escape((self.folder / "report.html").read_text(encoding="utf-8"))
        return f'<iframe sandbox="allow-scripts" style="width: 100%; height: 720px; border: 0" srcdoc="{page}"></iframe>'


def read(folder: str | PathLike[str], scratch: Scratch, findings: list[str]) -> Flight:
    """Keeps the scratch folder for the flight's life, and passes its warnings on."""
    flight = Flight(folder)
    flight._scratch = scratch
    for warning in findings:
        warnings.warn(warning, stacklevel=3)
    return flight


def simulate(scenario: _command.Source, *, out: str | PathLike[str] | None = None, **flags: Any) -> Flight:
    """Flies a mission in virtual time, as `mc-swarm sim` does.

    Args:
        scenario: A built-in's name, a file's path, or a `Scenario`.
        out: A folder to keep the record in.
        flags: The command's, as in `seed=3, loss=0.1, delay=0.05, fault=["kill,agent=3,at=2s"]`. Times are in seconds.
            `vehicle` may also be a `Vehicle` of your own.

    Returns:
        The flight, also if it failed: see `summary["outcome"]`.

    Raises:
        Refused: If the mission cannot be flown, or a flag is wrong.
    """
    scratch = Scratch()
    folder = scratch.path / "flight" if out is None else out
    flags, vehicles = {**flags, "out": fspath(folder)}, Pipe.of(flags)
    words = ["sim", *_command.arguments(scenario, vehicles.flags(flags) if vehicles else flags, scratch.path)]
    if vehicles:
        with closing(vehicles):
            status, messages = Process(words, vehicles).close()
        _command.require_a_record(status, messages)
    else:
        _, messages = _command.run(*words)
    return read(folder, scratch, _command.texts(messages, "Finding", "OrderFinding"))
