"""Shows that the time to read a drawing grows linearly with its vertices.

scripts/env python benchmarks/drawings.py
"""

import shutil
import tempfile
import time
from pathlib import Path

import ezdxf
import numpy as np
from report import Row, print_table

from rolling_joint_ros import mechanism_from_dict


def seconds_for(vertices: int, path: Path) -> float:
    angles, document = np.linspace(-0.7, 0.7, vertices), ezdxf.new(units=4)
    document.modelspace().add_lwpolyline(15 * np.column_stack([np.sin(angles), np.cos(angles)]))
    document.saveas(path)
    # A file that has been read is kept, so each try has a copy of its own.
    return min(
        seconds_to_read(shutil.copy(path, path.with_stem(f"{vertices}_{k}"))) for k in range(3)
    )


def seconds_to_read(path: Path) -> float:
    holes = {"holes": {"a": 0.0}, "range": [-8, 8]}
    parent = {"type": "flat", "origin": [0, 0], **holes}
    child = {"type": "points", "file": str(path), "origin": [0, 15], **holes}
    keys = {"length_unit": "mm", "chain": ["a", "a"], "tendon_names": ["a"]}
    began = time.process_time()
    mechanism_from_dict(keys | {"links": {"a": {"parent": parent, "child": child}}})
    return time.process_time() - began


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        _, few, many = (seconds_for(n, Path(folder, f"{n}.dxf")) for n in (100, 19_000, 76_000))
    print_table([Row("76,000 / 19,000 vertices", many, few, "s", at_most=4.8)])
