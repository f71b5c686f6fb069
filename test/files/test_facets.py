"""Meshes and polylines whose facets run into chamfers, lips and channels."""

from itertools import pairwise

import ezdxf
import numpy as np
import pytest
from support import drawings as d
from support.drawings import arc_height, load, notched, reach, save_dxf, save_stl, tip_error, xy

from rolling_joint_ros import MechanismError
from rolling_joint_ros.files.drawings.facets import without_cuts
from rolling_joint_ros.files.drawings.pieces import Piece

RANGES = pytest.mark.parametrize("keys", [{}, {"range": [-7.0, 7.0]}], ids=["no range", "range"])


def polyline(corners):
    return lambda space: space.add_lwpolyline(xy(corners), close=True)


@pytest.mark.parametrize("seed", range(24))
def test_an_arc_is_found_among_chamfers_lips_and_channels(tmp_path, caplog, seed):
    rng = np.random.default_rng(seed)
    x, width, edge = rng.uniform(3, 5.5), rng.uniform(0.6, 2), rng.choice([0, 0.3, 1, 2])
    channels = [[], [(0, 3 * width)], [(-x, width), (x, width)], [(x, width)]][seed % 4]
    lips = rng.choice([0, 0.1, 0.4]), rng.choice([1, 3, 9])
    corners = notched(arc_height, rng.uniform(0.5, 4), channels, *lips, edge, rng.choice([1, 5]))
    mechanism = load(tmp_path, save_stl(tmp_path, d.walls(corners), as_text=seed % 3 == 0))
    assert tip_error(mechanism) < 2e-3 and ("bridged" in caplog.text) == bool(channels)
    half = 15 * np.arcsin((10 - edge) / 15)
    assert reach(mechanism) == pytest.approx([-half, half], abs=0.01)


@pytest.mark.parametrize(("per_lip", "keys"), [(1, {}), (4, {"range": [-7.0, 7.0]}), (12, {})])
@pytest.mark.parametrize("places", [[0], [-4, 4]])
@pytest.mark.slow
def test_lips_and_chamfers_are_no_part_of_a_parabola(tmp_path, places, per_lip, keys):
    channels = [(x, 1.0) for x in places]
    corners = notched(lambda x: 10 - x**2 / 30, 0.6, channels, 0.3, per_lip, edge=1.0)
    curve = load(tmp_path, save_stl(tmp_path, d.walls(corners)), **keys).links[0].child.curve
    s = np.linspace(*curve.range, 50)
    slopes = curve.point(s)[:, 0] / 0.015
    assert curve.curvature(s) == pytest.approx(-((1 + slopes**2) ** -1.5) / 0.015, rel=0.03)
    assert keys or 1e3 * curve.point(curve.range)[:, 0] == pytest.approx([-9, 9], abs=0.01)


@RANGES
@pytest.mark.parametrize("lip", [0.0, 0.3])
def test_exact_arcs_are_bridged_over_a_bore_at_the_origin(tmp_path, caplog, lip, keys):
    def draw(space):
        d.rest_of_link(space)
        mouth = np.arcsin(3 / (15 - lip))
        for side in (-1, 1):
            d.top_arc(space, *sorted([side * mouth, side * d.HALF]))
            centre = -5j + (15 - lip) * 1j * np.exp(-1j * side * mouth)
            if lip:
                ends = sorted([90 - side * np.degrees(mouth), 90 + side * 90])
                space.add_arc(xy([centre])[0], lip, *ends)
            space.add_line(*xy([centre - side * lip, side * (3 - lip) + 6j]))
        space.add_line((lip - 3, 6), (3 - lip, 6))

    assert tip_error(load(tmp_path, save_dxf(tmp_path, draw), **keys)) < 1e-5
    assert "bridged a gap of 6" in caplog.text


@pytest.mark.parametrize("relief", [0.26, 0.52])
def test_a_flat_between_two_reliefs_stays_flat(tmp_path, caplog, relief):
    edge = 10 - 4 * np.tan(relief)
    bottom = d.faceted(20)[21:]
    corners = np.array([-10 + edge * 1j, -6 + 10j, 6 + 10j, 10 + edge * 1j, *bottom])
    curve = load(tmp_path, save_dxf(tmp_path, polyline(corners))).links[0].child.curve
    assert curve.range == pytest.approx((-0.006, 0.006)) and curve.curvature(0) == 0
    assert "origin" not in caplog.text


def faceted_arcs(*arcs):
    """Each arc, from the top outwards, is a radius, a turn and a number of facets."""
    right, heading = [10j], 0.0
    for radius, turn, count in arcs:
        for _ in range(count):
            chord = 2 * radius * np.sin(turn / count / 2)
            right.append(right[-1] + chord * np.exp(-1j * (heading + turn / count / 2)))
            heading += turn / count
    top = np.array([*-np.conj(right[:0:-1]), *right])
    return np.concatenate([top, -top])


