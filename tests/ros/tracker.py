"""A lab's tracker: publishes what a NatNet server sees as PoseStamped topics.

    tracker.py PORT SECONDS_TO_STAMP_EARLY
"""

import sys

import motioncapture
import rclpy
from geometry_msgs.msg import PoseStamped
from rclpy.duration import Duration
from rclpy.qos import qos_profile_sensor_data

rclpy.init(args=[])
node = rclpy.create_node("tracker")
publisher = node.create_publisher(PoseStamped, "/mocap/cf1/pose", qos_profile_sensor_data)
capture = motioncapture.connect("optitrack", {"hostname": "127.0.0.1", "port_command": sys.argv[1], "interface_ip": "127.0.0.1"})
while True:
    capture.waitForNextFrame()
    for body in capture.rigidBodies.values():
        message = PoseStamped()
        message.header.stamp = (node.get_clock().now() - Duration(seconds=float(sys.argv[2]))).to_msg()
        at, turn = message.pose.position, message.pose.orientation
        at.x, at.y, at.z = map(float, body.position)
        turn.x, turn.y, turn.z, turn.w = body.rotation.x, body.rotation.y, body.rotation.z, body.rotation.w
        publisher.publish(message)
