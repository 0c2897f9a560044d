"""Cover triangles with few spheres that stick out little.

A sphere centred inside a solid, with a radius of its depth plus a tolerance, sticks out by that
tolerance at most. A greedy set cover picks among such spheres. They then grow just enough for
every piece of every triangle to lie whole in one of them.
"""

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

TOLERANCE = 0.0115  # m, before the last growth; more for solids too large for the grid
_PITCH = 0.004  # m
_VOXELS = 400_000
_CANDIDATES = 6_000
_TARGETS = 12_000


def cover(triangles: np.ndarray, tolerance: float = TOLERANCE) -> np.ndarray:
    """Return (m, 4) centres and radii of spheres that hold (n, 3, 3) triangles and their inside."""
    sides = np.ptp(triangles.reshape(-1, 3), axis=0)
    pitch = max(_PITCH, (np.prod(sides + 4 * _PITCH) / _VOXELS) ** (1 / 3), sides.max() / 200)
    tolerance *= pitch / _PITCH
    pieces = _subdivided(triangles, pitch)
    corners = pieces.reshape(-1, 3)
    origin = corners.min(0) - 2.5 * pitch
    cells = tuple(np.round((corners - origin) / pitch).astype(int).T)
    shell = np.zeros(np.ceil(sides / pitch).astype(int) + 6, bool)
    shell[cells] = True
    solid = ndimage.binary_fill_holes(ndimage.binary_closing(shell) | shell)
    outer = ndimage.binary_dilation(~solid, np.ones((3, 3, 3)))
    skin = corners[outer[cells]]
    inside = np.argwhere(solid & ~outer) * pitch + origin

    random = np.random.default_rng(0)
    depths = cKDTree(_thinned(skin, pitch / 3)).query(inside)[0] if len(inside) else np.zeros(0)
    # Deep centres cover most, but rims need shallow ones too.
    picked = np.argsort(random.exponential(size=len(inside)) / depths)[:_CANDIDATES]
    candidates = np.column_stack([inside[picked], depths[picked] + tolerance])
    surface = _thinned(skin, pitch)
    targets = np.vstack([random.permutation(surface)[:_TARGETS], _thinned(inside, 3 * pitch)])
    on_wall = _thinned(surface, 1.5 * pitch)  # a thin wall has no inside to hold a centre
    on_wall = random.permutation(on_wall)[:_CANDIDATES]
    candidates = np.vstack([candidates, np.insert(on_wall, 3, tolerance, axis=1)])
    return _grown(_greedy(candidates, targets), pieces)


def _subdivided(triangles: np.ndarray, edge: float) -> np.ndarray:
    """Halve triangles across their longest edge until no edge is longer than `edge`."""
    done = []
    while len(triangles):
        lengths = np.linalg.norm(triangles - np.roll(triangles, -1, axis=1), axis=2)
        large = lengths.max(1) > edge
        done.append(triangles[~large])
        order = (lengths[large].argmax(1)[:, None] + np.arange(3)) % 3
        a, b, c = np.take_along_axis(triangles[large], order[..., None], 1).transpose(1, 0, 2)
        middle = (a + b) / 2
        triangles = np.vstack([np.stack([a, middle, c], 1), np.stack([middle, b, c], 1)])
    return np.vstack(done)


def _thinned(points: np.ndarray, pitch: float) -> np.ndarray:
    """Keep one point in each cell of a grid."""
    keys = np.floor(points / pitch).astype(np.int64) @ np.array([1, 2**20, 2**40])
    return points[np.unique(keys, return_index=True)[1]]


def _greedy(candidates: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Return few candidates that hold the targets, serving the hardest target first."""
    holds = np.zeros((len(candidates), len(targets)), bool)
    for first in range(0, len(candidates), 200):
        block = candidates[first : first + 200]
        holds[first : first + 200] = cdist(block[:, :3], targets) <= block[:, 3:]
    options = holds.sum(0)
    waiting, chosen = options > 0, []
    while waiting.any():
        left = np.flatnonzero(waiting)
        able = np.flatnonzero(holds[:, left[options[left].argmin()]])
        chosen.append(able[(holds[np.ix_(able, left)] @ (1 / options[left])).argmax()])
        waiting &= ~holds[chosen[-1]]
    held = holds[chosen].sum(0)
    for index in list(chosen):
        if held[holds[index]].min() > 1:
            held -= holds[index]
            chosen.remove(index)
    return candidates[chosen]


def _grown(spheres: np.ndarray, pieces: np.ndarray) -> np.ndarray:
    growth = np.zeros(len(spheres))
    for first in range(0, len(pieces), 5_000):
        block = pieces[first : first + 5_000]
        furthest = cdist(block.reshape(-1, 3), spheres[:, :3]).reshape(len(block), 3, -1).max(1)
        excess = furthest - spheres[:, 3]
        np.maximum.at(growth, excess.argmin(1), excess.min(1))
    return np.column_stack([spheres[:, :3], spheres[:, 3] + growth])
