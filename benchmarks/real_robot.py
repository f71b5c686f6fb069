"""Times the fit to the real robot of docs/validation.md beside that of an earlier commit.

scripts/env python benchmarks/real_robot.py TRAIN VALIDATION [COMMIT]

Each version fits its own `docs/examples/continuum.yaml`, in a process of its own.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from beside import ROOT, install
from report import Row, print_table

RELEASE = "e853c40"
MODEL = "docs/examples/continuum.yaml"
FIT = """
import sys
from rolling_joint_ros import calibrate

model, train, validation = sys.argv[1:]
groups = ["tracker", "routing", "backlash", "preload", "joint_stiffness"]
mapping = {"displacement": "servo_*:mm", "tip": "tip_*:mm"}
found = calibrate(model, train, groups, validate=validation, mapping=mapping)
print(1e3 * found.error_held_out, 1e3 * found.error_validation)
"""


def fit(site: Path, model: Path, logs: list[Path]) -> list[float]:
    """Return the seconds, and the held-out and validation errors of one coordinate (mm)."""
    command, began = [sys.executable, "-c", FIT, model, *logs], time.perf_counter()
    errors = subprocess.check_output(command, cwd=site, env=os.environ | {"PYTHONPATH": str(site)})
    return [time.perf_counter() - began, *map(float, errors.split())]


def main(train: str, validation: str, commit: str = RELEASE) -> None:
    logs = [Path(train).resolve(), Path(validation).resolve()]
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder, "model.yaml")
        model.write_bytes(subprocess.check_output(["git", "show", f"{commit}:{MODEL}"], cwd=ROOT))
        then = fit(install(commit, Path(folder)), model, logs)
    now = fit(ROOT, ROOT / MODEL, logs)
    print_table(
        [
            Row(f"Time, today / {commit}", now[0], then[0], "s", at_most=0.25),
            Row("Error on held-out rows", now[1], then[1], "mm", at_most=1.0),
            Row("Error on the validation log", now[2], then[2], "mm", at_most=1.0),
        ]
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
