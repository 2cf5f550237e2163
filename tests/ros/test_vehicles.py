"""An rclpy node flies the drones of `python -m mc_swarm.ros --vehicle external`."""

import math
import signal
import sys
from functools import partial

import mc_swarm
from geometry_msgs.msg import PoseStamped
from trajectory_msgs.msg import MultiDOFJointTrajectory


def test_a_node_follows_its_setpoints_to_a_goal(peer, start, tmp_path):
    places = {"scout": (-1.0, 0.0, 1.0), "drone1": (0.0, 0.0, 1.0)}
    agents = [mc_swarm.Agent(places["scout"], name="scout"), mc_swarm.Agent(places["drone1"])]
    mc_swarm.Scenario((-3, -3, 0.5), (3, 3, 2), agents).save(tmp_path / "room.toml")
    flags = ["--vehicle", "external", "--tracking-error", "0.1", "--max-vel", "0.5", "--out", "out"]
    node = start(sys.executable, "-m", "mc_swarm.ros", "room.toml", *flags)
    poses = {name: peer.node.create_publisher(PoseStamped, f"/{name}/measured_pose", 1) for name in places}
    speeds = []

    def follow(name, setpoint):
        at, velocity = setpoint.points[0].transforms[0].translation, setpoint.points[0].velocities[0].linear
        places[name] = (at.x, at.y, at.z)
        speeds.append(velocity.x)

    def report():
        for name, publisher in poses.items():
            pose = PoseStamped()
            pose.pose.position.x, pose.pose.position.y, pose.pose.position.z = places[name]
            publisher.publish(pose)

    for name in places:
        peer.node.create_subscription(MultiDOFJointTrajectory, f"/{name}/setpoint", partial(follow, name), 1)
    peer.node.create_timer(0.015, report)
    goals = peer.node.create_publisher(PoseStamped, "/scout/goal", 10)
    peer.spin_until(goals.get_subscription_count)
    goal = PoseStamped()
    goal.pose.position.x = 1.0
    goals.publish(goal)
    peer.spin_until(lambda: math.dist(places["scout"], (1, 0, 1)) < 0.02)
    node.send_signal(signal.SIGTERM)
    peer.spin_until(lambda: node.poll() is not None)
    assert node.returncode == 0 and 0.45 < max(speeds) < 0.501
    assert math.dist(places["scout"], (1, 0, 0.5)) < 0.02
    assert mc_swarm.Flight(tmp_path / "out").summary["min_separation_m"] > 0.3
