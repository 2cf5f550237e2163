"""Scripts that were written for `crazyflie_py`."""

import subprocess
import sys
import textwrap
from pathlib import Path

import mc_swarm
import numpy as np
import pytest

FLEET = """
robots:
  left: {enabled: true, uri: 'radio://0/80/2M/E7E7E7E70A', initial_position: [-1, 0.5, 0]}
  right: {enabled: true, uri: 'radio://0/80/2M/E7E7E7E702', initial_position: [1, 0.5, 0]}
"""
BEGINNING = """
import numpy as np
from crazyflie_py import Crazyswarm
from crazyflie_py.uav_trajectory import Trajectory

swarm = Crazyswarm()
allcfs, clock = swarm.allcfs, swarm.timeHelper
left, right = allcfs.crazyfliesById[10], allcfs.crazyfliesByName["right"]

def expect(cf, *place):
    assert np.linalg.norm(np.subtract(cf.get_position(), place)) < 0.06, cf.get_position()

def heading(cf):
    turn = cf.get_pose()["orientation"]
    return 2 * np.arctan2(turn.z, turn.w)
"""


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(script, *flags, status=0, fleet=FLEET):
    Path("fleet.yaml").write_text(fleet)
    Path("script.py").write_text(BEGINNING + textwrap.dedent(script))
    command = [sys.executable, "-m", "mc_swarm.crazyswarm", "script.py", "--fleet", "fleet.yaml", "--out", "out", *flags]
    result = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=600, check=False)
    assert result.returncode == status, result.stderr
    return result.stderr


def test_two_drones_that_are_sent_through_each_other_swap_places_on_the_scripts_time():
    printed = run("""
        expect(left, -1, 0.5, 0)
        assert left.get_status()["battery"] > 3.8
        allcfs.takeoff(1, 2)
        clock.sleep(2)
        assert abs(clock.time() - 2) < 1e-6 and abs(left.position[2] - 1) <= 0.1
        left.goTo(right.initialPosition + (0, 0, 1), 1.5, 5)
        right.goTo(left.initialPosition + (0, 0, 1), 0, 5)
        clock.sleep(6)
        expect(left, 1, 0.5, 1)
        allcfs.goTo((0, -1, 0), -0.5, 3)
        swarm.input.waitUntilButtonPressed()
        clock.sleep(1)
        expect(right, -1, -0.5, 1)
        assert abs(heading(left) - 1) < 0.05
    """)
    flight = mc_swarm.Flight("out")
    assert "taken to be empty" in printed and flight.summary["min_separation_m"] > 0.27
    assert flight.positions[-1] == pytest.approx(np.array([(1, -0.5, 0), (-1, -0.5, 0)]), abs=0.06)


def test_trajectories_are_shifted_reversed_and_scaled_for_a_group():
    # x goes from 3 to 3.5 in 2 s, with the least jerk.
    Path("piece.csv").write_text("header\n2,3,0,0,0.625,-0.46875,0.09375,0,0" + ",0" * 8 + ",1" + ",0" * 15 + "\n")
    run("""
        piece = Trajectory()
        piece.loadcsv("piece.csv")
        left.setGroupMask(0b10)
        for cf in (left, right):
            cf.uploadTrajectory(3, 0, piece)
        allcfs.takeoff(0.8, 2, groupMask=1)
        clock.sleep(3)
        expect(left, -1, 0.5, 0)
        allcfs.takeoff(0.8, 2)
        clock.sleep(3)
        allcfs.startTrajectory(3, timescale=2, reverse=True, groupMask=2)
        clock.sleep(2)
        expect(left, -1.25, 0.5, 0.8)
        clock.sleep(2)
        expect(left, -1.5, 0.5, 0.8)
        expect(right, 1, 0.5, 0.8)
        right.startTrajectory(3, relative=False)
        clock.sleep(3)
        clock.sleep(1)
        expect(right, 3.5, 0, 1)
    """)


def test_streamed_setpoints_take_a_drone_off_the_floor_and_steer_it():
    run("""
        for _ in range(150):
            left.cmdPosition((-1, 1, 0.7), np.pi / 2)
            right.cmdFullState((1, 0.5 - 0.2 * clock.time(), 1), (0, -0.2, 0), (0, 0, 0), 0, (0, 0, 0))
            clock.sleepForRate(30)
        expect(left, -1, 1, 0.7)
        expect(right, 1, -0.5, 1)
        for _ in range(80):
            left.cmdHover(0.25, 0, 0, 1.2)
            clock.sleepForRate(20)
        expect(left, -1, 1.9, 1.2)
        left.notifySetpointsStop()
        left.land(0.04, 2)
        clock.sleep(2)
        assert left.position[2] < 0.02
    """)


@pytest.mark.parametrize(
    ("call", "status", "message"),
    [
        ("left.cmdVel(0, 0, 0, 40000)", 2, "cmdVel is refused"),
        ("allcfs.setParam('ctrlMel.kp_xy', 9)", 2, "setParam('ctrlMel.kp_xy') could change"),
        ("left.arm(False)", 2, "arm(False) is refused"),
        ("left.goTo((0, 0, np.nan), 0, 1)", 2, "NaN"),
        ("left.goTo(right.position, 0, 1)", 2, "is shared with"),
        ("1 / 0", 1, "ZeroDivisionError"),
    ],
)
def test_what_cannot_be_safe_is_refused_by_name_and_the_drones_land(call, status, message):
    assert message in run(f"allcfs.takeoff(1, 2); clock.sleep(3); {call}; clock.sleep(1)", status=status)
    heights = mc_swarm.Flight("out").positions[:, :, 2]
    assert heights[-1].max() < 0.01 and np.diff(heights, axis=0).min() > -0.012


