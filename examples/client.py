"""Teach, plan, execute and cancel from a script. It MOVES THE ARM that the planner is connected to.

The arm must stand at the start of the generated sweep, as it does in demo.launch.py.
"""

import sys
import time

from ekmp_ros import Obstacle, Request, Waypoint, generated_demonstrations
from ekmp_ros.nodes.client import PlannerClient

with PlannerClient() as planner:
    planner.teach("example_sweep", *generated_demonstrations(3))

    ball = Obstacle("sphere", position=[0.6, 0, 0.43], radius=0.1)
    request = Request(goal=Waypoint(tool_position=[0.45, -0.4, 0.3]), obstacles=[ball])
    plan = planner.plan("example_sweep", request)  # RViz now shows a preview
    if not plan:
        sys.exit(f"{plan.status.name}: {plan.message}")

    motion = planner.execute(plan)
    while not motion.done and motion.progress < 0.5:
        time.sleep(0.05)
    print("half way, then:", motion.cancel().status.name)  # motion.wait() would see it through
