"""Hard constraints: one file for each family."""

from ekmp_ros.constraints.base import Constraint
from ekmp_ros.constraints.function import FunctionConstraint
from ekmp_ros.constraints.joint import JointLimits, JointLinear
from ekmp_ros.constraints.tool_attitude import ToolOrientation, ToolTilt
from ekmp_ros.constraints.tool_flat import ToolHalfSpace, ToolLine, ToolPlane
from ekmp_ros.constraints.tool_region import ToolInBox, ToolInSphere
from ekmp_ros.constraints.tool_speed import ToolSpeed

KINDS: dict[str, type[Constraint]] = {
    kind.kind: kind
    for kind in (
        JointLimits,
        JointLinear,
        ToolHalfSpace,
        ToolInBox,
        ToolInSphere,
        ToolLine,
        ToolOrientation,
        ToolPlane,
        ToolSpeed,
        ToolTilt,
    )
}
"""The constraints that files and goals can name, by their `type`."""

__all__ = [
    "Constraint",
    "FunctionConstraint",
    "JointLimits",
    "JointLinear",
    "ToolHalfSpace",
    "ToolInBox",
    "ToolInSphere",
    "ToolLine",
    "ToolOrientation",
    "ToolPlane",
    "ToolSpeed",
    "ToolTilt",
]
