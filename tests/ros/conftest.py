"""Checks against a real ROS 2. It finds its peers by multicast, so these run only where there is nothing but loopback:

    unshare --net sh -c 'ip link set lo up && pytest tests/ros'
"""

import os
import socket
import subprocess
import sys
import time

import pytest
import rclpy

if [name for _, name in socket.if_nameindex()] != ["lo"]:
    pytest.exit(__doc__, returncode=2)


class Peer:
    """A node of the test's own."""

    def __init__(self):
        self.node = rclpy.create_node("peer")
        self.last = {}

    def listen(self, kind, topic, qos=10):
        self.node.create_subscription(kind, topic, lambda message: self.last.update({topic: message}), qos)

    def spin_until(self, is_done, each=lambda: None):
        deadline, due = time.monotonic() + 90, 0
        while not is_done():
            assert time.monotonic() < deadline
            if time.monotonic() >= due:
                due = time.monotonic() + 0.05
                each()
            rclpy.spin_once(self.node, timeout_sec=0.01)


@pytest.fixture
def peer():
    rclpy.init(args=[])
    yield Peer()
    rclpy.shutdown()


@pytest.fixture
def start(tmp_path):
    """Starts a child that ends with the test."""
    children = []

    def start_one(*command, **environment):
        environment = {**os.environ, "MC_SWARM_PYTHON": sys.executable, "ROS_HOME": str(tmp_path), **environment}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        children.append(subprocess.Popen(command, cwd=tmp_path, env=environment, **pipes))
        return children[-1]

    yield start_one
    for child in children:
        child.kill()
        child.wait()
