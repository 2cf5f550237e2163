"""Sets steering beside ORCA, and times it. `docs/benchmarks.md` has the method.

    pip install . mcap pyrvo && python benches/steering.py
"""

import json
import tempfile
import time
import warnings
from collections import deque
from typing import Any

import mc_swarm
import numpy as np
import pyrvo
from mcap.reader import make_reader
from numpy.typing import NDArray

Array = NDArray[np.float64]
TICK_S = 0.05
STEP_S = 0.01
LIMIT_S = 30.0
RUNS = 10
# The time constant in s at which a lagging ORCA drone takes up a velocity: 1 m/s over the 5 m/s² that ours have.
LAG_S = 0.2


def circle(drones: int, radius: float, turn: float) -> Array:
    angles = turn + 2 * np.pi * np.arange(drones) / drones
    return np.stack([radius * np.cos(angles), radius * np.sin(angles), np.ones(drones)], axis=1)


def room(starts: Array) -> mc_swarm.Scenario:
    return mc_swarm.Scenario((-5, -5, 0), (5, 5, 2), [mc_swarm.Agent(start) for start in starts], planner={"plane": 1.0})


def straight_at(goals: Array, positions: Array) -> Array:
    """The controller under test. It knows nothing of the other drones."""
    way = 2 * (goals - positions)
    return np.asarray(way / np.maximum(np.linalg.norm(way, axis=1, keepdims=True), 1))


def judge(flown: Array, goals: Array) -> tuple[float, float]:
    """From when all stay within 0.1 m of their goals, and the closest that two came."""
    is_away = (np.linalg.norm(flown - goals, axis=2) > 0.1).any(axis=1)
    first, second = np.triu_indices(len(goals), 1)
    closest = float(np.linalg.norm(flown[:, first] - flown[:, second], axis=2).min())
    return np.inf if is_away[-1] else (np.flatnonzero(is_away)[-1] + 1) * STEP_S, closest


def ours(starts: Array, goals: Array, is_late: bool) -> Array:
    flags: dict[str, Any] = {"vehicle": "quadrotor", "delay": 0.1} if is_late else {}
    with mc_swarm.Swarm(room(starts), **flags) as swarm:
        begin = swarm.time
        while swarm.time - begin < LIMIT_S:
            swarm.steer(velocities=straight_at(goals, swarm.positions))
            swarm.sleep(TICK_S)
    assert swarm.flight
    return swarm.flight.positions[round(begin / STEP_S) :][: round(LIMIT_S / STEP_S)]


def orca(starts: Array, goals: Array, is_late: bool, horizon_s: float, random: np.random.Generator) -> Array:
    simulator = pyrvo.RVOSimulator(TICK_S, 4.0, 10, horizon_s, horizon_s, 0.15, 1.0)
    drones = [simulator.add_agent(tuple(start[:2])) for start in starts]
    positions, velocities, commands = starts, np.zeros_like(starts), np.zeros_like(starts)
    history: deque[tuple[Array, Array]] = deque(maxlen=1 + (round(0.1 / STEP_S) if is_late else 0))
    flown = []
    for step in range(round(LIMIT_S / STEP_S)):
        history.append((positions, velocities))
        if step % round(TICK_S / STEP_S) == 0:
            seen, seen_velocities = history[0]
            # Without noise, ORCA never leaves a symmetric circle.
            wanted = straight_at(goals, positions) + random.normal(0, 0.05, starts.shape)
            for drone in drones:
                simulator.set_agent_position(drone, tuple(seen[drone, :2]))
                simulator.set_agent_velocity(drone, tuple(seen_velocities[drone, :2]))
                simulator.set_agent_pref_velocity(drone, tuple(wanted[drone, :2]))
            simulator.do_step()
            commands = np.array([(chosen.x, chosen.y, 0) for chosen in map(simulator.get_agent_velocity, drones)])
        velocities = velocities + (commands - velocities) * (STEP_S / LAG_S if is_late else 1)
        positions = positions + velocities * STEP_S
        flown.append(positions)
    return np.array(flown)


def compare() -> None:
    random = np.random.default_rng(1)
    circles = [circle(10, 2, turn) for turn in random.uniform(0, 2 * np.pi, RUNS)]
    print("filter                ideal: time  closest   late: time  closest")
    for horizon_s in (None, 0.5, 1.0, 2.0):
        row = f"{'mc-swarm' if horizon_s is None else f'ORCA, {horizon_s} s ahead':20}"
        for is_late in (False, True):
            results = []
            for starts in circles:
                goals = starts * (-1, -1, 1)
                flown = ours(starts, goals, is_late) if horizon_s is None else orca(starts, goals, is_late, horizon_s, random)
                results.append(judge(flown, goals))
            times_s, closests = np.transpose(results)
            row += f"{np.median(times_s):11.1f} s{closests.min():7.2f} m"
        print(row)


def time_the_loop() -> None:
    starts = circle(20, 3, 0)
    with mc_swarm.Swarm(room(starts)) as swarm:
        begin, began = swarm.time, time.perf_counter()
        while (flown_s := swarm.time - begin) < 60:
            swarm.steer(velocities=straight_at(starts * (-1, -1, 1) if flown_s % 20 < 10 else starts, swarm.positions))
            swarm.sleep(TICK_S)
        print(f"20 drones at 20 Hz in sim: {flown_s / (time.perf_counter() - began):.0f} times real time")


def time_a_command() -> None:
    """A hovering drone is told to move, again and again. The bridge stamps its frames by this computer's clock."""
    random, given_us = np.random.default_rng(1), []
    with tempfile.TemporaryDirectory() as folder:
        with mc_swarm.Swarm(room(circle(4, 2, 0)), "run", vehicle="ideal", out=folder) as swarm:
            for side in (1, -1) * 15:
                time.sleep(1.5 + random.uniform(0, 0.04))
                given_us.append(time.time() * 1e6)
                swarm[0].steer(velocity=(0.5 * side, 0, 0))
            swarm.sleep(1)
        with open(f"{folder}/recording.mcap", "rb") as file:
            messages = make_reader(file).iter_messages(["/frames", "/plans"])
            records = [(channel.topic, json.loads(message.data)) for _, channel, message in messages]
    origin_us = next(record["stamp_us"] for topic, record in records if topic == "/frames")
    plans = [record for topic, record in records if topic == "/plans" and record["agent"] == 0]
    starts_us = np.array([origin_us + plan["start_us"] for plan in plans if abs(plan["accelerations_mm_s2"][0][0]) > 1000])
    waits_ms = [(starts_us[starts_us > given].min() - given) / 1e3 for given in given_us]
    print(f"from a command to the first plan that obeys it: median {np.median(waits_ms):.0f} ms, at most {max(waits_ms):.0f} ms")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    compare()
    time_the_loop()
    time_a_command()
