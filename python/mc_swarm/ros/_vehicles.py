"""Drones that other nodes fly: setpoints go out, and poses come in."""

import math
import time
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, Transform, Twist, Vector3
from numpy.typing import ArrayLike, NDArray
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import Header
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint

from .._vehicle import Setpoints
from ._names import topic_names

_SETPOINT_PERIOD_S = 0.02


class RosVehicles:
    """A `Vehicle` whose steps take real time."""

    tracking_error = 0.05

    def __init__(self, ros: Any, frame: str) -> None:
        self._ros, self._frame = ros, frame
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(ros)
        self._publishers: dict[str, Any] = {}
        self._due = self._unsent_s = 0.0
        self._positions: NDArray[np.float64] = np.empty((0, 3))

    def reset(self, starts: NDArray[np.float64]) -> None:
        self._positions = np.full_like(starts, np.nan)

    def step(self, setpoints: Setpoints, dt: float) -> ArrayLike:
        if not self._publishers:
            self._connect(topic_names(setpoints.names))
        self._unsent_s += dt
        # A drone that is not at its start would fly there unplanned.
        if setpoints.time is not None and self._unsent_s > _SETPOINT_PERIOD_S - dt / 2:
            self._unsent_s = 0
            self._publish(setpoints)
        # After a stall the flight goes on from where it was, since setpoints that raced could not be followed.
        self._due = max(self._due + dt, time.monotonic() + dt / 2)
        self._positions.fill(np.nan)
        while (left := self._due - time.monotonic()) > 0:
            self._executor.spin_once(timeout_sec=left)
        return np.ma.array(self._positions, mask=~np.isfinite(self._positions))

    def _connect(self, names: list[str]) -> None:
        newest = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
        for drone, name in enumerate(names):
            self._publishers[name] = self._ros.create_publisher(MultiDOFJointTrajectory, f"{name}/setpoint", 1)
            self._ros.create_subscription(PoseStamped, f"{name}/measured_pose", partial(self._hear_pose, drone), newest)

    def _hear_pose(self, drone: int, pose: Any) -> None:
        if pose.header.frame_id.lstrip("/") in ("", self._frame):
            at = pose.pose.position
            self._positions[drone] = at.x, at.y, at.z
        else:
            text = f"a pose is in the frame {pose.header.frame_id!r}; give it in {self._frame!r}, or set --frame"
            self._ros.get_logger().warning(text, throttle_duration_sec=1)

    def _publish(self, setpoints: Setpoints) -> None:
        header = Header(stamp=self._ros.get_clock().now().to_msg(), frame_id=self._frame)
        for drone, (name, publisher) in enumerate(self._publishers.items()):
            place = Transform(translation=_vector(setpoints.positions[drone]))
            place.rotation.z, place.rotation.w = math.sin(setpoints.yaws[drone] / 2), math.cos(setpoints.yaws[drone] / 2)
            point = MultiDOFJointTrajectoryPoint(
                transforms=[place],
                velocities=[Twist(linear=_vector(setpoints.velocities[drone]))],
                accelerations=[Twist(linear=_vector(setpoints.accelerations[drone]))],
            )
            publisher.publish(MultiDOFJointTrajectory(header=header, joint_names=[name], points=[point]))


def _vector(axes: NDArray[np.float64]) -> Any:
    x, y, z = axes.tolist()
    return Vector3(x=x, y=y, z=z)
