"""The farthest point of one small polytope in each of many directions."""

import numpy as np

from feedermarket.solver.numerics.arrays import Floats


def farthest(rows: Floats, room: Floats, directions: Floats) -> Floats:
    """For each direction c, an x that makes c·x greatest with rows·x ≤ room. NaN where there is no greatest.

    No room is below 0, and no direction is 0. Most directions share a corner, so few programs are solved.
    """
    if rows.shape[1] == 1:
        slope = rows[:, 0]
        top = (room[slope > 0] / slope[slope > 0]).min(initial=np.inf)
        bottom = (room[slope < 0] / slope[slope < 0]).max(initial=-np.inf)
        ends = np.where(directions > 0, top, bottom)
        return np.where(np.isfinite(ends), ends, np.nan)
    from scipy.optimize import linprog, nnls

    unit = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    _, first, original = np.unique(unit.round(9), axis=0, return_index=True, return_inverse=True)
    points = np.full((len(first), rows.shape[1]), np.nan)
    corners: list[tuple[Floats, Floats]] = []
    for k, direction in enumerate(unit[first]):
        # A corner is the farthest in every direction that lies between the normals of its faces.
        known = (point for point, normals in reversed(corners) if nnls(normals, direction)[1] < 1e-8)
        if (point := next(known, None)) is not None:
            points[k] = point
        elif (best := linprog(-direction, rows, room, bounds=(None, None))).success:
            points[k] = best.x
            if (tight := best.slack <= 1e-9 * (1 + room)).any():
                corners.append((best.x, rows[tight].T))
    return points[original.ravel()]
