"""Which firmware parameters a script may set."""

import math

from .. import _numbers
from .._errors import Refused
from ._lines import line_of_the_script, warn_once

GROUP_MASK = "hlCommander.groupmask"
# These groups cannot change how a drone flies.
_HARMLESS = ("led", "ring", "colorled", "headlight", "sound", "usd")
# Values that ask for what is so anyway.
_GIVEN = {"commander.enHighLevel": 1, "stabilizer.estimator": 2}


def _why_it_is_not_sent(name: str, is_down: bool) -> str | None:
    """`None` if a script cannot do without it."""
    if name.lower().startswith(_HARMLESS):
        return "set it in the fleet file"
    if name.startswith("colAv."):
        return "their plans always keep them apart"
    if name == "commander.enHighLevel":
        return "they take every kind of call at any time"
    if name.startswith(("kalman.resetEstimation", "kalman.initial")) and is_down:
        return "the preflight has reset each filter, and checked it"
    return None


class Parameters:
    """One drone's. It begins with those of the fleet file."""

    def __init__(self, of_the_fleet: dict[str, float]) -> None:
        self._values = {GROUP_MASK: 0.0, **of_the_fleet}

    def get(self, name: str) -> float:
        return self._values.get(name, math.nan)

    def set(self, name: str, value: float, is_down: bool) -> None:
        number = float(_numbers.finite(value, (), f"the parameter {name!r} needs a number"))
        if name != GROUP_MASK and number not in (self.get(name), _GIVEN.get(name)):
            reason = _why_it_is_not_sent(name, is_down)
            if reason is None:
                raise Refused(
                    f"setParam({name!r}) could change how a drone flies, which would void its plans; "
                    "set it under firmware_params in the fleet file, where it is checked before the flight"
                )
            warn_once(line_of_the_script(), name, f"the parameter {name!r} is not sent to the drones; {reason}")
        self._values[name] = number
