"""The interface of Crazyswarm2's `crazyflie_py`, flown by mc-swarm. `docs/crazyswarm.md` says what differs.

    python -m mc_swarm.crazyswarm SCRIPT --fleet crazyflies.yaml
"""

from ._helpers import Input, TimeHelper
from ._session import Session
from .crazyflie import CrazyflieServer

__all__ = ["Crazyswarm"]


class Crazyswarm:
    """What a script begins with. The drones then stand on the floor, ready to take off.

    Attributes:
        allcfs: The drones.
        timeHelper: The script's clock.
        input: The keyboard, in place of a joystick.
    """

    def __init__(self) -> None:
        session = Session.current()
        self.allcfs = CrazyflieServer(session)
        self.timeHelper = TimeHelper(session)
        self.input = Input(session)
