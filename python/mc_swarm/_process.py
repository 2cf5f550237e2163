"""The command's process during a flight that Python takes part in. `orchestrator/src/script.rs` is the other end."""

import contextlib
import json
import subprocess
import sys
import threading
from collections import deque
from pathlib import Path
from typing import Any

from . import _command
from ._vehicle import Pipe

_LINES_KEPT = 2000
# A script knows of its own orders, and learns the rest from warnings and exceptions.
_SHOWN = {"Note": "", "Warning": "warning: "}


class Process:
    def __init__(self, words: list[str], vehicles: Pipe | None = None) -> None:
        # In a session of its own, it gets no Ctrl-C, and outlives us to land the drones.
        self._child = subprocess.Popen(
            _command.line_for(words),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            env=_command.environment(),
            start_new_session=True,
            pass_fds=[vehicles.reader.fileno()] if vehicles else [],
        )
        self._vehicles = vehicles
        if vehicles:
            vehicles.reader.close()
        assert self._child.stdin and self._child.stdout and self._child.stderr
        self._requests, self._answers, self._notes = self._child.stdin, self._child.stdout, self._child.stderr
        self._number = -1
        self._is_closing = False
        self._messages: deque[_command.Message] = deque(maxlen=_LINES_KEPT)
        self._relay = threading.Thread(target=self._relay_notes, daemon=True)
        self._relay.start()
        self.folder: Path | None = None

    def _relay_notes(self) -> None:
        for line in self._notes:
            message = _command.Message.read(line)
            self._messages.append(message)
            if message.kind in _SHOWN and not self._is_closing:
                print(_SHOWN[message.kind] + message.text, file=sys.stderr)

    def send(self, **request: Any) -> None:
        with contextlib.suppress(OSError, ValueError):
            print(json.dumps(request), file=self._requests, flush=True)

    def _receive(self) -> dict[str, Any] | None:
        try:
            return self._next_message()
        except (KeyboardInterrupt, SystemExit):
            if self._vehicles:
                self._vehicles.skip()
            raise

    def _next_message(self) -> dict[str, Any] | None:
        for line in self._answers:
            if line.startswith("{"):
                message: dict[str, Any] = json.loads(line)
                if self._vehicles and "setpoints" in message:
                    self._vehicles.answer(message)
                    continue
                if "folder" in message:
                    self.folder = Path(message["folder"]).absolute()
                return message
        return None

    def ask(self, **request: Any) -> dict[str, Any] | None:
        """The answer, or `None` if the flight is over."""
        self._number += 1
        self.send(number=self._number, **request)
        while message := self._receive():
            if message.get("number") == self._number:
                return message
        return None

    def confirm(self) -> None:
        """Waits for the preflight, and asks the user."""
        while message := self._receive():
            if "asks" in message:
                self.send(confirms=input("Clear the room, then type `fly` to start the motors: ").strip() == "fly")
                return

    def close(self) -> tuple[int, list[_command.Message]]:
        """Has the swarm land. Returns the exit status and the last messages."""
        self._is_closing = True
        self.send(lands=True)
        try:
            while self._receive():
                pass
        except Exception:
            # A vehicle has failed, and the flight ends without it.
            self.close()
            raise
        status = self._child.wait()
        if self._vehicles:
            self._vehicles.close()
        with contextlib.suppress(OSError):
            self._requests.close()
        self._relay.join()
        self._answers.close()
        self._notes.close()
        return status, list(self._messages)
