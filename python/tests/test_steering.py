"""Steering, headings, timed moves, tracks and assignment, through the package."""

import subprocess
from pathlib import Path

import mc_swarm
import numpy as np
import pytest
from mc_swarm import Agent, Box, Refused, Scenario, Swarm
from mc_swarm._command import program


def room(*starts, **tables):
    return Scenario(min=(-3, -3, 0.2), max=(3, 3, 3), agents=[Agent(start) for start in starts], **tables)


PAIR = room((-1, 0, 1), (1, 0, 1))


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def control(swarm, seconds, step):
    """Returns each drone's share of the time that it was limited."""
    limited = []
    for _ in range(round(seconds / 0.05)):
        step()
        swarm.sleep(0.05)
        limited.append(swarm.is_limited)
    return np.mean(limited, axis=0)


def test_a_velocity_is_flown_as_given_until_it_lapses():
    with Swarm(PAIR) as swarm:
        limited = control(swarm, 2, lambda: swarm[0].steer(velocity=(0, 0.7, 0.2), yaw=-1))
        assert swarm.velocities == pytest.approx(np.array([(0, 0.7, 0.2), (0, 0, 0)]), abs=0.005)
        assert not limited.any()
        swarm.sleep(1.2)
        assert np.abs(swarm.velocities).max() < 0.01 and swarm.yaws == pytest.approx([-1, 0], abs=0.01)
    assert swarm.flight.yaws[[0, -1], 0] == pytest.approx([0, -1], abs=0.01)
    assert "confirm" in subprocess.check_output([program(), "replay", swarm.flight.folder], text=True)


def test_steering_and_reading_take_no_time_and_sleep_is_exact():
    with Swarm(PAIR) as swarm:
        begin = swarm.time
        for _ in range(1003):
            swarm.steer(velocities=[(0, 0.5, 0)] * 2)
            before = swarm.positions
            swarm.sleep(0.001)
        assert swarm.time - begin == pytest.approx(1.003, abs=1e-9)
        assert swarm.positions - before == pytest.approx(np.array([(0, 0.0005, 0)] * 2), abs=1e-5)
        for drone in swarm:
            drone.go_to(drone.position + (0, 0, 1))
        assert swarm.time - begin < 1.06
        with pytest.raises(Refused, match="swarm.go_to"):
            swarm[0].go_to(swarm[1].position + (0, 0, 1))


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ({"velocities": [(0, 0, 0), (0, np.nan, 0)]}, r"NaN or an infinity at \[1, 1\]"),
        ({"positions": (0, 0, 1)}, r"shape \(2, 3\), and this has the shape \(3,\)"),
        ({"positions": {7: (0, 0, 1)}}, "no drone 7"),
        ({"yaws": {"cf9": 1}}, "no drone 'cf9'"),
        ({"velocities": {0: "fast"}}, "no array of numbers"),
        ({}, "needs positions"),
    ],
)
def test_a_bad_command_is_refused_and_the_last_one_stands(command, message):
    with Swarm(PAIR) as swarm:
        swarm[1].steer(velocity=(0, 0.5, 0))
        with pytest.raises(Refused, match=message):
            swarm.steer(**command)
        swarm.sleep(0.45)
        assert swarm[1].velocity == pytest.approx((0, 0.5, 0), abs=0.01)


def test_a_hold_outranks_steering_and_an_order_ends_it():
    with Swarm(PAIR) as swarm:
        control(swarm, 1, lambda: swarm[0].steer(velocity=(0, 0.5, 0)))
        swarm[0].hold()
        assert control(swarm, 1, lambda: swarm[0].steer(velocity=(0, 0.5, 0)))[0] > 0.9
        assert np.abs(swarm[0].velocity).max() < 0.01
        swarm[0].go_to((-2, -2, 2))
        swarm.wait(10)
        assert swarm[0].position == pytest.approx((-2, -2, 2), abs=0.02)


def test_a_drone_that_is_pressed_on_the_lower_bound_does_not_creep_through_it():
    with Swarm(PAIR) as swarm:
        control(swarm, 30, lambda: swarm[0].steer(velocity=(0, 0.02, -5)))
        assert swarm[0].position[2] == pytest.approx(0.2, abs=5e-5)


def test_a_steady_position_behind_a_wall_is_reached():
    with Swarm(room((-1, 0, 1), obstacles=[Box((0, -0.6, 1.5), (0.3, 5, 4))])) as swarm:
        assert 0.2 < control(swarm, 10, lambda: swarm[0].steer(position=(1, 0, 1)))[0] < 0.8
        assert swarm[0].position == pytest.approx((1, 0, 1), abs=0.01)


