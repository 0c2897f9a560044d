"""Align takes in time, by dynamic time warping."""

import numpy as np
from scipy import ndimage
from scipy.spatial.distance import cdist

from ekmp_ros.learning.preparation import resampled

_POINTS = 160
_ROUNDS = 3
_FASTEST = 3  # a take may advance by this many samples while the template advances by one
_STIFFNESS = 0.05  # cost of leaving a take's own pace, against the usual cost of a match
_SMOOTHING = 0.03  # of the warps, in phase


def align(takes: list[np.ndarray], count: int) -> np.ndarray:
    """Return (takes, count, dof): evenly sampled takes, warped onto one phase.

    The warps average to none, so that the result keeps the demonstrated rhythm.
    """
    phases = np.linspace(0, 1, _POINTS)
    warps = np.tile(phases, (len(takes), 1))
    if len(takes) > 1:
        # Takes are matched by shape: one that was shown a little to the side is not late.
        centred = (take - (take.min(0) + take.max(0)) / 2 for take in takes)
        shapes = np.array([resampled(take, phases) for take in centred])
        template = shapes[np.linalg.norm(shapes - shapes.mean(0), axis=(1, 2)).argmin()]
        for _ in range(_ROUNDS):
            warps = _warps(template, shapes)
            average = warps.mean(0)
            warps = np.array([np.interp(phases, average, warp) for warp in warps])
            template = np.mean([resampled(*pair) for pair in zip(shapes, warps, strict=True)], 0)
    places = resampled(warps.T, np.linspace(0, 1, count)).T
    return np.array([resampled(*pair) for pair in zip(takes, places, strict=True)])


def _warps(template: np.ndarray, shapes: np.ndarray) -> np.ndarray:
    """Return (takes, points): the place in each take that matches each point of the template."""
    costs = np.array([cdist(template, shape) for shape in shapes]).transpose(1, 0, 2)
    advances = np.arange(_FASTEST + 1)
    penalty = _STIFFNESS * costs.mean() * np.abs(advances - 1)[:, None, None]
    total = np.full((len(shapes), _FASTEST + _POINTS), np.inf)
    total[:, _FASTEST] = 0
    taken = np.zeros(costs.shape, int)
    for point in range(1, _POINTS):
        options = np.array([total[:, _FASTEST - k :][:, :_POINTS] for k in advances]) + penalty
        taken[point] = options.argmin(0)
        total[:, _FASTEST:] = options.min(0) + costs[point]
    path = np.full((_POINTS, len(shapes)), _POINTS - 1)
    for point in range(_POINTS - 1, 0, -1):
        path[point - 1] = path[point] - taken[point, np.arange(len(shapes)), path[point]]
    # Smoothing the lag as an odd function about each end keeps the ends where they are.
    phases = np.linspace(0, 1, _POINTS)
    lag = np.pad(path.T / (_POINTS - 1) - phases, ((0, 0), (40, 40)), "reflect", reflect_type="odd")
    return phases + ndimage.gaussian_filter1d(lag, _SMOOTHING * _POINTS, axis=1)[:, 40:-40]
