"""Four drones pass their places round.

Give a backend (sim, run or rehearse), and then lighthouse for drones with that deck.
"""

import sys
from typing import Any

import mc_swarm
import numpy as np

backend: Any = sys.argv[1] if len(sys.argv) > 1 else "sim"
positioning = sys.argv[2] if len(sys.argv) > 2 else "mocap"
corners = np.array([(1, 1, 1), (-1, 1, 1), (-1, -1, 1), (1, -1, 1)])
room = mc_swarm.Scenario(min=(-2, -2, 0), max=(2, 2, 2), agents=[mc_swarm.Agent(corner) for corner in corners])

with mc_swarm.Swarm(room, backend, positioning=positioning) as swarm:
    for shift in (1, 3):
        swarm.go_to(np.roll(corners, shift, axis=0))
        swarm.wait()
        print(f"at {swarm.time:.1f} s, drone 0 is at {swarm[0].position.round(1)}")
print(swarm.flight)