def test_an_emergency_cuts_the_motors_and_a_real_flight_needs_a_scenario():
    assert "cut the motors" in run("allcfs.takeoff(1, 2); clock.sleep(3); left.emergency(); clock.sleep(9)", status=1)
    assert "needs --scenario" in run("", "--backend", "fly", status=2)


def test_a_script_flies_by_lighthouse():
    script = """
        allcfs.takeoff(1, 2)
        clock.sleep(2.5)
        left.goTo((-1, -1, 1), 0, 3)
        clock.sleep(4)
        assert np.linalg.norm(np.subtract(left.position, (-1, -1, 1))) < 0.26
    """
    run(script, "--positioning", "lighthouse")
    assert mc_swarm.Flight("out").summary["stated_tracking_error_m"] == pytest.approx(0.26)


def test_a_move_begins_at_the_setpoint_as_in_the_firmware():
    printed = run("""
        left.takeoff(1, 2)
        clock.sleep(3)
        left.goTo((-2, 0.5, 1), 0, 10)
        for _ in range(100):
            clock.sleep(0.1)
            assert left.position[2] <= 1.05
        for step in range(100):
            left.goTo((-2, 0.5 + 0.03 * step, 1), 0, 2)
            clock.sleep(0.1)
        expect(left, -2, 0.5 + 2.6, 1)
        assert abs(heading(left)) < 0.01
    """)
    assert "warning" not in printed


def test_a_sleep_waits_for_a_turn_and_a_drone_in_flight_ignores_takeoff():
    printed = run("""
        left.takeoff(1, 2)
        clock.sleep(4)
        left.goTo((-1, 0.5, 1), 3, 2)
        clock.sleep(2)
        assert abs(heading(left) - 3) <= 0.05
        left.takeoff(2, 2)
        clock.sleep(3)
        expect(left, -1, 0.5, 1)
    """)
    assert "left flies, so it ignores takeoff" in printed


def test_streamed_setpoints_land_a_drone():
    run("""
        left.takeoff(1, 2)
        clock.sleep(3)
        for step in range(100):
            left.cmdPosition((-1, 0.5, max(0, 1 - step / 60)))
            clock.sleepForRate(20)
        expect(left, -1, 0.5, 0)
        left.arm(False)
        right.takeoff(1, 2)
        clock.sleep(3)
        for _ in range(140):
            right.cmdPosition((1, 2, 0.05))
            clock.sleepForRate(20)
        expect(right, 1, 2, 0)
    """)


def test_the_usual_parameters_pass_on_the_floor_and_a_reset_in_flight_does_not():
    script = """
        for name in ("commander.enHighLevel", "colAv.enable", "kalman.resetEstimation"):
            allcfs.setParam(name, 1)
        allcfs.takeoff(1, 2)
        clock.sleep(3)
        left.setParam("kalman.resetEstimation", 0)
    """
    printed = run(script, status=2)
    assert "'colAv.enable' is not sent" in printed and "'kalman.resetEstimation' is not sent" in printed
    assert "enHighLevel" not in printed and "setParam('kalman.resetEstimation') could change" in printed


def test_a_loop_that_is_too_quick_gets_one_warning_with_its_drone_and_line():
    printed = run("""
        left.takeoff(1, 2)
        clock.sleep(3)
        for step in range(12):
            left.goTo((-2 + np.cos(step), 0.5 + np.sin(step), 1), 0, 0.3)
            clock.sleep(0.3)
    """)
    line = Path("script.py").read_text().splitlines().index("for step in range(12):") + 2
    assert printed.count("warning") == 1 and f"script.py:{line}: the move of left breaks the limits" in printed


def test_a_script_that_imports_ros_runs_until_it_needs_a_topic():
    script = """
        import rclpy
        from crazyflie_interfaces.msg import Status
        from rclpy.node import Node

        message = Status(battery_voltage=4.0)
        message.header.frame_id = "world"
        began = allcfs.get_clock().now()
        clock.sleep(1)
        allcfs.get_logger().info(f"{(allcfs.get_clock().now() - began).nanoseconds / 1e9:.1f} s", once=True)
        rclpy.spin_once(allcfs, timeout_sec=0.1)
        allcfs.create_subscription(Status, "/left/status", print, 10)
    """
    # This Python may have a real rclpy, which a stand-in never hides.
    hiding = "import sys; sys.path = [path for path in sys.path if not __import__('os').path.exists(f'{path}/rclpy')]\n"
    printed = run(hiding + textwrap.dedent(script), status=2)
    assert "] 1.0 s" in printed and "create_subscription needs ROS 2" in printed and "get_status" in printed


def test_the_smaller_parts_of_the_interface():
    run(
        """
        from crazyflie_py.util import check_ellipsoid_collisions, poisson_disk_sample

        points = poisson_disk_sample(9, 3, 1.0)
        assert points.shape == (9, 3) and not check_ellipsoid_collisions(points, np.full(3, 0.5)).any()
        stack = np.array([(0, 0, 0), (0, 0, 0.5), (1, 0, 0)])
        assert check_ellipsoid_collisions(stack, np.array([0.1, 0.1, 0.3])).tolist() == [True, True, False]
        assert left.poseStamped["pose"].position.x == left.position[0]
        assert swarm.input.checkIfAnyButtonIsPressed() == swarm.input.waitUntilAnyButtonPressed()
        assert [cf.prefix for cf in allcfs.crazyflies] == ["/cf10", "/left", "/right"]
        """,
        fleet=FLEET + "  cf10: {enabled: true, uri: 'radio://0/80/2M/E7E7E7E703', initial_position: [0, 2, 0]}",
    )
