"""Exported flights, evaluated by NumPy from the files alone."""

import subprocess
import zipfile

import numpy as np
import pytest
import tomllib
from numpy.polynomial import polynomial


def evaluate(path, times, order=0):
    rows = np.loadtxt(path, delimiter=",", skiprows=1)
    assert 2 <= len(rows) <= 31 and rows.shape[1] == 33
    starts = np.concatenate([[0], np.cumsum(rows[:-1, 0])])
    piece = np.searchsorted(starts, times, side="right") - 1
    terms = polynomial.polyder(rows[piece, 1:25].reshape(-1, 3, 8).T, order)
    return polynomial.polyval(times - starts[piece], terms, tensor=False).T


@pytest.mark.parametrize(("flags", "separation", "clearance"), [((), 0.3, 0.15), (("--vehicle", "crazyflie"), 0.24, 0.1)])
def test_an_exported_forest_keeps_its_separation_and_clearance(binary, sim, tmp_path, flags, separation, clearance):
    subprocess.run([binary, "init", tmp_path / "forest.toml", "--from", "forest", "--seed", "2"], check=True)
    out = sim(tmp_path / "forest.toml", "--plane", 1, "--effort", 0.1, *flags)
    subprocess.run([binary, "export", out], check=True)
    files = sorted((out / "export/crazyswarm").iterdir())
    end = np.loadtxt(files[0], delimiter=",", skiprows=1)[:, 0].sum()
    times = np.arange(0, end, 0.0007)
    positions = np.array([evaluate(file, times) for file in files])
    assert len(files) == 10

    gaps = [np.linalg.norm(positions[a] - positions[b], axis=1).min() for a in range(10) for b in range(a)]
    assert min(gaps) >= separation
    for box in tomllib.loads((tmp_path / "forest.toml").read_text())["world"]["obstacles"]:
        outside = np.maximum(np.abs(positions - box["centre"]) - np.array(box["size"]) / 2, 0)
        assert np.linalg.norm(outside, axis=2).min() >= clearance
    joins = np.cumsum(np.loadtxt(files[0], delimiter=",", skiprows=1)[:-1, 0])
    for order in range(4):
        before, after = (evaluate(files[0], joins + side, order) for side in (-1e-9, 1e-9))
        assert before == pytest.approx(after, abs=10.0 ** (order - 4))
    for file in files:
        for order, limits in enumerate([(1, 1, 1), (4, 4, 1.5), (19, 19, 7), (60, 60, 60)], 1):
            assert (np.abs(evaluate(file, times, order)) <= limits).all()
    assert np.abs(evaluate(files[0], times[[0, -1]], 1)).max() < 0.001

    with zipfile.ZipFile(out / "export/skybrush.zip") as show:
        assert show.namelist() == [file.name for file in files]
        rows = np.genfromtxt(show.open(files[3].name), delimiter=",", names=True)
    sampled = np.column_stack([rows["x_m"], rows["y_m"], rows["z_m"]])
    apart = np.linalg.norm(evaluate(files[3], rows["Time_msec"] / 1000) - sampled, axis=1)
    # The fit is smoothed within the documented 0.1 m, but begins and ends where the flight does.
    assert apart.max() < 0.1
    assert apart[[0, -1]].max() < 0.002
