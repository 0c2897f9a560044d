"""The planner alone, for a robot that is already up."""

from typing import Any

from ekmp_ros.nodes import launching
from launch import LaunchDescription


def actions(arguments: launching.Arguments) -> list[Any]:
    """Return the nodes."""
    sim_time = arguments["use_sim_time"] == "true"
    planner = launching.planner(arguments, {"use_sim_time": sim_time})
    return [planner, *launching.rviz(arguments, sim_time=sim_time)]


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments."""
    own = [
        launching.GRIPPER,
        launching.argument("prefix", "", "Of the Gen3's joint and link names."),
        launching.argument("use_sim_time", "false", "Whether to follow /clock.", launching.BOOLEAN),
    ]
    return launching.description(own, {}, actions, rviz=False)
