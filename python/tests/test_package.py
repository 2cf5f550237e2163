"""The installed package."""

import dataclasses
import html
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import mc_swarm
import numpy as np
import pytest
from mc_swarm import Agent, Box, Mover, Refused, Scenario, Swarm

EXAMPLES = Path(__file__).parents[1] / "examples"
NAME = '"></iframe><b>\\ä'
ROOM = Scenario(
    min=(-2, -2, 0.3),
    max=np.array([2, 2, 2]),
    obstacles=[Box((0, 1, 1), (0.4, 0.4, 3))],
    agents=[Agent((-1, 0, 1), goal=(1, 0, 1), name=NAME), Agent((1, 0, 1), goals=[(1, -1, 1), (-1, 0, 1)])],
)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_simulation_gives_arrays_and_a_report():
    flight = mc_swarm.simulate(ROOM, max_vel=(0.5, 0.5, 1), delay=0.02, sync=False, fault=["freeze,agent=0,at=1s,for=1s"])
    assert flight.summary["outcome"] == "arrived"
    assert flight.positions.shape == (len(flight.times), 2, 3)
    assert flight.positions[-1] == pytest.approx(np.array([(1, 0, 1), (-1, 0, 1)]), abs=0.01)
    assert np.abs(np.diff(flight.positions[:, :, 0], axis=0)).max() == pytest.approx(0.005, rel=0.01)
    page = flight._repr_html_()
    assert page.count("<") == 2 and (flight.folder / "report.html").read_text() in html.unescape(page)
    folder = flight.folder
    del flight
    assert not folder.exists() and not os.listdir()


def test_a_drone_steps_aside_for_a_person_and_returns():
    person = Mover(radius=0.3, speed=0.8, height=1.8, path=np.array([(-1, -4, 0), (-1, 4, 0)]), repeat=False)
    with Swarm(dataclasses.replace(ROOM, movers=[person])) as swarm:
        swarm.sleep(5.3 - swarm.time)
        assert swarm.mover_positions == pytest.approx(np.array([(-1, 0, 0)]), abs=0.05)
        assert not swarm[0].has_arrived
        swarm.wait(10)
    flight = swarm.flight
    gaps = np.linalg.norm((flight.positions - flight.mover_positions)[:, :, :2], axis=2) - 0.3
    assert gaps.min() == pytest.approx(flight.summary["min_mover_clearance_m"], abs=1e-5) and gaps.min() > 0.15
    assert mc_swarm.simulate(ROOM).mover_positions.shape[1:] == (0, 3)


def test_a_record_that_a_full_disk_has_cut_short_gives_what_it_has(tmp_path):
    whole = mc_swarm.simulate("empty", agents=3, out=tmp_path).positions
    rows = (tmp_path / "trajectories.csv").read_text().splitlines(keepends=True)
    (tmp_path / "trajectories.csv").write_text("".join(rows[:33]) + rows[33][:-4])
    assert np.array_equal(mc_swarm.Flight(tmp_path).positions, whole[:10])
    (tmp_path / "summary.json").unlink()
    with pytest.raises(mc_swarm.Error, match="the disk was full"):
        mc_swarm.Flight(tmp_path)


def test_a_failed_flight_is_returned_and_bad_input_is_raised():
    assert mc_swarm.simulate(ROOM, time_limit=1).summary["outcome"] == "timed_out"
    for scenario, flags, message in [
        ("forest", {"lose": 0.1}, "unexpected argument '--lose'"),
        ("forest", {"loss": 2}, "must be from 0 to 1"),
        ("--help", {}, "is no scenario"),
        (Scenario((0, 0, 0), (1, 1, 1), [Agent((0, 0, 5))]), {}, "outside"),
    ]:
        for start in (mc_swarm.simulate, lambda scenario, **flags: Swarm(scenario, **flags).__enter__()):
            with pytest.raises(Refused, match=message):
                start(scenario, **flags)


@pytest.mark.parametrize("backend", ["sim", "run", "rehearse"])
def test_one_script_flies_on_every_backend(backend):
    with Swarm(ROOM, backend, lease=0.9) as swarm:
        assert swarm.positions == pytest.approx(np.array([(-1, 0, 1), (1, 0, 1)]), abs=0.1)
        with pytest.raises(Refused, match="is blocked"):
            swarm[0].go_to((0, 1, 1))
        with pytest.raises(Refused, match="three finite numbers"):
            swarm[0].go_to((0, 1))
        swarm.go_to({NAME: (1, 0, 1), 1: (-1, 0, 1.5)})
        with pytest.raises(TimeoutError):
            swarm.wait(timeout=0.2)
        swarm.wait()
        assert swarm[1].has_arrived and swarm[1].position == pytest.approx((-1, 0, 1.5), abs=0.06)
    assert swarm.flight.summary["outcome"] == "arrived" and swarm.flight.summary["peer_messages"] == 0
    assert swarm.flight.positions[-1, :, 2].max() < (0.01 if backend == "rehearse" else 0.35)


