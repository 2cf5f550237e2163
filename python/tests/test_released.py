"""A script that was written against release 0.2.0 keeps working."""

import functools
import inspect

import mc_swarm
import pytest

# A line is a name and its parameters in order. `=` marks one that may be left out.
RELEASED = """
Agent start goal= goals= via= name= radius= max_vel= max_acc=
Box centre size
Drone.position
Drone.has_arrived
Drone.go_to self goal
Drone.hold self
Drone.resume self
Drone.land self
Drone.wait self timeout=
Error
Flight folder
Flight.times
Flight.positions
Flight.mover_positions
Flight.export self folder format=
FlightFailed
Mover radius speed path= height= body= max_acc= pause= repeat= spin= script_speed= downwash=
Refused
Scenario min max agents= obstacles= vehicle= planner= faults= orders= movers=
Scenario.to_toml self
Scenario.save self path
Swarm scenario backend= flags
Swarm.time
Swarm.positions
Swarm.mover_positions
Swarm.go_to self goals
Swarm.hold self
Swarm.resume self
Swarm.wait self timeout=
Swarm.sleep self seconds
Swarm.cut_motors self
simulate scenario out= flags
"""


@pytest.mark.parametrize("line", RELEASED.strip().splitlines())
def test_a_released_name_keeps_its_parameters(line):
    name, *released = line.split()
    item = functools.reduce(getattr, name.split("."), mc_swarm)
    if released:
        parameters = inspect.signature(item).parameters.values()
        now = [each.name + ("" if each.default is each.empty else "=") for each in parameters]
        assert [each for each in now if each in released] == released
        assert all(each.endswith("=") for each in now if each not in released)
