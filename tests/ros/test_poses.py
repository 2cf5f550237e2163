"""ROS 2 as the bridge's source of poses."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from geometry_msgs.msg import TransformStamped
from mc_swarm._command import program

ROOM = "version = 1\nworld = {min = [0, -3, 0], max = [3, 0, 2]}\nagents = [{start = [1, -2, 0.6], goal = [1.5, -2, 0.6]}]"
HERE = Path(__file__).parent


@pytest.fixture
def fly(start, tmp_path):
    """Flies one software drone, whose poses come through ROS with stamps that are this old."""

    def run(age):
        lab = start(program(), "emulator")
        layout = {"drones": [{"body": "cf1", "position": [1, -2, 0], "dongle": 0}], "multicasts": True}
        print(json.dumps(layout), file=lab.stdin, flush=True)
        addresses = json.loads(lab.stdout.readline())
        start(sys.executable, HERE / "tracker.py", addresses["natnet"].split(":")[1], str(age))
        source = ["--mocap", "ros", "--mocap-option", "topic=/mocap/*/pose"]
        bridge = start(program(), "mocap-bridge", "--bridge", "127.0.0.1:0", *source).stdout.readline().split()[-1]
        start(program(), "agent", "--id", "0", "--pilot", "--bridge", bridge)
        (tmp_path / "room.toml").write_text(ROOM)
        robot = f"{{enabled: true, uri: 'udp://{addresses['drones'][0]}', initial_position: [1, -2, 0]}}"
        (tmp_path / "fleet.yaml").write_text(f"robots: {{cf1: {robot}}}")
        flags = ["--fleet", "fleet.yaml", "--lease", "1s", "--yes", "--attach", "--bridge", bridge]
        command = [program(), "fly", "room.toml", *flags]
        return subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, timeout=200, check=False)

    return run


def test_a_trackers_topics_fly_a_drone(fly):
    result = fly(0)
    assert result.returncode == 0 and "1 of 1 arrived" in result.stdout, result.stderr


def test_poses_with_old_stamps_do_not_pass_the_preflight(fly):
    result = fly(1)
    assert result.returncode == 2 and "preflight passed" not in result.stderr, result.stderr


@pytest.fixture
def relay(peer, start, tmp_path):
    """PyPI has no tf2_msgs. So a stand-in hands the relay real TransformStampeds, as a TFMessage would hold them."""
    (tmp_path / "tf2_msgs").mkdir()
    (tmp_path / "tf2_msgs/msg.py").write_text(
        "from geometry_msgs.msg import TransformStamped as TFMessage\nTFMessage.transforms = property(lambda self: [self])"
    )
    library = HERE.parents[1] / "mocap-bridge/src/library"
    arguments = json.dumps([(library / "ros.py").read_text(), "", "ros", {}, os.getpid()])
    path = os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])
    child = start(sys.executable, library / "launch.py", arguments, PYTHONPATH=path)
    publisher = peer.node.create_publisher(TransformStamped, "/tf", 10)
    peer.spin_until(publisher.get_subscription_count)
    os.set_blocking(child.stdout.fileno(), False)

    def run(transforms, is_done):
        """Publishes each parent frame, child frame, y and quaternion's w. Returns what the relay says."""
        lines = []

        def publish():
            for frame, name, y, w in transforms:
                stamped = TransformStamped(child_frame_id=name)
                stamped.header.frame_id, stamped.header.stamp = frame, peer.node.get_clock().now().to_msg()
                stamped.header.stamp.sec -= 1
                stamped.transform.translation.y, stamped.transform.rotation.w = y, w
                publisher.publish(stamped)
            lines.extend(map(json.loads, child.stdout.readlines()))

        peer.spin_until(lambda: is_done(lines), publish)
        return lines

    return run


def test_transforms_are_named_by_their_child_frames(relay):
    transforms = [("world", "cf1", -2.0, 1.0), ("odom", "cf1", -2.0, 1.0)]
    lines = relay(transforms, lambda lines: {key for line in lines for key in line} == {"frame", "failure"})
    frame = next(line["frame"] for line in lines if "frame" in line)
    assert frame["bodies"] == [{"name": "cf1", "position": [0, -2, 0], "orientation": [0, 0, 0, 1]}] and frame["age"] >= 1e6
    assert any("frame 'odom'" in line.get("failure", "") for line in lines)


def test_crazyswarm2s_measurement_wins_over_the_drones_own_estimate(relay):
    lines = relay([("mocap", "cf1_mocap", -2.0, float("nan")), ("world", "cf1", 5.0, 1.0)], lambda lines: len(lines) >= 8)
    for line in lines[-4:]:
        assert {"name": "cf1", "position": [0, -2, 0], "orientation": None} in line["frame"]["bodies"]
