"""Prints the poses that ROS 2 publishes, as a line of JSON for each message. The bridge runs it."""

import ctypes
import json
import math
import os
import signal
import sys
import time
from functools import partial
from typing import Any, TextIO

PR_SET_PDEATHSIG = 1
# A stamp that is further ahead, or older, comes from another clock. In seconds.
EARLY_MAX = 0.02
AGE_MAX = 5.0
SEARCH_PERIOD = 0.2


class Relay:
    def __init__(self, node: Any, lines: TextIO, frame: str | None) -> None:
        self.node, self.lines, self.frame = node, lines, frame
        self.topics: set[str] = set()

    def say(self, **line: Any) -> None:
        print(json.dumps(line), file=self.lines)

    def pass_on(self, name: str, header: Any, at: Any, turn: Any) -> None:
        age = time.time() - header.stamp.sec - header.stamp.nanosec / 1e9
        position, orientation = [at.x, at.y, at.z], [turn.x, turn.y, turn.z, turn.w]
        if self.frame and header.frame_id.lstrip("/") != self.frame:
            self.say(failure=f"{name} is in the frame {header.frame_id!r}, not {self.frame!r}; set --mocap-option frame=NAME")
        elif not -EARLY_MAX <= age <= AGE_MAX:
            self.say(failure=f"the stamp of {name} is {age:.3f} s old; stamp poses by a clock that agrees with this computer's")
        elif all(map(math.isfinite, position + orientation)):
            body = {"name": name, "position": position, "orientation": orientation}
            self.say(frame={"time": time.monotonic_ns() // 1000, "age": round(max(age, 0) * 1e6), "bodies": [body]})

    def hear_transforms(self, message: Any) -> None:
        for stamped in message.transforms:
            pose = stamped.transform
            self.pass_on(stamped.child_frame_id.lstrip("/"), stamped.header, pose.translation, pose.rotation)

    def hear_pose(self, name: str, message: Any) -> None:
        self.pass_on(name, message.header, message.pose.position, message.pose.orientation)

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


def main() -> None:
    ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
    _, options, bridge = json.loads(sys.argv[1])
    if os.getppid() != bridge:
        return
    # ROS prints too.
    lines = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)
    topic = "/" + options.get("topic", "tf").lstrip("/")
    try:
        import rclpy
        from rclpy.signals import SignalHandlerOptions

        # Ctrl-C lands the drones, and they need their poses for that.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        node = rclpy.create_node("mc_swarm_poses")
        before, star, after = topic.partition("*")
        relay = Relay(node, lines, options.get("frame", None if star else "world"))
        if star:
            node.create_timer(SEARCH_PERIOD, partial(relay.find_topics, before, after))
        else:
            from tf2_msgs.msg import TFMessage

            relay.listen(TFMessage, topic, relay.hear_transforms)
        rclpy.spin(node)
    except ImportError as error:
        print(json.dumps({"failure": f"{error} in {sys.executable}; source your ROS 2 installation first"}), file=lines)


if __name__ == "__main__":
    # A file in the current folder must not pass for a library.
    sys.path = [folder for folder in sys.path if folder]
    main()
