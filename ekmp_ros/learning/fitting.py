"""Learn a skill, choosing the number of components and the kernel width from the data."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ekmp_ros import caps
from ekmp_ros.errors import InputError, located
from ekmp_ros.learning import mixture
from ekmp_ros.learning.alignment import align
from ekmp_ros.learning.demonstration import Demonstration, in_order
from ekmp_ros.learning.preparation import Motion, in_one_turn, prepare
from ekmp_ros.learning.review import review
from ekmp_ros.learning.skill import MOST_COMPONENTS, LearningOptions, Skill
from ekmp_ros.robot.model import Robot
from ekmp_ros.solver.kernels import Kernel
from ekmp_ros.solver.kmp import Features, Kmp, Reference
from ekmp_ros.threads import single_threaded

_COMPONENTS = (8, 12, 18, 27, 40, 60, 90, 135, MOST_COMPONENTS)
_WIDTHS = 0.1 * 0.8 ** np.arange(11)  # in phase; even the widest leaves room for detours
_PRECISION = 0.01  # share of the motion's extent that a fit may miss the takes' average by
_COARSEST = 0.015  # rad; the same for a large motion
_FLOOR = 0.06  # share of the extent: the least standard deviation of a position
_FLOOR_PHASE = 0.1  # the least one of a velocity is that of a position, over this phase
_MOST_POINTS = 8_000  # given to the mixture, if each take still gets enough


def learn(
    demonstrations: Sequence[Demonstration],
    robot: Robot | None = None,
    options: LearningOptions | None = None,
) -> Skill:
    """Learn a skill from one take or many. The same input gives the same skill.

    Args:
        demonstrations: Takes of one motion, of any length and rate.
        robot: The arm that was shown the motion; the Gen3 by default.
        options: Overrides.
    """
    robot, options = robot or Robot.gen3(), options or LearningOptions()
    if not demonstrations:
        raise InputError("there are no demonstrations; give at least one")
    caps.within(len(demonstrations), caps.TAKES, "takes", "drop some")
    samples = sum(len(take.times) for take in demonstrations)
    caps.within(samples, caps.SKILL_SAMPLES, "samples in all", "drop or shorten some takes")
    labels = [take.name or f"take {index}" for index, take in enumerate(demonstrations)]
    takes, motions = [], []
    for label, take in zip(labels, demonstrations, strict=True):
        with located(label):
            takes.append(in_order(take, robot.joint_names))
            motions.append(motion_of(takes[-1], robot))
    motions = in_one_turn(motions, robot.continuous)
    duration = float(np.mean([motion.duration for motion in motions]))
    count = int(np.clip(min(duration * 60, _MOST_POINTS / len(takes)), 200, 1600))
    with single_threaded():
        aligned = align([motion.positions for motion in motions], count)
        if np.ptp(aligned.mean(0), axis=0).max() < 1e-3:
            raise InputError("the takes cancel each other out; give takes of one motion")
        gmm, kmp = _model(aligned, duration, options, angular=not robot.chain.slides.all())
        _ = kmp.whitening  # now, so that no plan pays for it
    warnings = tuple(review(labels, aligned, robot))
    parts = options, robot.continuous, aligned, gmm, kmp
    return Skill(robot.joint_names, duration, tuple(takes), warnings, *parts)


def motion_of(take: Demonstration, robot: Robot) -> Motion:
    """Return the moving part of a take, in the turn nearest to the middle of each joint's range."""
    centres = np.where(robot.continuous, 0.0, np.nan_to_num(robot.position_limits)).mean(0)
    return prepare(take, ~robot.chain.slides, centres)


def _model(
    aligned: np.ndarray, duration: float, options: LearningOptions, *, angular: bool
) -> tuple[mixture.Mixture, Kmp]:
    takes, count, dof = aligned.shape
    phases = np.linspace(0, 1, count)
    smooth = ndimage.gaussian_filter1d(aligned, 1.0, axis=1, mode="nearest")
    velocities = np.gradient(smooth, phases, axis=1)
    columns = [np.broadcast_to(phases[:, None], (takes, count, 1)), aligned, velocities]
    data = np.concatenate(columns, axis=2).reshape(takes * count, -1)

    average = smooth.mean(0)
    extent = np.ptp(average, axis=0).max()
    # Finer than the average is known, a fit would only follow noise.
    noise = np.median(np.abs(aligned - smooth).max(2)) * 2 / np.sqrt(takes)
    allowed = min(_PRECISION * extent, _COARSEST if angular else np.inf)
    allowed = max(allowed, noise, 0.2 * aligned.std(0).max(1).mean() / np.sqrt(takes))

    def close(positions: np.ndarray) -> bool:
        return bool(np.quantile(np.abs(positions - average).max(1), 0.99) <= allowed)

    def enough(components: int) -> bool:
        return close(mixture.sliced(data, components).regress(phases)[0][:, :dof])

    ladder = [components for components in _COMPONENTS if components <= count / 3]
    gmm = mixture.fitted(data, options.components or next(filter(enough, ladder), ladder[-1]))

    period = (options.period or duration) / duration if options.kernel == "periodic" else None

    def narrow_enough(width: float) -> bool:
        basis = Features(Kernel(width, period), _reference_phases(width))(phases)[0]
        centred = average - average.mean(0)
        return close(basis @ np.linalg.lstsq(basis, centred, rcond=None)[0] + average.mean(0))

    if options.kernel_width is None:
        scaled = _WIDTHS * min(1.0, period or 1.0)
        widths = [width for width in scaled if width >= max(_WIDTHS[-1], 2.5 / count)] or [
            _WIDTHS[-1]
        ]
        width = next(filter(narrow_enough, widths), widths[-1 if period is None else 0])
    else:
        width = options.kernel_width / duration
        if not 0.01 <= width <= 1:
            raise InputError(
                f"kernel_width: must be from {0.01 * duration:.3g} to {duration:.3g} s here"
            )
    mean, covariance = gmm.regress(_reference_phases(width))
    floor = np.repeat([1, 1 / _FLOOR_PHASE], dof) * _FLOOR * extent
    reference = Reference(mean, covariance + np.diag(floor**2))
    return gmm, Kmp(reference, Kernel(float(width), period), options.regularisation)


def _reference_phases(width: float) -> np.ndarray:
    return np.linspace(0, 1, max(51, int(3 / width)))
