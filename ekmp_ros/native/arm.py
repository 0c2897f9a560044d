"""A chain and its spheres in the kernel's layout (arm.hpp)."""

import ctypes
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ekmp_ros.native.library import kernel, pack_poses

_PART_RADIUS = 0.1  # m; smaller parts reject more in the broad phase, but there are more of them


class _Layout(ctypes.Structure):
    _fields_ = [(f"count_{i}", ctypes.c_int) for i in range(4)] + [
        (f"array_{i}", ctypes.c_void_p) for i in range(8)
    ]


class ToolPoses(NamedTuple):
    """The tool at n configurations, in the base frame."""

    position: np.ndarray  # (n, 3) m
    rotation: np.ndarray  # (n, 3, 3)
    jacobian: np.ndarray  # (n, 6, dof), linear rows first


class NativeArm:
    """Holds the arrays that the kernel reads.

    Args:
        placements: (dof, 4, 4) each joint's frame in the body before it. Joints act along z.
        slides: (dof,) true for prismatic joints.
        strokes: (dof,) the furthest that each prismatic joint extends, m.
        tool: (4, 4) the tool in the last body.
        spheres: (count, 4) centres in their body's frame and radii, m.
        bodies: (count,) the body of each sphere; 0 is the fixed base.
        pairs: (inner body, outer body) -> overlap of their spheres that is no contact, m.
    """

    def __init__(
        self,
        placements: np.ndarray,
        slides: np.ndarray,
        strokes: np.ndarray,
        tool: np.ndarray,
        spheres: np.ndarray,
        bodies: np.ndarray,
        pairs: Mapping[tuple[int, int], float],
    ) -> None:
        self.dof = len(placements)
        self._slides = slides
        self._lengths = np.linalg.norm(placements[:, :3, 3], axis=1) + strokes
        groups = [
            group
            for body in np.unique(bodies)
            for group in _clusters(spheres, np.flatnonzero(bodies == body))
        ]
        self.order = np.concatenate([np.zeros(0, int), *groups])
        """The caller's index of each of the kernel's spheres."""
        owners = [int(bodies[group[0]]) for group in groups]
        ends = np.cumsum([0, *map(len, groups)])
        part_pairs = [
            (inner, outer)
            for inner, first in enumerate(owners)
            for outer, second in enumerate(owners)
            if (first, second) in pairs
        ]
        self.tool_levers = self._levers(self.dof, tool[None, :3, 3])
        """(dof,) the most that the tool moves per unit of each joint."""
        self._arrays = [
            np.ascontiguousarray(array, kind)
            for array, kind in (
                (np.column_stack([pack_poses(placements), slides]), float),
                (pack_poses(tool[None]), float),
                (spheres[self.order], float),
                (np.column_stack([owners, ends[:-1], ends[1:]]), np.intc),
                ([_bound(spheres[group]) for group in groups], float),
                ([self._levers(bodies[g[0]], spheres[g, :3]) for g in groups], float),
                (part_pairs, np.intc),
                ([pairs[owners[inner], owners[outer]] for inner, outer in part_pairs], float),
            )
        ]
        counts = (self.dof, len(spheres), len(groups), len(part_pairs))
        self._layout = _Layout(*counts, *(array.ctypes.data for array in self._arrays))
        self.address = ctypes.addressof(self._layout)

    def configurations(self, q: np.ndarray) -> np.ndarray:
        """Return q as contiguous (n, dof) doubles, which is all that the kernel may be given."""
        q = np.ascontiguousarray(q, float)
        if q.shape[-1:] != (self.dof,):
            raise ValueError(f"expected {self.dof} joint values a row, got shape {q.shape}")
        return q.reshape(-1, self.dof)

    def tool(self, q: np.ndarray) -> ToolPoses:
        """Return the tool's pose and Jacobian at (n, dof) configurations."""
        q = self.configurations(q)
        poses, jacobian = np.empty((len(q), 4, 3)), np.empty((len(q), 6, self.dof))
        kernel.ekmp_tool(
            self.address, q.ctypes.data, len(q), poses.ctypes.data, jacobian.ctypes.data
        )
        return ToolPoses(poses[:, 3], poses[:, :3].transpose(0, 2, 1), jacobian)

    def frames(self, q: np.ndarray) -> np.ndarray:
        """Return (n, dof + 1, 4, 3): each body's three axes and its origin."""
        q = self.configurations(q)
        frames = np.empty((len(q), self.dof + 1, 4, 3))
        kernel.ekmp_frames(self.address, q.ctypes.data, len(q), frames.ctypes.data)
        return frames

    def _levers(self, body: int, points: np.ndarray) -> np.ndarray:
        """Bound the distance from each joint's axis to points of a body, in any configuration."""
        levers = np.zeros(self.dof)
        furthest = np.linalg.norm(points, axis=1).max()
        for joint in range(body):
            levers[joint] = self._lengths[joint + 1 : body].sum() + furthest
        if body:
            levers[body - 1] = np.linalg.norm(points[:, :2], axis=1).max()
        levers[:body][self._slides[:body]] = 1.0
        return levers


def _bound(spheres: np.ndarray) -> np.ndarray:
    """Return the centre and radius of a ball round (n, 4) spheres."""
    centres, radii = spheres[:, :3], spheres[:, 3:]
    middle = ((centres - radii).min(0) + (centres + radii).max(0)) / 2
    return np.append(middle, (np.linalg.norm(centres - middle, axis=1) + radii[:, 0]).max())


def _clusters(spheres: np.ndarray, members: np.ndarray) -> Iterator[np.ndarray]:
    """Halve a body's spheres along their longest side until each group is compact."""
    centres = spheres[members, :3]
    sides = np.ptp(centres, axis=0)
    if _bound(spheres[members])[3] <= _PART_RADIUS or sides.max() < _PART_RADIUS / 2:
        yield members
        return
    along = centres[:, sides.argmax()]
    low = along < along.min() + sides.max() / 2
    yield from _clusters(spheres, members[low])
    yield from _clusters(spheres, members[~low])
