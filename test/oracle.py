"""Judge trajectories with Pinocchio, its collision library and SciPy, and none of our own maths."""

import numpy as np
import pinocchio as pin
from scipy.interpolate import BPoly
from scipy.spatial.transform import Rotation

from ekmp_ros import constraints as c
from ekmp_ros.robot import gen3

try:
    import coal
except ImportError:
    import hppfcl as coal

POSITION = np.array([np.inf, 2.24, np.inf, 2.57, np.inf, 2.09, np.inf])
VELOCITY = np.array([1.3963] * 4 + [1.2218] * 3)
ACCELERATION = np.array([5.2] * 4 + [10.0] * 3)
SELF_PAIRS = [(0, 5), (0, 6), (0, 7), (1, 6), (1, 7), (2, 6), (2, 7)]
SLACK = 1e-6


def curve(trajectory):
    """Return the quintic through a trajectory's points, to call with times and an order."""
    states = np.stack([trajectory.positions, trajectory.velocities, trajectory.accelerations], 1)
    return BPoly.from_derivatives(trajectory.times, states)


def rotation(xyzw):
    return Rotation.from_quat(list(xyzw)).as_matrix()


def solid(obstacle):
    if obstacle.shape == "sphere":
        shape = coal.Sphere(obstacle.radius)
    elif obstacle.shape == "box":
        shape = coal.Box(*obstacle.size)
    else:
        shape = coal.Cylinder(obstacle.radius, obstacle.height)
    return shape, pin.SE3(rotation(obstacle.orientation), np.array(obstacle.position))


class Oracle:
    def __init__(self, urdf=gen3.FOLDER / "gen3.urdf", tool="end_effector_link", packages=()):
        self.model = pin.buildModelFromUrdf(str(urdf))
        self.data = self.model.createData()
        folders = [str(folder) for folder in (urdf.parent, *packages)]
        self.links = pin.buildGeomFromUrdf(
            self.model, str(urdf), pin.COLLISION, package_dirs=folders
        )
        self.frame = self.model.getFrameId(tool)

    def packed(self, q):
        step = np.zeros(self.model.nv)
        step[: len(q)] = q
        return pin.integrate(self.model, pin.neutral(self.model), step)

    def tool(self, q):
        pin.framesForwardKinematics(self.model, self.data, self.packed(q))
        return self.data.oMf[self.frame].copy()

    def jacobian(self, q):
        frame = self.frame, pin.LOCAL_WORLD_ALIGNED
        return pin.computeFrameJacobian(self.model, self.data, self.packed(q), *frame)[:, : len(q)]

    def collides(self, path, obstacles, self_pairs=()):
        scene = self.links.copy()
        joints = [item.parentJoint for item in scene.geometryObjects]
        for first, a in enumerate(joints):
            for second, b in enumerate(joints):
                if (a, b) in self_pairs:
                    scene.addCollisionPair(pin.CollisionPair(first, second))
        for obstacle in obstacles:
            item = pin.GeometryObject(self.links.geometryObjects[0])
            item.geometry, item.placement = solid(obstacle)
            item.parentJoint = 0
            index = scene.addGeometryObject(item)
            for link in range(len(joints)):
                scene.addCollisionPair(pin.CollisionPair(link, index))
        state = scene.createData()
        return any(
            pin.computeCollisions(self.model, self.data, scene, state, self.packed(q), True)
            for q in path
        )

    def slack(self, item, q, v, a):
        """Return by how much one state keeps a constraint."""
        pose = self.tool(q)
        p, r = pose.translation, pose.rotation
        match item:
            case c.ToolHalfSpace():
                return item.normal @ p - item.offset
            case c.ToolPlane():
                return item.tolerance - abs(item.normal @ p - item.offset) / np.linalg.norm(
                    item.normal
                )
            case c.ToolLine():
                return item.tolerance - np.linalg.norm(np.cross(p - item.position, item.direction))
            case c.ToolInSphere():
                return item.radius - np.linalg.norm(p - item.position)
            case c.ToolInBox():
                return (
                    item.size / 2 - abs(rotation(item.orientation).T @ (p - item.position))
                ).min()
            case c.ToolTilt():
                return item.max_angle - np.arccos(np.clip(item.direction @ r @ item.axis, -1, 1))
            case c.ToolOrientation():
                return item.max_angle - np.linalg.norm(pin.log3(r.T @ rotation(item.orientation)))
            case c.ToolSpeed():
                return item.max_speed - np.linalg.norm(self.jacobian(q)[:3] @ v)
            case c.JointLimits():
                j = int(item.joint[-1]) - 1
                pairs = (item.lower, -q[j], -1), (item.upper, q[j], 1)
                pairs += (item.max_speed, abs(v[j]), 1), (item.max_acceleration, abs(a[j]), 1)
                return min(sign * bound - x for bound, x, sign in pairs if bound is not None)
            case c.JointLinear():
                terms = (item.position_weights, q), (item.velocity_weights, v)
                value = sum(weights @ x for weights, x in terms if weights is not None)
                bounds = (item.lower, -1), (item.upper, 1)
                room = item.tolerance * (item.lower == item.upper)
                return room + min(sign * (b - value) for b, sign in bounds if b is not None)
        return item.tolerance - abs(item.function(q, v)) if item.equality else item.function(q, v)

    def verify(self, request, trajectory, step=0.01):
        """Assert that a Gen3's trajectory does all that a request asks."""
        motion, end = curve(trajectory), trajectory.duration
        times = np.append(np.arange(0, end, step), end)
        assert trajectory.times[0] == 0
        assert end == (request.duration or end)
        for order, limit in enumerate((POSITION, VELOCITY, ACCELERATION)):
            assert (np.abs(motion(np.linspace(0, end, 5000), order)) <= limit + SLACK).all()
        if request.start.position is not None:
            assert np.array_equal(trajectory.positions[0], request.start.position)
        for waypoint, row in ((request.start, 0), (request.goal, -1)):
            assert (
                trajectory.velocities[row]
                == (0 if waypoint.velocity is None else waypoint.velocity)
            ).all()
        vias = [
            (via.phase * end if via.time is None else via.time, via) for via in request.via_points
        ]
        for time, waypoint in [*vias, (end, request.goal)]:
            self._meets(waypoint, motion(time), motion(time, 1))
        for item in request.constraints:
            first, last = item.time or np.multiply(item.phase or (0, 1), end)
            for t in [first, *times[(times > first) & (times < last)], min(last, end)]:
                assert self.slack(item, motion(t), motion(t, 1), motion(t, 2)) >= -SLACK, (item, t)
        assert not self.collides(motion(times), request.obstacles)
        # Our own URDF's spheres make some fourteen thousand pairs.
        assert not self.collides(
            motion(times[:: 1 if self.links.ngeoms < 20 else 40]), [], SELF_PAIRS
        )

    def _meets(self, waypoint, q, v):
        pose = self.tool(q)
        if waypoint.position is not None:
            assert np.abs(np.angle(np.exp(1j * (q - waypoint.position)))).max() < 1e-4
        if waypoint.velocity is not None:
            assert np.abs(v - waypoint.velocity).max() < 1e-4
        if waypoint.tool_position is not None:
            assert np.linalg.norm(pose.translation - waypoint.tool_position) < 5e-4
        if waypoint.tool_orientation is not None:
            turn = pose.rotation.T @ rotation(waypoint.tool_orientation)
            assert np.linalg.norm(pin.log3(turn)) < 2e-3
