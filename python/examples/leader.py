"""Four drones keep a V behind a leader, which flies to its goals by itself.

Give a backend (sim, run or rehearse), and then lighthouse for drones with that deck.
"""

import sys
from typing import Any

import mc_swarm
import numpy as np

backend: Any = sys.argv[1] if len(sys.argv) > 1 else "sim"
positioning = sys.argv[2] if len(sys.argv) > 2 else "mocap"
start = np.array((-1.3, 0, 1))
offsets = {1: (-0.7, 0.7, 0), 2: (-0.7, -0.7, 0), 3: (-1.4, 1.4, 0), 4: (-1.4, -1.4, 0)}
room = mc_swarm.Scenario(
    min=(-3, -3, 0),
    max=(3, 3, 2),
    obstacles=[mc_swarm.Box(centre=(0.3, 1.2, 1), size=(0.3, 0.3, 2))],
    agents=[mc_swarm.Agent(start)] + [mc_swarm.Agent(start + offset) for offset in offsets.values()],
)

with mc_swarm.Swarm(room, backend, positioning=positioning) as swarm:
    leader = swarm[0]
    for goal in [(2.5, 0, 1), (2.5, -1.3, 1.4)]:
        leader.go_to(goal, duration=9)
        until = swarm.time + 14
        while swarm.time < until:
            swarm.steer(
                positions={drone: leader.position + offset for drone, offset in offsets.items()},
                velocities=dict.fromkeys(offsets, leader.velocity),
            )
            swarm.sleep(0.05)
        error = max(np.linalg.norm(swarm[drone].position - leader.position - offset) for drone, offset in offsets.items())
        print(f"at {goal}, the V is within {error:.2f} m")
print(swarm.flight)
