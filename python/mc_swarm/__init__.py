"""Flies a swarm of quadrotors through cluttered space: no collision, no deadlock, no talk.

`simulate` flies a whole mission in virtual time. `Swarm` keeps drones in the air for a script's orders, in simulation
or in a lab. Both take the flags of the `mc-swarm` command as keywords: `max_vel=0.5` is `--max-vel 0.5`.
"""

from ._drone import Drone
from ._errors import Error, FlightFailed, Refused
from ._flight import Flight, simulate
from ._scenario import Agent, Box, Mover, Scenario
from ._swarm import Swarm
from ._vehicle import Setpoints, Vehicle

__all__ = [
    "Agent",
    "Box",
    "Drone",
    "Error",
    "Flight",
    "FlightFailed",
    "Mover",
    "Refused",
    "Scenario",
    "Setpoints",
    "Swarm",
    "Vehicle",
    "simulate",
]
