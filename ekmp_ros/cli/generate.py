"""`ekmp generate`: write the generated Gen3 takes as CSV files."""

from argparse import Namespace
from pathlib import Path

import numpy as np

from ekmp_ros.cli.console import SUCCESS
from ekmp_ros.formats.result_file import save_table
from ekmp_ros.learning.generated import generated_demonstrations


def run(options: Namespace) -> int:
    """Write one file for each take."""
    for index, take in enumerate(generated_demonstrations()):
        path = Path(options.output) / f"generated_{index}.csv"
        table = np.column_stack([take.times, take.positions]).round(6)
        save_table(["time", *take.joint_names], table, path)
        print(path)
    return SUCCESS
