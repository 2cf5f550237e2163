"""A ROS 2 node for a swarm, on your own `rclpy`. `docs/ros.md` lists its topics and services.

    python -m mc_swarm.ros SCENARIO [--backend B]
"""