def test_virtual_time_passes_only_when_asked_and_repeats():
    def fly(pause):
        with Swarm("lab", agents=2, loss=0.2, view=True, natnet="unused") as swarm:
            swarm[0].go_to((0, 0, 1))
            swarm.sleep(0.5)
            time.sleep(pause)
            swarm.hold()
            swarm.wait()
            assert not swarm[0].has_arrived
            swarm.resume()
            swarm.wait()
        return swarm.flight.positions

    assert np.array_equal(fly(0), fly(0.3))


def test_a_swarms_flight_is_exported_without_its_landing():
    with Swarm(ROOM, vehicle="crazyflie") as swarm:
        swarm[1].go_to((1, -1, 1.5))
        swarm.wait()
    swarm.flight.export("show", "crazyswarm")
    duration, *terms = np.loadtxt("show/crazyswarm/agent1.csv", delimiter=",", skiprows=1)[-1]
    assert np.polynomial.polynomial.polyval(duration, terms[16:24]) == pytest.approx(1.5, abs=0.03)


def test_an_exception_lands_the_swarm_and_a_failure_is_raised():
    with pytest.raises(KeyboardInterrupt), Swarm(ROOM) as swarm:
        swarm[0].go_to((1, -1, 2))
        raise KeyboardInterrupt
    assert swarm.flight.positions[-1, :, 2] == pytest.approx([0.3, 0.3], abs=0.01)
    with pytest.raises(mc_swarm.FlightFailed, match="time"), Swarm(ROOM, time_limit=2) as swarm:
        swarm.sleep(3)
    with pytest.raises(mc_swarm.FlightFailed, match="cut the motors"), Swarm(ROOM) as swarm:
        swarm.cut_motors()


@pytest.mark.parametrize("death", [signal.SIGINT, signal.SIGKILL])
def test_crazyflies_land_when_the_script_ends(death):
    # A background job inherits an ignored SIGINT.
    script = (
        "import mc_swarm, signal\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "with mc_swarm.Swarm('lab', 'rehearse', agents=2, lease=0.9, out='out') as swarm:\n"
        "    swarm[0].go_to((0, 0, 1)); print(flush=True); swarm.sleep(600)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, start_new_session=True) as process:
        assert process.stdout.readline() == b"\n"
        os.killpg(process.pid, death)
    deadline = time.monotonic() + 120
    while not Path("out/report.html").exists():
        assert time.monotonic() < deadline
        time.sleep(0.1)
    heights = mc_swarm.Flight("out").positions[:, :, 2]
    assert heights.max() > 0.9 and heights[-1].max() < 0.01 and np.diff(heights, axis=0).min() > -0.01
    summary = json.loads(Path("out/summary.json").read_text())
    assert summary["watchdog_trips"] == 0
    assert summary["reason"] == (None if death == signal.SIGINT else "the script died, so its swarm was landed")


@pytest.mark.parametrize("backend", ["sim", "rehearse"])
def test_drones_begin_on_the_floor_and_take_off_as_often_as_they_are_told(backend):
    with Swarm(ROOM, backend, lease=0.9, wait_on_floor=True) as swarm:
        for height in (0.6, 0.9):
            assert swarm.positions[:, 2].max() < 0.02
            with pytest.raises(Refused, match="take off first"):
                swarm[0].go_to((0, 0, 1))
            with pytest.raises(Refused, match="give a height"):
                swarm.take_off("high")
            swarm.take_off(height)
            swarm.wait(20)
            assert swarm.positions[:, 2] == pytest.approx([height, height], abs=0.06)
            swarm[0].land(at=(-0.5, -0.5, 0))
            swarm[1].land()
            swarm.wait(20)
    assert swarm.flight.summary["outcome"] == "arrived" and swarm.flight.summary["watchdog_trips"] == 0
    assert swarm.flight.positions[-1, 0] == pytest.approx((-0.5, -0.5, 0), abs=0.05)


@pytest.mark.parametrize(
    ("name", "printed"),
    [("loss", "60% loss: arrived"), ("leader", "1.4), the V is within 0.00 m")]
    + [(name, "arrived") for name in ("carousel", "trajectories", "flocking", "show", "sweep")],
)
def test_an_example_runs(name, printed):
    assert printed in subprocess.check_output([sys.executable, EXAMPLES / f"{name}.py"], text=True)
