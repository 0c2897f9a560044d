"""Replace a running trajectory without a stop or a step.

The controller drops the old trajectory when a new one arrives, and leads in to its first point
with one quintic, from the measured position and velocity and with no acceleration. So the first
point that is sent lies a little ahead, and that lead-in is checked like any other segment.
"""

import numpy as np

from ekmp_ros.constraints.imposed import Imposed
from ekmp_ros.constraints.joint import RobotLimits
from ekmp_ros.execution.course import Course
from ekmp_ros.planning.check import violations
from ekmp_ros.trajectory import Trajectory, joined, knots

# s. A long lead-in absorbs an error in timing most gently; a short one stays nearest the plan.
LEADS = (0.25, 0.15, 0.08)


def spliced(
    old: Course, now: float, splice: float, new: Trajectory, latency: float
) -> Course | None:
    """Return a checked course that follows `old` until `splice` and then `new`, or None.

    Args:
        old: The running course, with the present scene.
        now: Its time at which the result will be sent, s.
        splice: Its time at which `new` begins, s.
        new: The replanned rest.
        latency: How much earlier or later than `now` the arm may be on arrival, s.
    """
    # Taking the arm to be late makes any error a pause, never a burst of speed.
    begin = max(now - latency, 0.0)
    before = old.trajectory.times < splice - 0.01
    whole = joined(
        new.joint_names,
        (old.trajectory.times[before], knots(old.trajectory).at(before)),
        (new.times + splice, knots(new)),
    )
    job = old.rest(begin)
    for lead in LEADS:
        first = min(int(np.searchsorted(whole.times, now + lead)), len(whole.times) - 1)
        late, early = (_lead_in(whole, time, begin, first) for time in (begin, now + latency))
        course = Course(job, late)
        limits = Imposed(RobotLimits(), job.robot, 0, early.times[1], "its limit")
        opening = joined(early.joint_names, (early.times[:2], knots(early).at(slice(2))))
        if not violations(opening, [limits], job.collision) and not course.violations():
            return course
    return None


def _lead_in(whole: Trajectory, time: float, zero: float, first: int) -> Trajectory:
    """Return what the controller makes of the points from `first` on, with the arm at `time`."""
    state = whole(time)
    start = state._replace(acceleration=np.zeros_like(state.acceleration))
    rest = slice(first, None)
    return joined(
        whole.joint_names, (0.0, start), (whole.times[rest] - zero, knots(whole).at(rest))
    )
