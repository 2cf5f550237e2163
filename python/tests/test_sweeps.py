"""Flights that are simulated in other processes."""

import gc
import os
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import joblib
import mc_swarm
import numpy as np
import pytest
from distributed import Client

FLY = partial(mc_swarm.simulate, mc_swarm.Scenario((-1, -1, 0), (1, 1, 2), [mc_swarm.Agent((0, 0, 1), (1, 0, 1))]))
SPEEDS = (0.5, 1.0)


def with_futures():
    with ProcessPoolExecutor(2) as pool:
        return [job.result() for job in [pool.submit(FLY, max_vel=speed) for speed in SPEEDS]]


def with_joblib():
    return joblib.Parallel(2)(joblib.delayed(FLY)(max_vel=speed) for speed in SPEEDS)


def with_dask():
    with Client(n_workers=1, host="127.0.0.1", dashboard_address=None, worker_dashboard_address="127.0.0.1:0") as client:
        return client.gather([client.submit(FLY, max_vel=speed) for speed in SPEEDS])


@pytest.mark.parametrize("sweep", [with_futures, with_joblib, with_dask])
def test_a_flight_outlives_its_worker(sweep, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flights = sweep()
    for flight, speed in zip(flights, SPEEDS, strict=True):
        assert np.array_equal(flight.positions, FLY(max_vel=speed).positions)
    flights[0].export("show", "skybrush")
    folder = flights[0].folder
    del flights, flight
    gc.collect()
    assert not folder.exists() and os.listdir("show") == ["skybrush.zip"]