def test_so_is_one_that_comes_with_the_noise_of_a_measured_velocity():
    random = np.random.default_rng(1)
    with Swarm(room((-1, 0, 1), obstacles=[Box((0, -0.6, 1.5), (0.3, 5, 4))])) as swarm:
        control(swarm, 12, lambda: swarm[0].steer(position=(1, 0, 1), velocity=random.normal(0, 0.01, 3)))
        assert swarm[0].position == pytest.approx((1, 0, 1), abs=0.03)


@pytest.mark.parametrize("blocker", ["stays in the door", "rams"])
def test_an_ordered_drone_gets_past_one_that_is_steered_into_its_way(blocker):
    walls = [Box((0, side * 1.75, 1.5), (1.5, 3, 4)) for side in (1, -1)]
    with Swarm(room((-2, 0, 1), (0, 0, 1), obstacles=walls, planner={"plane": 1.0})) as swarm:
        swarm[1].steer(position=(0, 0, 1))
        swarm[0].go_to((2.5, 0, 1))
        control(swarm, 20, lambda: swarm[1].steer(position=swarm[0].position if blocker == "rams" else (0, 0, 1)))
        assert swarm[0].has_arrived


@pytest.mark.parametrize("period", [1, 4, 15])
def test_a_stock_crazyflie_keeps_to_its_plans_under_a_controller_that_jumps_about(period):
    random = np.random.default_rng(period)
    with Swarm(room((-1, 0, 1.6), (1, 0, 1.6)), vehicle="crazyflie") as swarm:
        for _ in range(240 // period):
            velocities, yaws = random.uniform(-3, 3, (2, 3)), random.uniform(-3, 3, 2)
            control(swarm, 0.05 * period, lambda v=velocities, y=yaws: swarm.steer(velocities=v, yaws=y))
    assert swarm.flight.summary["max_tracking_error_m"] < 0.05


def test_a_timed_move_goes_round_an_obstacle_and_is_exported_with_its_heading():
    with Swarm(room((-1.5, 0, 1), obstacles=[Box((0, 0, 1.5), (0.4, 0.4, 4))]), vehicle="crazyflie") as swarm:
        begin = swarm.time
        swarm[0].go_to((1.5, 0, 1), yaw=2.5, duration=8)
        swarm.sleep(4)
        assert abs(swarm[0].position[0]) < 0.1 and not swarm[0].has_arrived
        swarm.wait(10)
        assert swarm.time - begin < 8.5 and swarm[0].yaw == pytest.approx(2.5, abs=0.05)
    swarm.flight.export("show")
    duration, *terms = np.loadtxt("show/crazyswarm/agent0.csv", delimiter=",", skiprows=1)[-1]
    assert np.polynomial.polynomial.polyval(duration, terms[24:]) == pytest.approx(2.5, abs=0.05)

    with Swarm(room((-1.5, 0, 1))) as swarm:
        swarm[0].follow("show/crazyswarm/agent0.csv")
        swarm.wait(30)
        assert [*swarm[0].position, swarm[0].yaw] == pytest.approx([1.5, 0, 1, 2.5], abs=0.05)


def test_a_track_that_is_too_fast_is_flown_late_with_a_warning():
    Path("dash.csv").write_text("Time_msec,x,y,z,Red,Green,Blue\n0,-1,0,1,0,0,0\n1000,-1,2.5,1,0,0,0\n")
    with Swarm(PAIR) as swarm:
        begin = swarm.time
        with pytest.warns(UserWarning, match=r"ends 1\.\d\d s late"):
            swarm.follow({0: "dash.csv"})
        swarm.wait(5)
        assert 2.4 < swarm.time - begin < 3.2 and swarm[0].position == pytest.approx((-1, 2.5, 1), abs=0.02)
        with pytest.raises(Refused, match="missing.csv: cannot be read"):
            swarm[0].follow("missing.csv")
        with pytest.raises(Refused, match="is shared with"):
            swarm.follow([0, 5], [swarm.positions, [(0, 0, 1)] * 2])


def test_the_end_of_a_track_is_a_goal_like_any_other():
    with Swarm(PAIR, max_acc=0.3) as swarm:
        with pytest.raises(Refused, match="is shared with"):
            swarm[0].go_to(swarm[1].position, duration=3)
        with pytest.warns(UserWarning, match="late"):
            swarm[0].follow([0, 1], [(-1, 0, 1), (-1, 2.5, 1)])
        swarm.sleep(0.5)
        with pytest.raises(Refused, match="is shared with"):
            swarm[1].go_to((-1, 2.5, 1))
        swarm.wait(30)
        swarm.sleep(10)
        assert swarm[0].position == pytest.approx((-1, 2.5, 1), abs=0.01)


def test_assignment_counts_the_way_round_a_wall():
    """The nearest place to each is just across the wall."""
    wall = [Box((0, -0.6, 1.5), (0.2, 5, 4))]
    places = [(0.4, -2, 1), (-0.4, -0.5, 1)]
    with Swarm(room((-0.4, -2, 1), (0.4, -0.5, 1), obstacles=wall)) as swarm:
        swarm.go_to(places, yaws=[1, 2], assign=True)
        swarm.wait(4)
        assert swarm.positions == pytest.approx(np.array(places[::-1]), abs=0.02)
        assert swarm.yaws == pytest.approx([2, 1], abs=0.05)
    agents = [Agent((-0.4, -2, 1), places[0], yaw=0.5), Agent((0.4, -0.5, 1), places[1])]
    flight = mc_swarm.simulate(Scenario((-3, -3, 0.2), (3, 3, 3), agents, wall), assign=True)
    assert flight.summary["flight_time_s"] < 2 and flight.yaws[-1] == pytest.approx([0.5, 0], abs=0.05)


@pytest.mark.parametrize("backend", ["run", "rehearse"])
def test_steering_and_turning_in_real_time(backend):
    with Swarm(PAIR, backend, lease=0.9) as swarm:
        until = swarm.time + 60
        while np.linalg.norm(swarm[0].position - (-1, 1, 1.3)) > 0.05 or abs(swarm[0].yaw - 2) > 0.1:
            assert swarm.time < until
            swarm[0].steer(position=(-1, 1, 1.3), yaw=2)
            swarm.sleep(0.05)
    assert swarm.flight.summary["outcome"] == "arrived"


def test_a_slow_landing_ends_a_good_flight_and_no_goal_is_counted_that_nobody_set():
    tower = Scenario((-1, -1, 0), (1, 1, 6), [Agent((0, 0, 5), (0.5, 0, 5))])
    with Swarm(tower, vehicle="crazyflie", max_vel=0.2) as swarm:
        swarm.steer(velocities=np.zeros((1, 3)))
        swarm.sleep(1)
    summary = swarm.flight.summary
    assert (summary["outcome"], summary["goals_reached"]) == ("arrived", 0) and summary["duration_s"] > 25


@pytest.mark.filterwarnings("ignore:the order")
def test_a_shaking_controller_leaves_a_stock_drone_on_its_plans():
    with Swarm(room((0, 0, 1)), vehicle="crazyflie") as swarm:
        for step in range(80):
            swarm[0].go_to(np.array([0, 0, 1.2]) + 0.5 * (-1) ** step, duration=1)
            swarm.sleep(0.1)
    assert swarm.flight.summary["max_tracking_error_m"] < 0.05


@pytest.mark.parametrize("seed", range(1, 5))
def test_the_default_downwash_factor_keeps_a_stock_drone_within_its_error_under_another(seed):
    with Swarm(room((0, 0, 1), (0, 0, 1.8)), vehicle="crazyflie", seed=seed) as swarm:
        control(swarm, 5, lambda: swarm.steer(velocities=[(0, 0, 0.5), (0, 0, -0.5)]))
    assert 0.02 < swarm.flight.summary["max_tracking_error_m"] < 0.05


def play_a_show(swarm, heights=(0, 1, 1, 0), end=1):
    places = [[(x, y, z) for x in swarm.positions[:, 0]] for y, z in zip((0, 0, end, end), heights)]
    swarm.follow([0, 3, 6, 9], np.array(places, dtype=float))


@pytest.mark.filterwarnings("ignore:the order")
@pytest.mark.parametrize("after", [0, 4])
def test_a_drone_that_is_taken_out_of_a_show_lands_and_so_does_the_rest(after):
    with Swarm(PAIR, wait_on_floor=True) as swarm:
        play_a_show(swarm)
        swarm.sleep(after)
        swarm[0].land()
        swarm.wait(40)
        assert swarm.positions[:, 2].max() < 0.01 and swarm.positions[1, 1] == pytest.approx(1, abs=0.05)


def test_a_show_that_cannot_be_flown_is_refused_on_the_floor():
    with Swarm(PAIR, wait_on_floor=True) as swarm:
        with pytest.raises(Refused, match="below the floor"):
            play_a_show(swarm, heights=(0, -1, -1, 0))
        with pytest.raises(Refused, match="bounds"):
            play_a_show(swarm, end=9)
        swarm.sleep(3)
        assert swarm.positions[:, 2].max() < 0.01
