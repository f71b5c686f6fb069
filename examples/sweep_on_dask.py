"""The sweep of sweep.py over two dimensions, on a Dask cluster: pip install "dask[distributed]"

python sweep_on_dask.py                         # on this machine's cores
python sweep_on_dask.py tcp://scheduler:8786    # on a cluster whose workers have the package
"""

import csv
import sys
from itertools import product

import numpy as np
import sweep
from dask.distributed import Client, as_completed

from rolling_joint_ros import RollingJointError


def evaluate_all(designs: np.ndarray) -> list[tuple]:
    """One design takes milliseconds, so a task has many. One that fails keeps its row."""
    rows = []
    for design in designs.tolist():
        try:
            rows.append((*design, *sweep.evaluate(*design), ""))
        except RollingJointError as error:
            rows.append((*design, "", "", str(error)))
    return rows


if __name__ == "__main__":
    designs = np.array(list(product(np.linspace(6, 24, 10), np.linspace(0.5, 3, 6))))
    local = {"threads_per_worker": 1, "dashboard_address": None}  # Python builds each mechanism
    client = Client(sys.argv[1]) if sys.argv[1:] else Client(**local)
    with client, open("sweep.csv", "w", newline="") as file:
        client.upload_file(sweep.__file__)  # the workers need not share this machine's files
        table = csv.writer(file)
        table.writerow(["radius (mm)", "offset (mm)", "bend (deg)", "stiffness (N/mm)", "error"])
        # Rows are written as they come, so the results never have to fit in memory together.
        chunks = np.array_split(designs, max(len(designs) // 20, 1))
        for _, rows in as_completed(client.map(evaluate_all, chunks), with_results=True):
            table.writerows(rows)
    print(f"Wrote {len(designs)} designs to sweep.csv")
