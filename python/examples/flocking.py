"""Eight drones flock by Reynolds' rules, round a pillar that the rules know nothing of.

Give a backend (sim, run or rehearse), and then lighthouse for drones with that deck.
"""

import sys
from typing import Any

import mc_swarm
import numpy as np

backend: Any = sys.argv[1] if len(sys.argv) > 1 else "sim"
positioning = sys.argv[2] if len(sys.argv) > 2 else "mocap"
room = mc_swarm.Scenario(
    min=(-3, -3, 0),
    max=(3, 3, 2),
    obstacles=[mc_swarm.Box(centre=(0, 1.7, 1), size=(0.3, 0.3, 2))],
    agents=[mc_swarm.Agent((x, y, 1)) for x in (1.2, 2.2) for y in (-1.5, -0.5, 0.5, 1.5)],
)

with mc_swarm.Swarm(room, backend, positioning=positioning) as swarm:
    begin = swarm.time
    while (time := swarm.time - begin) < 20:
        positions, velocities = swarm.positions, swarm.velocities
        apart = positions[:, None] - positions
        distances = np.linalg.norm(apart, axis=2, keepdims=True) + 1e-9
        separation = (apart / distances * np.maximum(0.8 - distances, 0)).sum(axis=1)
        alignment = velocities.mean(axis=0) - velocities
        cohesion = positions.mean(axis=0) - positions
        roost = np.array([1.7 * np.cos(time / 4), 1.7 * np.sin(time / 4), 1])
        wanted = 1.2 * separation + 0.2 * alignment + 0.2 * cohesion + 0.5 * (roost - positions.mean(axis=0))
        wanted[:, 2] = 1 - positions[:, 2]
        swarm.steer(velocities=wanted, yaws=time / 4 + np.pi / 2)
        swarm.sleep(0.05)
print(swarm.flight)