@pytest.mark.slow
def test_an_arc_of_two_facets_between_two_others_is_found(tmp_path):
    file = save_stl(tmp_path, d.walls(faceted_arcs((15, 0.2, 1), (8, 0.875, 4))))
    curve = load(tmp_path, file, range=[-8.0, 8.0]).links[0].child.curve
    assert -1e3 / curve.curvature([-0.006, -0.002, 0.002, 0.006]) == pytest.approx(
        [8, 15, 15, 8], rel=0.01
    )


@pytest.mark.slow
def test_too_few_facets_for_a_curvature_that_varies_are_warned_of(tmp_path, caplog):
    load(tmp_path, save_stl(tmp_path, d.walls(faceted_arcs((20, 0.2, 1), (10, 0.6, 2)))))
    assert "only 7 corners of facets" in caplog.text


def test_a_section_that_stands_higher_is_warned_of_until_one_is_chosen(tmp_path, caplog):
    plate = notched(lambda x: np.sqrt(12**2 - np.square(x)) - 2, 1.0)
    file = save_stl(tmp_path, np.concatenate([d.walls(plate, 0, 5), d.walls(d.faceted(20), 5, 8)]))
    load(tmp_path, file, range=[-8.0, 8.0])
    assert "at z = 6.8 mm the mesh stands" in caplog.text
    caplog.clear()
    assert tip_error(load(tmp_path, file, file_origin=[0, 0, 6.8])) < 2e-3
    assert "stands" not in caplog.text


def test_two_rails_are_cut_where_there_is_one(tmp_path):
    rails = [d.walls(d.faceted(20), *depths) for depths in ((-4, -1), (1, 4))]
    assert tip_error(load(tmp_path, save_stl(tmp_path, np.concatenate(rails)))) < 2e-3


def test_a_faceted_cylinder_rolls_as_far_to_either_side(tmp_path):
    corners = 10 * np.exp(2j * np.pi * (np.arange(16) + 0.3) / 16)
    low, high = reach(load(tmp_path, save_stl(tmp_path, d.walls(corners))))
    assert high == pytest.approx(-low) and high > 15


def test_two_faceted_outlines_are_still_both_named(tmp_path):
    def draw(space):
        polyline(d.faceted(20))(space)
        polyline(notched(lambda x: np.sqrt(12**2 - np.square(x)) - 2, 1.0))(space)

    with pytest.raises(MechanismError, match="two curves"):
        load(tmp_path, save_dxf(tmp_path, draw))


def test_a_range_that_is_refused_says_where_the_profile_ends_and_why(tmp_path):
    def overlapping(space):
        d.rest_of_link(space)
        d.top_arc(space, -d.HALF, 0.25)
        d.top_arc(space, 0.15, d.HALF)

    with pytest.raises(MechanismError, match=r"ends at \[3.711, 9.534\].*overlaps it"):
        load(tmp_path, save_dxf(tmp_path, overlapping), range=[-8.0, 8.0])
    with pytest.raises(MechanismError, match="straight line.*file_angle"):
        load(tmp_path, save_dxf(tmp_path, polyline(1j * d.faceted(20))), range=[-8.0, 8.0])


def test_a_linetype_is_dashed_by_its_pattern_whatever_its_name(tmp_path):
    def draw(space):
        space.doc.linetypes.add("VERDECKT", [0.375, 0.25, -0.125])
        space.add_circle((0, -2), 12, dxfattribs={"linetype": "VERDECKT"})
        d.clean(space)

    assert tip_error(load(tmp_path, save_dxf(tmp_path, draw))) < 1e-5


def test_a_grid_in_a_scaled_block_is_scaled_too(tmp_path):
    document = ezdxf.new(units=4)
    d.clean(document.blocks.new("link"))
    halved = {"xscale": 0.5, "yscale": 0.5}
    document.blocks.new("plate").add_blockref("link", (0, 0), halved).grid((2, 2), (15, 15))
    document.modelspace().add_blockref("plate", (0, 0), {"xscale": 2, "yscale": 2})
    document.saveas(tmp_path / "link.dxf")
    assert tip_error(load(tmp_path, "link.dxf", file_origin=[30, 30])) < 1e-5


def test_a_closed_outline_has_no_corner_where_it_begins_on_a_facet():
    corners = np.exp(2j * np.pi * np.arange(12) / 12)
    path = [corners[:2].mean(), *corners[1:], corners[0], corners[:2].mean()]
    kept = without_cuts([Piece(np.array(pair)) for pair in pairwise(path)], size=2.0)
    assert [piece.length for piece in kept] == pytest.approx([2 * np.sin(np.pi / 12)] * 12)


@pytest.mark.parametrize("facets", [5, 6])
@pytest.mark.slow
def test_coarse_half_circles_between_flat_sides_are_found(tmp_path, facets):
    top = 4j + 6 * np.exp(1j * np.linspace(0, np.pi, facets + 1))
    file = save_stl(tmp_path, d.walls(np.concatenate([top, -top])))
    mechanism = load(tmp_path, file, holes={"left": -4.0, "right": 4.0})
    assert reach(mechanism) == pytest.approx([-3 * np.pi, 3 * np.pi], abs=0.01)
    assert mechanism.links[0].child.curve.curvature(0) == pytest.approx(-1 / 0.006, rel=1e-3)
