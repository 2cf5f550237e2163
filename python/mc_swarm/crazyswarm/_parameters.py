"""Which firmware parameters a script may set."""

import math
import warnings

from .. import _numbers
from .._errors import Refused

GROUP_MASK = "hlCommander.groupmask"
# These groups cannot change how a drone flies.
_HARMLESS = ("led", "ring", "colorled", "headlight", "sound", "usd")


class Parameters:
    """One drone's. It begins with those of the fleet file."""

    def __init__(self, of_the_fleet: dict[str, float]) -> None:
        self._values = {GROUP_MASK: 0.0, **of_the_fleet}

    def get(self, name: str) -> float:
        return self._values.get(name, math.nan)

    def set(self, name: str, value: float) -> None:
        number = float(_numbers.finite(value, (), f"the parameter {name!r} needs a number"))
        if name != GROUP_MASK and number != self.get(name):
            if not name.lower().startswith(_HARMLESS):
                raise Refused(
                    f"setParam({name!r}) could change how a drone flies, which would void its plans; "
                    "set it under firmware_params in the fleet file, where it is checked before the flight"
                )
            warnings.warn(f"the parameter {name!r} is not sent to the drones; set it in the fleet file", stacklevel=1)
        self._values[name] = number
