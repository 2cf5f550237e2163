"""Reads the poses that ROS 2 publishes."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

# A stamp that is further ahead, or older, comes from another clock. In seconds.
EARLY_MAX = 0.02
AGE_MAX = 5.0
SEARCH_PERIOD = 0.2
# Crazyswarm2's tracker adds this to a name. Without it, the transform is the drone's own estimate.
MEASURED = "_mocap"


class Relay:
    def __init__(self, node: Any, say: Callable[..., None], frame: str | None) -> None:
        self.node, self.say, self.frame = node, say, frame
        self.measured: set[str] = set()
        self.topics: set[str] = set()

    def pass_on(self, names: list[str], frame: str | None, header: Any, at: Any, turn: Any) -> None:
        name = names[0]
        age = time.time() - header.stamp.sec - header.stamp.nanosec / 1e9
        position, orientation = [at.x, at.y, at.z], [turn.x, turn.y, turn.z, turn.w]
        if frame and header.frame_id.lstrip("/") != frame:
            self.say(failure=f"{name} is in the frame {header.frame_id!r}, not {frame!r}; set --mocap-option frame=NAME")
        elif not -EARLY_MAX <= age <= AGE_MAX:
            self.say(failure=f"the stamp of {name} is {age:.3f} s old; stamp poses by a clock that agrees with this computer's")
        elif all(map(math.isfinite, position)):
            # A single marker may come with NaN.
            turned = orientation if all(map(math.isfinite, orientation)) else None
            bodies = [{"name": name, "position": position, "orientation": turned} for name in names]
            self.say(frame={"time": time.monotonic_ns() // 1000, "age": round(max(age, 0) * 1e6), "bodies": bodies})

    def hear_transforms(self, message: Any) -> None:
        for stamped in message.transforms:
            name, pose = stamped.child_frame_id.lstrip("/"), stamped.transform
            names = [name]
            if name.endswith(MEASURED):
                names.append(name.removesuffix(MEASURED))
                self.measured.add(names[1])
                self.frame = self.frame or stamped.header.frame_id.lstrip("/")
            if name not in self.measured:
                self.pass_on(names, self.frame or "world", stamped.header, pose.translation, pose.rotation)

    def hear_pose(self, name: str, message: Any) -> None:
        self.pass_on([name], self.frame, message.header, message.pose.position, message.pose.orientation)

    def listen(self, kind: Any, topic: str, hear: Any) -> None:
        from rclpy.qos import QoSProfile, ReliabilityPolicy

        # Best effort hears every kind of publisher, and a pose that must be sent again is too old.
        self.node.create_subscription(kind, topic, hear, QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT))
        self.topics.add(topic)

    def find_topics(self, before: str, after: str) -> None:
        from geometry_msgs.msg import PoseStamped

        for topic, kinds in self.node.get_topic_names_and_types():
            name = topic[len(before) : len(topic) - len(after)]
            if name and topic == before + name + after and topic not in self.topics and "geometry_msgs/msg/PoseStamped" in kinds:
                self.listen(PoseStamped, topic, partial(self.hear_pose, name))


def read(_system: str, options: dict[str, str], say: Callable[..., None]) -> None:
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("mc_swarm_poses")
    topic = "/" + options.get("topic", "tf").lstrip("/")
    before, star, after = topic.partition("*")
    relay = Relay(node, say, options.get("frame"))
    if star:
        node.create_timer(SEARCH_PERIOD, partial(relay.find_topics, before, after))
    else:
        from tf2_msgs.msg import TFMessage

        relay.listen(TFMessage, topic, relay.hear_transforms)
    rclpy.spin(node)
