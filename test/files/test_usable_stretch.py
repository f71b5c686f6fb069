"""Which curve of a busy drawing is the surface, and how much of it is fitted."""

import numpy as np
import pytest
from support import drawings as d
from support.mechanisms import circle_keys, tip_gap, write_parameters

from rolling_joint_ros import MechanismError, Solver, load_mechanism


@pytest.mark.parametrize("axis_end", [(0, -10), (0, 14), (7, 0)])
def test_lines_that_end_on_an_outline_do_not_hide_it_behind_its_box(tmp_path, axis_end):
    def draw(space):
        space.add_ellipse((0, 0), (0, 10), 0.7)
        space.add_lwpolyline([(7, 10), (-7, 10), (-7, -10), (7, -10)], close=True)
        space.add_line((0, 10), axis_end)
        space.add_line((-7, 0), (7, 0))

    with pytest.raises(MechanismError, match="two curves pass `origin`"):
        d.load(tmp_path, d.save_dxf(tmp_path, draw), range=[-4.0, 4.0])


@pytest.mark.parametrize("partner", [[-7.0, 0.0], [-5.0, 5.0]])
def test_without_a_range_the_stretch_that_the_other_side_meets_is_fitted(tmp_path, caplog, partner):
    """The top is a parabola. It runs on, with no corner, into ripples and down both sides."""
    x = np.linspace(-12, 12, 121)
    top = x + 1j * (10 - x**2 / 30 + 0.2 * np.sin(2 * x) * np.clip(np.abs(x) - 8, 0, 2) ** 3 / 8)
    file = d.save_stl(tmp_path, d.walls(np.concatenate([top, -top])))

    def state(**own):
        keys = circle_keys(3)
        for link in keys["links"].values():
            link["parent"]["range"] = partner
            link["child"] = {"type": "points", "file": file, "origin": [0.0, 10.0]} | own
            link["child"]["holes"] = {"left": [-8.0, 5.0], "right": [8.0, 5.0]}
        return Solver(load_mechanism(write_parameters(tmp_path / "m.yaml", keys))).solve_tensions(
            [5, 3]
        )

    assert tip_gap(state(), state(range=partner)) < 1e-6
    assert "narrow `range`" not in caplog.text
