"""The kinds of figure that the paper draws, for both of its experiments."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.patches import Ellipse

from ekmp_ros import Result, Skill


def gmm_and_gmr(axes: Any, skill: Skill, joint: int, duration: float) -> None:
    """Draw the aligned takes, the mixture's components and the regression of one joint."""
    phases = np.linspace(0, 1, skill.aligned.shape[1])
    axes.plot(phases * duration, skill.aligned[:, :, joint].T, color="0.6", lw=0.7)
    columns, scale = [0, 1 + joint], np.array([duration, 1.0])
    for mean, covariance in zip(skill.mixture.means, skill.mixture.covariances, strict=True):
        values, vectors = np.linalg.eigh(
            covariance[np.ix_(columns, columns)] * np.outer(scale, scale)
        )
        angle = np.degrees(np.arctan2(vectors[1, 0], vectors[0, 0]))
        axes.add_patch(
            Ellipse(
                mean[columns] * scale, *(3 * np.sqrt(values)), angle=angle, color="g", alpha=0.2
            )
        )
    mean, covariance = skill.mixture.regress(phases)
    spread = np.sqrt(covariance[:, joint, joint])
    band = mean[:, joint] - spread, mean[:, joint] + spread
    axes.fill_between(phases * duration, *band, color="r", alpha=0.2)
    axes.plot(phases * duration, mean[:, joint], "r")
    axes.set(title="GMM (green) and GMR (red)", xlabel="time (s)", ylabel=skill.joint_names[joint])


def iterations(axes: Any, result: Result, curve: Callable[[Any], Any]) -> None:
    """Draw curve(iteration) for each iteration, from light to dark."""
    shades = colormaps["Blues"](np.linspace(0.25, 1, len(result.iterations)))
    for step, shade in zip(result.iterations, shades, strict=True):
        axes.plot(*curve(step), color=shade, lw=1.2)


def obstacle_costs(
    result: Result, gaps: Callable[[np.ndarray], np.ndarray], reach: float
) -> list[float]:
    """Return the paper's U_obs at each iteration, given the gaps at (n, dof) positions."""
    distances = (gaps(step.states.position) for step in result.iterations)
    return [
        ((np.clip(d, 0, reach) - reach) ** 2 / (2 * reach) - np.minimum(d, 0)).sum()
        for d in distances
    ]


def cost_by_iteration(axes: Any, costs: list[float]) -> None:
    """Draw the obstacle cost."""
    axes.plot(costs, "o-", ms=3)
    axes.set(title="obstacle cost", xlabel="iteration", ylim=(0, None))


def velocity_against_derivative(axes: Any, result: Result) -> float:
    """Draw the velocities over differences of the positions, and return their largest gap."""
    times = np.linspace(0, result.trajectory.duration, 4001)
    position, velocity, _ = result.trajectory(times)
    derivative = np.gradient(position, times, axis=0, edge_order=2)
    axes.plot(times, velocity, lw=2.5, alpha=0.6)
    axes.plot(times, derivative, "k--", lw=0.8)
    axes.set(title="velocity, and d/dt of position (dashed)", xlabel="time (s)")
    return float(np.abs(velocity - derivative).max())


def summary(
    name: str, result: Result, costs: list[float], gaps: Callable[[np.ndarray], Any], error: float
) -> str:
    """Return one line on a run, with the figures that the paper's claims are about."""
    clear = next(
        i for i, step in enumerate(result.iterations) if gaps(step.states.position).min() > 0
    )
    return (
        f"{name}: SUCCESS after {len(costs) - 1} iterations, first clear of the obstacle after "
        f"{clear}; obstacle cost {costs[0]:.3g} -> {costs[-1]:.3g}; "
        f"velocity within {error:.1e} of the derivative"
    )
