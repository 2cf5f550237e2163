"""How much does packet loss slow ten drones in a forest?"""

import mc_swarm
import numpy as np

for loss in (0, 0.3, 0.6):
    flight = mc_swarm.simulate("forest", seed=3, loss=loss, effort=0.1)
    distance = np.linalg.norm(np.diff(flight.positions, axis=0), axis=2).sum(axis=0).mean()
    print(f"{loss:4.0%} loss: {flight.summary['outcome']} after {flight.times[-1]:.1f} s, {distance:.1f} m a drone")
