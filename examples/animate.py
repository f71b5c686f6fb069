"""Wave a hand's fingers in the browser, from your own loop. It needs the extra `view`."""

import sys
import time

import numpy as np

from rolling_joint_ros import Solver, load_mechanism, view

seconds = float(sys.argv[1]) if sys.argv[1:] else 60.0
solver = Solver(load_mechanism("hand"))
lags = np.repeat([0.0, 0.6, 1.2, 1.8, 2.4], [2, 2, 2, 2, 3])  # one for each digit's motors

with view(solver.mechanism, block=False) as viewer:
    print("Open", viewer.url)
    state = None
    for now in np.arange(0, seconds, 0.03):
        state = solver.solve_motors(0.6 - 0.5 * np.cos(2 * now - lags), start=state)
        viewer.show(state)
        time.sleep(0.03)
