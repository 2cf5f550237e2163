"""The node's topics and services."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_msgs.msg import Header
from std_srvs.srv import Empty, Trigger
from visualization_msgs.msg import MarkerArray

from .._drone import Drone
from .._errors import Refused
from .._swarm import Swarm
from . import _markers
from ._names import topic_names

# Goals are one order until none has come for this long, or the first is this old, in seconds.
_QUIET_S, _GATHERING_MAX_S = 0.1, 0.5
_MARKER_PERIOD_S = 0.2
# A rate of turn that is not repeated for this long has lapsed, in seconds.
_STREAM_LIFE_S = 0.5


class SwarmNode:
    def __init__(self, ros: Any, swarm: Swarm, frame: str) -> None:
        self.ros, self._swarm, self._frame = ros, swarm, frame
        self._names = topic_names(drone.name for drone in swarm)
        self._goals: dict[int, Any] = {}
        self._first_goal_at = self._last_goal_at = self._marked_at = -math.inf
        # By drone, the heading that its rates of turn have led to, and when the last of them came.
        self._turned: dict[int, tuple[float, float]] = {}
        self._poses = [ros.create_publisher(PoseStamped, f"{name}/pose", 10) for name in self._names]
        self._odometries = [ros.create_publisher(Odometry, f"{name}/odom", 10) for name in self._names]
        # It hears every kind of publisher.
        newest = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
        for drone, name in zip(swarm, self._names):
            ros.create_subscription(PoseStamped, f"{name}/goal", partial(self._hear_goal, drone), 10)
            ros.create_subscription(Twist, f"{name}/cmd_vel", partial(self._hear_velocity, drone), newest)
            self._offer_orders(f"{name}/", drone)
        self._offer_orders("", swarm)
        self._offer("stop", swarm.cut_motors)
        # Crazyswarm2's joystick calls this one.
        ros.create_service(Empty, "/all/emergency", self._hear_emergency)
        ros.declare_parameter("takeoff_height", 1.0)
        kept = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._world = ros.create_publisher(MarkerArray, "mc_swarm/world", kept)
        self._routes = ros.create_publisher(MarkerArray, "mc_swarm/routes", 1)
        self._world.publish(_markers.world(self._header(), swarm._ask(describes=True)["scene"]))
        ros.get_logger().info(f"ready, with the drones {', '.join(self._names)}")

    def _header(self) -> Any:
        return Header(stamp=self.ros.get_clock().now().to_msg(), frame_id=self._frame)

    def _offer_orders(self, prefix: str, drones: Drone | Swarm) -> None:
        self._offer(f"{prefix}takeoff", lambda: drones.take_off(self.ros.get_parameter("takeoff_height").value))
        self._offer(f"{prefix}land", drones.land)
        self._offer(f"{prefix}hold", drones.hold)
        self._offer(f"{prefix}resume", drones.resume)

    def _offer(self, name: str, act: Callable[[], None]) -> None:
        def answer(_: Any, response: Any) -> Any:
            try:
                # A goal that came first must not undo this.
                if name != "stop":
                    self._send_goals()
                act()
                response.success = True
            except Refused as refusal:
                response.message = str(refusal)
            return response

        self.ros.create_service(Trigger, name, answer)

    def _hear_emergency(self, _: Any, response: Any) -> Any:
        self._swarm.cut_motors()
        return response

    def _hear_goal(self, drone: Drone, goal: Any) -> None:
        if goal.header.frame_id.lstrip("/") not in ("", self._frame):
            self._warn(f"a goal is in the frame {goal.header.frame_id!r}; give it in {self._frame!r}, or set --frame")
            return
        self._last_goal_at = time.monotonic()
        if not self._goals:
            self._first_goal_at = self._last_goal_at
        self._goals[drone.index] = goal.pose

    def _send_goals(self) -> None:
        poses, self._goals = self._goals, {}
        places, yaws = {}, {}
        for drone, pose in poses.items():
            at, turn = pose.position, pose.orientation
            # RViz's tool for goals gives no height.
            places[drone] = (at.x, at.y, at.z or self._swarm[drone].position[2])
            yaws[drone] = math.atan2(2 * (turn.w * turn.z + turn.x * turn.y), turn.w**2 + turn.x**2 - turn.y**2 - turn.z**2)
        try:
            if places:
                self._swarm.go_to(places, yaws=yaws)
        except Refused as refusal:
            self._warn(str(refusal))

    def _hear_velocity(self, drone: Drone, twist: Any) -> None:
        now = self._swarm.time
        yaw, then = self._turned.get(drone.index, (0, -math.inf))
        yaw = yaw + twist.angular.z * (now - then) if now - then <= _STREAM_LIFE_S else drone.yaw
        try:
            drone.steer(velocity=(twist.linear.x, twist.linear.y, twist.linear.z), yaw=yaw if twist.angular.z else None)
        except Refused as refusal:
            self._warn(str(refusal))
        else:
            self._turned[drone.index] = yaw, now
            self._goals.pop(drone.index, None)

    def _warn(self, text: str) -> None:
        self.ros.get_logger().warning(text, throttle_duration_sec=1)

    def tick(self) -> None:
        """Gives the goals that have gathered, and publishes the state."""
        now = time.monotonic()
        if now - self._last_goal_at >= _QUIET_S or now - self._first_goal_at >= _GATHERING_MAX_S:
            self._send_goals()
        has_markers = now - self._marked_at >= _MARKER_PERIOD_S
        state, header = self._swarm._ask(describes=has_markers), self._header()
        for drone, name in enumerate(self._names):
            odometry = _odometry(state["positions"][drone], state["velocities"][drone], state["yaws"][drone])
            odometry.header, odometry.child_frame_id = header, name
            self._poses[drone].publish(PoseStamped(header=header, pose=odometry.pose.pose))
            self._odometries[drone].publish(odometry)
        if has_markers:
            self._marked_at = now
            self._routes.publish(_markers.routes(header, state))


def _odometry(position: list[float], velocity: list[float], yaw: float) -> Any:
    """As ROS has it, the twist is along the drone's own axes. The drone's tilt is left out."""
    odometry = Odometry()
    pose, linear = odometry.pose.pose, odometry.twist.twist.linear
    pose.position = _markers.point(position)
    pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    x, y, linear.z = map(float, velocity)
    linear.x, linear.y = x * math.cos(yaw) + y * math.sin(yaw), y * math.cos(yaw) - x * math.sin(yaw)
    return odometry
