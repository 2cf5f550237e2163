"""Flies the forest in crazyflow, a simulator that we did not write. It needs `pip install crazyflow==0.4.0`."""

import jax.numpy as jnp
import mc_swarm
import numpy as np
from crazyflow.control import Control
from crazyflow.sim import Sim
from numpy.typing import NDArray


class Crazyflow:
    tracking_error = 0.07

    def reset(self, starts: NDArray[np.float64]) -> None:
        self.sim = Sim(n_drones=len(starts), drone="cf2x_T350", control=Control.state)
        data = self.sim.data
        # Its controller has the firmware's numbers for a stock drone, with which this one would hover off its setpoint.
        tuning = data.controls.state.params
        tuning = {**tuning, "mass": data.params.mass.mean(), "mass_thrust": tuning["pwm_max"] / tuning["thrust_max"] / 4}
        self.sim.data = data.replace(
            states=data.states.replace(pos=jnp.array([starts])),
            controls=data.controls.replace(state=data.controls.state.replace(params=tuning)),
        )
        # Its rotors begin at rest, so it drops before it hovers.
        self._fly(np.hstack([starts, np.zeros((len(starts), 6))]), np.zeros(len(starts)), 4.0)

    def step(self, setpoints: mc_swarm.Setpoints, dt: float) -> NDArray[np.float64]:
        return self._fly(np.hstack([setpoints.positions, setpoints.velocities, setpoints.accelerations]), setpoints.yaws, dt)

    def _fly(self, motions: NDArray[np.float64], yaws: NDArray[np.float64], seconds: float) -> NDArray[np.float64]:
        zeros = np.zeros((len(yaws), 3))
        quaternions = np.column_stack([zeros[:, :2], np.sin(yaws / 2), np.cos(yaws / 2)])
        self.sim.state_control(np.hstack([motions, quaternions, zeros])[None])
        self.sim.step(round(seconds * self.sim.freq))
        return np.asarray(self.sim.data.states.pos[0], dtype=float)


flight = mc_swarm.simulate("forest", vehicle=Crazyflow(), max_vel=0.8, max_acc=1.5, max_jerk=5)
print(flight, f"within {flight.summary['max_tracking_error_m']:.3f} m of the plans")
