"""The helpers of `crazyflie_py.util`."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._moves import Array

# Ellipsoids that only graze each other do not count.
_COLLIDING_RADII = 1.97
# Each point has this many cubes of the least distance to lie in.
_ROOM = 1.25


def check_ellipsoid_collisions(positions: ArrayLike, radii: ArrayLike) -> NDArray[np.bool_]:
    """For each of these centres, whether its ellipsoid overlaps another's."""
    spheres = np.divide(positions, radii)
    are_near = np.linalg.norm(spheres[:, None] - spheres, axis=2) < _COLLIDING_RADII
    np.fill_diagonal(are_near, False)
    return np.asarray(are_near.any(axis=1))


def poisson_disk_sample(n: int, dim: int, mindist: float) -> Array:
    """Random points in a cube round the origin, no two of them nearer than `mindist`."""
    half_side = (_ROOM * n) ** (1 / dim) * mindist / 2
    points = np.empty((0, dim))
    misses = 0
    while len(points) < n:
        point = np.random.uniform(-half_side, half_side, dim)
        if np.all(np.linalg.norm(points - point, axis=1) >= mindist):
            points = np.vstack([points, point])
        elif (misses := misses + 1) % (100 * n) == 0:
            # The first points can leave no room for the last.
            half_side *= 1.05
    return points
