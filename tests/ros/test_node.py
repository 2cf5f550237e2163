"""`python -m mc_swarm.ros`, as an rclpy client sees it."""

import math
import signal
import sys

import mc_swarm
import pytest
from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_srvs.srv import Empty, Trigger
from visualization_msgs.msg import MarkerArray


def test_a_client_swaps_two_drones_steers_one_and_lands_it(peer, start, tmp_path):
    agents = [mc_swarm.Agent((-1, 0, 1), name="scout"), mc_swarm.Agent((1, 0, 1), name="no topic!")]
    mc_swarm.Scenario((-3, -3, 0.2), (3, 3, 2), agents, [mc_swarm.Box((2, 2, 1), (0.4, 0.4, 2))]).save(tmp_path / "room.toml")
    node = start(sys.executable, "-m", "mc_swarm.ros", "room.toml", "--out", "out")
    names = ["scout", "drone1"]
    goals = [peer.node.create_publisher(PoseStamped, f"/{name}/goal", 10) for name in names]
    velocity = peer.node.create_publisher(Twist, "/scout/cmd_vel", 10)
    for name in names:
        peer.listen(PoseStamped, f"/{name}/pose")
    peer.listen(Odometry, "/scout/odom")
    peer.listen(MarkerArray, "/mc_swarm/routes")
    peer.listen(MarkerArray, "/mc_swarm/world", QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL))
    peer.spin_until(lambda: len(peer.last) == 5 and all(goal.get_subscription_count() for goal in goals))
    assert peer.last["/mc_swarm/world"].markers[1].pose.position.x == pytest.approx(2)

    def is_at(name, *place):
        at = peer.last[f"/{name}/pose"].pose.position
        return math.dist((at.x, at.y, at.z), place) < 0.02

    def call(service):
        client = peer.node.create_client(Trigger, service)
        peer.spin_until(client.service_is_ready)
        answer = client.call_async(Trigger.Request())
        peer.spin_until(answer.done)
        return answer.result()

    def swap():
        for publisher, x in zip(goals, (1.0, -1.0)):
            goal = PoseStamped()
            goal.pose.position.x, goal.pose.orientation.z = x, 1.0
            publisher.publish(goal)

    swap()
    peer.spin_until(lambda: is_at("scout", 1, 0, 1) and is_at("drone1", -1, 0, 1))

    # It faces +y, so in its own axes that is forward.
    twist = Twist()
    twist.linear.y = 0.1
    peer.spin_until(lambda: abs(peer.last["/scout/odom"].twist.twist.linear.x - 0.1) < 1e-4, lambda: velocity.publish(twist))
    assert peer.last["/scout/pose"].pose.position.x == pytest.approx(1, abs=0.02)

    assert call("/drone1/land").success
    peer.spin_until(lambda: is_at("drone1", -1, 0, 0.2))
    assert call("/drone1/takeoff").success
    peer.spin_until(lambda: is_at("drone1", -1, 0, 1))
    node.send_signal(signal.SIGTERM)
    assert node.wait(90) == 0
    flight = mc_swarm.Flight(tmp_path / "out")
    assert flight.summary["min_separation_m"] >= 0.3 and flight.positions[-1, :, 2] == pytest.approx([0.2, 0.2], abs=0.01)


def test_the_kill_button_of_crazyswarm2_cuts_the_motors(peer, start, tmp_path):
    node = start(sys.executable, "-m", "mc_swarm.ros", "lab", "--agents", "1", "--wait-on-floor", "--out", "out")
    client = peer.node.create_client(Empty, "/all/emergency")
    peer.spin_until(client.service_is_ready)
    client.call_async(Empty.Request())
    peer.spin_until(lambda: node.poll() is not None)
    assert "cut the motors" in mc_swarm.Flight(tmp_path / "out").summary["reason"]
