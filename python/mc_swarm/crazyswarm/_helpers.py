"""A script's clock and its button."""

import select
import sys

from .. import _numbers
from .._errors import Refused
from ._ros import Node
from ._session import Session

_BUTTONS = (0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0)


class TimeHelper:
    """Calls take effect at the next sleep. The clock stands still while a drone is late for the end of its move."""

    def __init__(self, session: Session) -> None:
        self._commander = session.commander
        self._rate, self._next = 0.0, 0.0
        self.node = Node("crazyflie_py")

    def time(self) -> float:
        """In seconds."""
        return self._commander.time

    def sleep(self, duration: float) -> None:
        """Lets this many seconds of the flight pass."""
        self._commander.sleep_until(self.time() + float(_numbers.finite(duration, (), "sleep needs a number of seconds")))

    def sleepForRate(self, rateHz: float) -> None:
        """Makes a loop run at this rate."""
        if not rateHz > 0:
            raise Refused(f"sleepForRate needs a rate above 0, and got {rateHz}")
        # After a pause, the loop does not race to catch up.
        if rateHz != self._rate or self._next < self.time() - 1 / rateHz:
            self._rate, self._next = rateHz, self.time() + 1 / rateHz
        self._commander.sleep_until(self._next)
        self._next += 1 / rateHz

    def isShutdown(self) -> bool:
        """Never, since Ctrl-C ends the script and lands the drones."""
        return False


class Input:
    """The Enter key. A simulation without a terminal has it pressed all the time."""

    def __init__(self, session: Session) -> None:
        self._session = session

    def _is_pressed(self, patience: float | None) -> bool:
        if self._session.is_virtual and not sys.stdin.isatty():
            return True
        is_pressed = bool(select.select([sys.stdin], [], [], patience)[0])
        if is_pressed:
            sys.stdin.readline()
        return is_pressed

    def checkIfButtonIsPressed(self) -> bool:
        """Whether it has been since the last call."""
        return self._is_pressed(0)

    def waitUntilButtonPressed(self) -> None:
        """Nobody would press it before the drones have finished their moves, so those come first in a simulation."""
        commander = self._session.commander
        if self._session.is_virtual:
            commander.finish()
            self._is_pressed(None)
            return
        while not self._is_pressed(0):
            commander.sleep_until(commander.time + 0.02)

    def checkIfAnyButtonIsPressed(self) -> list[int] | None:
        """The states of a joystick's buttons, in which Enter stands for the one that `checkIfButtonIsPressed` asks about."""
        return list(_BUTTONS) if self.checkIfButtonIsPressed() else None

    def waitUntilAnyButtonPressed(self) -> list[int]:
        self.waitUntilButtonPressed()
        return list(_BUTTONS)
