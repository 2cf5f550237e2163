"""Twelve drones form a ring, which then turns and waves.

Give a backend (sim, run or rehearse), and then lighthouse for drones with that deck.
"""

import sys
from typing import Any

import mc_swarm
import numpy as np

backend: Any = sys.argv[1] if len(sys.argv) > 1 else "sim"
positioning = sys.argv[2] if len(sys.argv) > 2 else "mocap"
grid = [(x, y, 1) for x in (-1.2, -0.4, 0.4, 1.2) for y in (-0.8, 0, 0.8)]
room = mc_swarm.Scenario(min=(-3, -3, 0), max=(3, 3, 2.5), agents=[mc_swarm.Agent(start) for start in grid])


def ring(angles: Any, swell: Any = 0) -> Any:
    return np.stack([1.8 * np.cos(angles), 1.8 * np.sin(angles), 1.3 + swell * np.sin(3 * angles)], axis=-1)


with mc_swarm.Swarm(room, backend, positioning=positioning) as swarm:
    swarm.go_to(ring(np.arange(12) * np.pi / 6), yaws=0, assign=True)
    swarm.wait()

    times = np.linspace(0, 14, 141)
    eased = (1 - np.cos(np.pi * times / 14))[:, None] / 2
    x, y, _ = swarm.positions.T
    swarm.follow(times, ring(np.arctan2(y, x) + np.pi * eased, 0.3 * np.sin(np.pi * eased)), yaws=np.tile(np.pi * eased, 12))
    swarm.wait()
print(swarm.flight)
