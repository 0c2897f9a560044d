"""Time the sqp and paper methods, SciPy's SLSQP and roboplan side by side.

    python -m benchmarks.planning --generate 10
    python -m benchmarks.planning --set TAKES REQUESTS [--set TAKES REQUESTS ...]

A request's family is its file name up to the first underscore.
"""

import argparse
import platform
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks import problems, slsqp
from benchmarks.rrt import Rrt
from ekmp_ros import (
    EkmpError,
    Planner,
    Request,
    Skill,
    generated_demonstrations,
    learn,
    load_demonstration,
    load_request,
)

Outcome = tuple[bool, float] | None  # solved, and seconds; None if the request does not apply
_PLANNERS = ("sqp", "paper", "slsqp", "roboplan")


def main() -> None:
    """Print a Markdown table, with a row for each family and planner."""
    options = _arguments()
    planner = Planner()
    contenders = _contenders(planner, options)
    outcomes = defaultdict(list)
    with tempfile.TemporaryDirectory() as scratch:
        for skill, folder in _sets(planner, options, Path(scratch)):
            seen: dict[str, int] = defaultdict(int)
            for file in sorted(folder.glob("*.yaml")):
                family, request = file.stem.split("_")[0], load_request(file)
                print(f"\r{file}\033[K", end="", file=sys.stderr)
                seen[family] += 1
                for name, plan in contenders.items():
                    wanted = name != "slsqp" or (
                        family in problems.FAMILIES and seen[family] <= options.slsqp
                    )
                    if wanted and (outcome := plan(skill, request)) is not None:
                        outcomes[family, name].append(outcome)
    print(f"\n{platform.platform()}, Python {platform.python_version()}, NumPy {np.__version__}\n")
    print("| Family | Planner | Solved | Median, ms | p95, ms | Slowest, ms |\n" + "|---" * 6 + "|")
    for (family, name), rows in outcomes.items():
        solved, seconds = np.transpose(rows)
        times = " | ".join(f"{1e3 * x:.1f}" for x in np.percentile(seconds, [50, 95, 100]))
        print(f"| {family} | {name} | {solved.sum():.0f}/{len(rows)} | {times} |")


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    add = parser.add_argument
    add("--set", nargs=2, type=Path, action="append", default=[], metavar=("TAKES", "REQUESTS"),
        help="a folder of CSV takes, and one of YAML requests")  # fmt: skip
    add("--generate", type=int, metavar="N", help="make N requests a family instead of reading any")
    add("--seed", type=int, default=0)
    add("--planners", nargs="+", choices=_PLANNERS, default=_PLANNERS)
    add("--slsqp", type=int, default=1, metavar="N", help="requests a family and set for SLSQP")
    add("--roboplan-urdf", type=Path, help="Kinova's URDF, for its meshes; by default our visuals")
    return parser.parse_args()


def _sets(planner: Planner, options: argparse.Namespace, scratch: Path) -> list[tuple[Skill, Path]]:
    sets = [
        (learn([load_demonstration(file) for file in sorted(takes.glob("*.csv"))]), requests)
        for takes, requests in options.set
    ]
    if sets and not options.generate:
        return sets
    skills = [skill for skill, _ in sets] or [learn(generated_demonstrations())]
    sets = [(skill, scratch / str(index)) for index, skill in enumerate(skills)]
    for skill, folder in sets:
        problems.generate(skill, planner.robot, options.generate or 10, folder, options.seed)
    return sets


def _contenders(
    planner: Planner, options: argparse.Namespace
) -> dict[str, Callable[[Skill, Request], Outcome]]:
    def ours(skill: Skill, request: Request, method: str) -> Outcome:
        result = planner.plan(skill, replace(request, method=method))
        return bool(result), result.planning_time

    contenders: dict[str, Callable[[Skill, Request], Outcome]] = {
        "sqp": lambda skill, request: ours(skill, request, "sqp"),
        "paper": lambda skill, request: ours(skill, request, "paper"),
        "slsqp": lambda skill, request: slsqp.plan(skill, planner.robot, request),
    }
    if "roboplan" in options.planners:
        try:
            rrt = Rrt(planner.robot, options.roboplan_urdf)
            contenders["roboplan"] = lambda _, request: rrt.plan(request)
        except ImportError:
            print(
                "leaving roboplan out; to include it: ./run pip install roboplan", file=sys.stderr
            )
    return {name: plan for name, plan in contenders.items() if name in options.planners}


if __name__ == "__main__":
    try:
        main()
    except EkmpError as error:
        sys.exit(str(error))
