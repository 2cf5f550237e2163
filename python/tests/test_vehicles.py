"""Vehicles that a script flies itself."""

import mc_swarm
import numpy as np
import pytest
from mc_swarm import Agent, Refused, Scenario, Swarm

ROOM = Scenario((-2, -2, 0.3), (2, 2, 2), [Agent((-1, 0, 1), goal=(1, 0, 1), name="scout"), Agent((1, 0, 1), goal=(-1, 0, 1))])


class Springs:
    tracking_error = 0.06

    def __init__(self, report=lambda positions, time: positions):
        self.report, self.closest = report, np.inf

    def reset(self, starts):
        self.positions, self.velocities = starts, np.zeros_like(starts)

    def step(self, setpoints, dt):
        pull = 40 * (setpoints.positions - self.positions) + 12 * (setpoints.velocities - self.velocities)
        self.velocities += (setpoints.accelerations + pull) * dt
        self.positions += self.velocities * dt
        self.closest = min(self.closest, np.linalg.norm(self.positions[0] - self.positions[1]))
        return self.report(self.positions.copy(), setpoints.time or 0)


def hiding_the_first(during):
    return lambda positions, time: np.ma.array(positions, mask=[[during[0] < time < during[1]] * 3, [False] * 3])


def test_the_record_has_its_positions_and_the_radius_covers_its_error():
    vehicle = Springs()
    flight = mc_swarm.simulate(ROOM, vehicle=vehicle)
    assert flight.summary["outcome"] == "arrived"
    assert flight.positions[-1] == pytest.approx(vehicle.positions, abs=1e-5)
    assert 0 < flight.summary["max_tracking_error_m"] < flight.summary["stated_tracking_error_m"] == pytest.approx(0.06)
    assert vehicle.closest > flight.summary["required_separation_m"] == pytest.approx(0.15)


def test_a_swarm_orders_it():
    vehicle = Springs()
    with Swarm(ROOM, vehicle=vehicle) as swarm:
        swarm[0].go_to((0, 1, 1.5))
        swarm.wait()
        assert vehicle.positions[0] == pytest.approx((0, 1, 1.5), abs=0.02)
    assert vehicle.positions[:, 2] == pytest.approx(0.3, abs=0.02)


def test_ctrl_c_in_a_step_still_lands_it():
    def interrupt_once(positions, time):
        if time == pytest.approx(0.5):
            raise KeyboardInterrupt
        return positions

    vehicle = Springs(interrupt_once)
    with pytest.raises(KeyboardInterrupt), Swarm(ROOM, vehicle=vehicle) as swarm:
        swarm.sleep(1)
    assert swarm.flight.summary["outcome"] == "arrived" and vehicle.positions[:, 2] == pytest.approx(0.3, abs=0.02)


@pytest.mark.filterwarnings("ignore:.*strayed")
@pytest.mark.parametrize(
    ("report", "outcome", "kind"),
    [
        (hiding_the_first((0.5, 1.2)), "arrived", None),
        (hiding_the_first((0.5, np.inf)), "aborted", "not-tracked"),
        (lambda positions, time: positions + [[0, 0, 0.1 * (time > 0.5)], [0, 0, 0]], "aborted", "off-course"),
        (lambda positions, time: positions + 0.5, "refused", "failed-check"),
    ],
)
def test_a_short_gap_is_flown_through_and_a_long_one_is_named(report, outcome, kind):
    vehicle = Springs(report)
    try:
        summary = mc_swarm.simulate(ROOM, vehicle=vehicle).summary
    except Refused as refusal:
        assert outcome == "refused" and "agent 0 (scout)" in str(refusal) and "hover at its start" in str(refusal)
        return
    assert (summary["outcome"], (summary["cause"] or {}).get("kind")) == (outcome, kind)
    assert np.abs(vehicle.velocities).max() < 0.01 and vehicle.closest > 0.3


@pytest.mark.parametrize(
    ("report", "error", "text"),
    [
        (lambda positions, time: positions * [[1], [np.nan if time > 1 else 1]], Refused, r"drone 1 at \[nan.* at 1.01 s"),
        (lambda positions, time: positions[0], Refused, r"the shape \(2, 3\), and this has the shape \(3,\)"),
        (lambda positions, time: positions if time < 1 else 1 // 0, ZeroDivisionError, "zero"),
    ],
)
def test_its_failure_reaches_the_script(report, error, text):
    with pytest.raises(error, match=text):
        mc_swarm.simulate(ROOM, vehicle=Springs(report))
    with pytest.raises(error, match=text), Swarm(ROOM, vehicle=Springs(report)) as swarm:
        swarm.sleep(2)


def test_what_cannot_fly_is_refused():
    with pytest.raises(Refused, match="lacks tracking_error and reset and step"):
        mc_swarm.simulate(ROOM, vehicle=object())
    with pytest.raises(Refused, match="tracking_error is -1"):
        mc_swarm.simulate(ROOM, vehicle=Springs(), tracking_error=-1)
    with pytest.raises(Refused, match="for another program, use `run`"):
        mc_swarm.simulate(ROOM, vehicle="external")
    with pytest.raises(Refused, match="virtual time"), Swarm(ROOM, "run", vehicle=Springs()):
        pass
