"""Drawings as people make them. Each must give the link, or say what is wrong."""

import re

import ezdxf
import numpy as np
import pytest
from ezdxf.path import make_path
from PIL import Image
from support import drawings as d
from support.drawings import HALF, clean, load, on_top, reach, save_dxf, save_stl, tip_error, xy
from support.mechanisms import ROOT, circle_keys, tip_gap

from rolling_joint_ros import MechanismError, Solver, load_mechanism, mechanism_from_dict
from rolling_joint_ros.cli.main import main
from rolling_joint_ros.files.drawings.facets import without_cuts
from rolling_joint_ros.files.drawings.pieces import Piece
from rolling_joint_ros.model.curve import Curve

RANGES = pytest.mark.parametrize("keys", [{}, {"range": [-8.0, 8.0]}], ids=["no range", "range"])


def beside(extra):
    def draw(space):
        extra(space)
        clean(space)

    return draw


def on_layer(switch):
    def draw(space):
        switch(space.doc.layers.add("old"))
        space.add_circle((0, -2), 12, {"layer": "old"})

    return beside(draw)


def split_at(*spans, wall=None):
    def draw(space):
        d.rest_of_link(space)
        ends = [-HALF, *(x / 15 for span in spans for x in span), HALF]
        for first, last in zip(ends[::2], ends[1::2], strict=True):
            d.top_arc(space, first, last)
        for span in spans if wall else ():
            left, right = on_top(np.divide(span, 15))
            space.add_lwpolyline(xy([left, left - wall * 1j, right - wall * 1j, right]))

    return draw


def in_blocks(space):
    clean(space.doc.blocks.new("link"))
    space.doc.blocks.new("outer").add_blockref("link", (3, 0), {"zscale": 7})
    space.add_blockref("outer", (-3, 0), {"zscale": 7})


def in_a_grid(space):
    clean(space.doc.blocks.new("link"))
    space.add_blockref("link", (-40, -40)).grid((2, 3), (40, 40))


def polyline_of(corners):
    return lambda space: space.add_lwpolyline(xy(corners), close=True)


def cut_facets(space):
    corners = d.faceted(15)
    for start, end in zip(corners, np.roll(corners, -1), strict=True):
        cut = start + 0.08 * (end - start)
        for line in ([start, cut], [cut, end]):
            space.add_line(*np.round(xy(line), 5).tolist())


def grooved(*places):
    """V grooves, 1.5 mm wide, whose lips turn by less than 15°."""

    def draw(space):
        lips = np.arcsin([(x + side) / 15 for x in places for side in (-0.75, 0.75)])
        for first, last in np.reshape([-HALF, *lips, HALF], (-1, 2)):
            d.top_arc(space, first, last)
        for first, last in on_top(lips).reshape(-1, 2):
            space.add_lwpolyline(xy([first, (first + last) / 2 - 0.15j, last]))
        d.rest_of_link(space)

    return draw


def in_a_block_on_a_layer_that_is_off(space):
    for name, switch in (("off", "off"), ("frozen", "freeze")):
        getattr(space.doc.layers.add(name), switch)()
    clean(link := space.doc.blocks.new("link"))
    for entity in link:
        entity.dxf.layer = "outline"
    link.add_circle((0, -2), 12)  # on layer 0, so it is off with its block
    space.doc.blocks.new("old").add_circle((0, -1), 11, {"layer": "outline"})
    space.add_blockref("link", (0, 0), {"layer": "off"})
    space.add_blockref("old", (0, 0), {"layer": "frozen"})
    space.add_lwpolyline([(-50, -50), (50, -50), (50, 50), (-50, 50)], close=True)


DRAWINGS = {
    "clean": clean,
    "drawn twice": beside(clean),
    "a centre line": beside(lambda s: s.add_line((0, -13), (0, 13), {"linetype": "CENTER"})),
    "a solid centre line": beside(lambda s: s.add_line((0, -13), (0, 13))),
    "a tangent line": beside(lambda s: s.add_line((-15, 10), (15, 10))),
    "extension lines": beside(lambda s: s.add_lwpolyline([(0, 10), (14, 10), (14, -10), (0, -10)])),
    "a dashed circle": beside(lambda s: s.add_circle((0, -2), 12, {"linetype": "DASHED"})),
    "an invisible circle": beside(lambda s: s.add_circle((0, -2), 12, {"lineweight": 211})),
    "a frozen layer": on_layer(lambda layer: layer.freeze()),
    "a layer that is off": on_layer(lambda layer: layer.off()),
    "a bore near the surface": beside(lambda s: s.add_circle((0, 8.5), 1)),
    "a line that leaves the plane": beside(lambda s: s.add_line((3, 0, 0), (4, 0, 9))),
    "split at the apex": split_at((0, 0)),
    "a gap": split_at((2.6, 2.605)),
    "an overlap": split_at((2.605, 2.6)),
    "open channels": split_at((-6.4, -5.6), (5.6, 6.4)),
    "notches": split_at((-6.4, -5.6), (5.6, 6.4), wall=3),
    "a notch at the origin": split_at((-0.6, 0.6), wall=3),
    "shallow notches": grooved(-5.5, 5.5),
    "a shallow notch at the origin": grooved(0),
    "a block on a layer that is off": in_a_block_on_a_layer_that_is_off,
    "nested blocks": in_blocks,
    "a grid of blocks": in_a_grid,
    "facets": polyline_of(d.faceted(15)),
    "six facets": polyline_of(d.faceted(6)),
    "three facets": polyline_of(d.faceted(3)),
    "facets that are cut": cut_facets,
}


@RANGES
@pytest.mark.parametrize("name", DRAWINGS)
def test_a_drawing_gives_its_link_and_the_whole_range(tmp_path, caplog, name, keys):
    path = tmp_path / save_dxf(tmp_path, DRAWINGS[name])
    # Not every ezdxf writes a z scale of zero, as LibreCAD does, or the flag for "invisible".
    text = path.read_text().replace(" 43\n7.0\n", " 43\n0.0\n")
    path.write_text(text.replace("370\n211\n", " 60\n1\n"))
    mechanism = load(tmp_path, path.name, **keys)
    assert tip_error(mechanism) < (1e-3 if "facets" in name else 1e-5)
    assert reach(mechanism) == pytest.approx(keys.get("range", [-15 * HALF, 15 * HALF]), abs=0.01)
    assert ("bridged" in caplog.text) == bool(re.search("gap|overlap|channel|notch", name))
    assert "from `origin`" not in caplog.text


def exact_fillets(space, radius):
    corners, begin = d.filleted_outline(radius, 1, 1)
    turns = np.tile([np.pi / 2 - begin, 2 * begin, np.pi / 2 - begin, 0], 2)
    space.add_lwpolyline(np.column_stack([xy(corners), -np.tan(turns / 4)]), "xyb", close=True)


@RANGES
@pytest.mark.parametrize("radius", [0.3, 1.0, 3.0])
@pytest.mark.parametrize("form", ["arcs", "fine", "coarse", "mesh", "table"])
@pytest.mark.slow
def test_fillets_are_no_part_of_the_surface(tmp_path, form, radius, keys):
    corners, begin = d.filleted_outline(
        radius, *((14, 4) if form in ("coarse", "mesh") else (90, 16))
    )
    if form == "mesh":
        file = save_stl(tmp_path, d.walls(corners))
    elif form == "table":
        np.savetxt(tmp_path / (file := "link.csv"), xy([*corners, corners[0]]), "%.5f", ",")
    else:
        draw = (lambda s: exact_fillets(s, radius)) if form == "arcs" else polyline_of(corners)
        file = save_dxf(tmp_path, draw)
    mechanism = load(tmp_path, file, **keys)
    assert tip_error(mechanism) < 2e-3
    assert reach(mechanism) == pytest.approx(keys.get("range", [-15 * begin, 15 * begin]), abs=0.25)


@pytest.mark.parametrize("form", ["arcs", "fine"])
@pytest.mark.slow
def test_a_generous_tolerance_does_not_spoil_a_clean_drawing(tmp_path, form):
    corners, _ = d.filleted_outline(1.0, 90, 16)
    draw = (lambda s: exact_fillets(s, 1.0)) if form == "arcs" else polyline_of(corners)
    assert tip_error(load(tmp_path, save_dxf(tmp_path, draw), range=[-8, 8], tolerance=1.0)) < 0.01


def test_a_range_may_take_in_the_fillets(tmp_path):
    file = save_dxf(tmp_path, lambda space: exact_fillets(space, 1.0))
    curve = load(tmp_path, file, range=[-11.0, 11.0]).links[0].child.curve
    assert curve.curvature([0, 0.0109]) == pytest.approx([-1 / 0.015, -1 / 0.001])


def ellipse_curvature(curve, s):
    x, y = 1e3 * curve.point(s).T
    return -1e3 / (49 * 100 * (x**2 / 7**4 + y**2 / 10**4) ** 1.5)


@pytest.mark.parametrize("form", ["ellipse", "spline", "scaled circle", "polyline", "fit points"])
@pytest.mark.slow
def test_a_whole_ellipse_has_its_curvature(tmp_path, form):
    def draw(space):
        phases = np.linspace(0, 2 * np.pi, 300 if form == "polyline" else 120, endpoint=False)
        points = xy(7 * np.cos(phases) + 10j * np.sin(phases))
        if form == "scaled circle":
            space.doc.blocks.new("unit").add_circle((0, 0), 1)
            space.add_blockref("unit", (0, 0), {"xscale": 7, "yscale": 10})
        elif form == "polyline":
            space.add_lwpolyline(points, close=True)
        elif form == "fit points":
            space.add_spline(np.roll(points, -30, axis=0)).closed = True
        else:
            ellipse = space.add_ellipse((0, 0), (0, 10), 0.7)
            form == "spline" and ellipse.to_spline()

    curve = load(tmp_path, save_dxf(tmp_path, draw), range=[-4, 4]).links[0].child.curve
    s, error = np.linspace(-0.004, 0.004, 41), 0.01 if form in ("polyline", "fit points") else 1e-4
    assert curve.curvature(s) == pytest.approx(ellipse_curvature(curve, s), rel=error)


def test_holes_beyond_the_range_lie_on_the_outline(tmp_path):
    phases = np.linspace(0, 2 * np.pi, 400, endpoint=False)
    file = save_dxf(tmp_path, polyline_of(7 * np.cos(phases) + 10j * np.sin(phases)))
    mechanism = load(tmp_path, file, range=[-3, 3], holes={"left": -8.0, "right": 8.0})
    x, y, _ = 1e3 * np.array(mechanism.links[0].child.holes["right"])
    assert (x / 7) ** 2 + (y / 10) ** 2 == pytest.approx(1, abs=1e-3) and 5 < x < 6.5


@pytest.mark.parametrize("layer", ["old", "0"])
def test_two_outlines_are_both_named(tmp_path, layer):
    file = save_dxf(tmp_path, beside(lambda s: s.add_circle((0, -2), 12, {"layer": layer})))
    with pytest.raises(MechanismError, match="two curves.*`layer`") as caught:
        load(tmp_path, file)
    assert f"a CIRCLE on layer '{layer}'" in str(caught.value) and "an ARC" in str(caught.value)
    assert layer == "0" or tip_error(load(tmp_path, file, layer="0")) < 1e-5


def moved_by(shift=(0, 0), angle=0, scale=1):
    def draw(space):
        clean(space.doc.blocks.new("link"))
        space.add_blockref("link", shift, {"rotation": angle, "xscale": scale, "yscale": scale})

    return draw


@pytest.mark.parametrize(
    ("draw", "units", "cause", "cure"),
    [
        (clean, 1, "244 mm .* another unit: try `file_unit: mm`", {"file_unit": "mm"}),
        (moved_by(scale=1e-3), 0, "9.99 mm .* `file_unit: m`", {"file_unit": "m"}),
        (
            moved_by((100, 50)),
            4,
            r"offset: try `file_origin: \[100, 50\]`",
            {"file_origin": [100, 50]},
        ),
        (moved_by(angle=90), 4, "turned .*file_angle", {"file_angle": np.pi / 2}),
        (
            moved_by((30, 0), 30),
            4,
            "from `origin`",
            {"file_origin": [30, 0], "file_angle": np.pi / 6},
        ),
    ],
)
def test_a_drawing_that_lies_elsewhere_is_refused_with_the_cure(tmp_path, draw, units, cause, cure):
    file = save_dxf(tmp_path, draw, units)
    with pytest.raises(MechanismError, match=cause) as caught:
        load(tmp_path, file, range=[-6, 6])
    assert "cannot roll" not in str(caught.value)
    assert tip_error(load(tmp_path, file, **cure)) < 1e-5


def test_a_small_offset_and_an_angle_in_degrees_are_warned_of(tmp_path, caplog):
    load(tmp_path, save_dxf(tmp_path, moved_by((4, 0))), range=[-6, 6])
    assert "lies 0.524 mm from `origin`" in caplog.text and "file_origin: [4, 0]" in caplog.text
    mechanism_from_dict(circle_keys(3, twists=(0, 90)))
    assert "twist: 90 radians" in caplog.text and "1.5707963" in caplog.text


@pytest.mark.parametrize("whole", [False, True])
def test_a_tilted_curve_is_refused(tmp_path, whole):
    def draw(space):
        clean(space)
        for entity in list(space)[: None if whole else 1]:
            entity.rotate_y(0.02)

    with pytest.raises(MechanismError, match="tilted out of the xy plane"):
        load(tmp_path, save_dxf(tmp_path, draw))


def test_a_polyline_without_subclass_markers_is_read(tmp_path):
    corners = "".join(f"10\n{x}\n20\n{y}\n" for x, y in xy(d.faceted(24)))
    (tmp_path / "link.dxf").write_text(
        f"0\nSECTION\n2\nENTITIES\n0\nLWPOLYLINE\n8\ncut\n90\n50\n70\n1\n{corners}0\nENDSEC\n0\nEOF\n"
    )
    assert tip_error(load(tmp_path, "link.dxf", layer="cut")) < 1e-4


@pytest.mark.parametrize(
    ("page", "layer"),
    [("cp1251", "Контур"), ("cp932", "外形"), ("cp1252", "Außen"), ("cp1252", "Контур")],
)
def test_a_layers_name_is_read_in_its_code_page(tmp_path, page, layer):
    document = ezdxf.new("R2000", units=4)
    document.encoding = page
    clean(document.modelspace())
    for entity in document.modelspace():
        entity.dxf.layer = layer
    document.saveas(tmp_path / "link.dxf")
    assert tip_error(load(tmp_path, "link.dxf", layer=layer)) < 1e-5


@RANGES
@pytest.mark.parametrize("as_text", [False, True])
@pytest.mark.parametrize("depths", [(-4, 4), (-0.6, 7.4), (0, 8)])
@pytest.mark.parametrize("facets", [4, 7, 40])
@pytest.mark.slow
def test_a_mesh_is_cut_in_the_surfaces_plane(tmp_path, facets, depths, as_text, keys):
    mechanism = load(
        tmp_path, save_stl(tmp_path, d.walls(d.faceted(facets), *depths), as_text), **keys
    )
    assert tip_error(mechanism) < 2e-3
    assert reach(mechanism) == pytest.approx(keys.get("range", [-15 * HALF, 15 * HALF]), abs=0.01)


@pytest.mark.parametrize("centre", [0.0, 5.9])
@pytest.mark.parametrize("facets", [12, 41])
def test_a_channel_through_a_mesh_is_bridged(tmp_path, caplog, facets, centre):
    top = on_top(np.linspace(-HALF, HALF, facets + 1))
    mouths = np.interp([centre - 0.5, centre + 0.5], top.real, top)
    left, right = (
        [*top[top.real < mouths[0].real], mouths[0]],
        [mouths[1], *top[top.real > mouths[1].real]],
    )
    halves = [d.walls(np.array([*half, *np.conj(half[::-1])])) for half in (left, right)]
    mechanism = load(tmp_path, save_stl(tmp_path, np.concatenate(halves)))
    assert tip_error(mechanism) < 2e-3 and "bridged a gap of 1" in caplog.text
    assert reach(mechanism) == pytest.approx([-15 * HALF, 15 * HALF], abs=0.01)


def test_the_meshes_that_export_writes_are_read_back_with_their_twists(tmp_path):
    assert main(["export", "snake", "-o", str(tmp_path)]) == 0
    for side in ("parent", "child"):
        truth = getattr(load_mechanism("snake").links[1], side)
        keys = circle_keys(2) | {"length_unit": "m"}
        keys["links"]["even"]["parent"] = {
            "type": "points",
            "file": str(tmp_path / "link_1.stl"),
            "origin": truth.curve.origin,
            "twist": truth.twist,
            "holes": {"left": [-0.001, 0], "right": [0.001, 0]},
        }
        curve = mechanism_from_dict(keys).links[0].parent.curve
        s = np.linspace(-0.0018, 0.0018, 5)
        assert curve.curvature(s) == pytest.approx(truth.curve.curvature(s), rel=2e-3)


@pytest.mark.parametrize("as_text", [False, True])
def test_a_mesh_that_is_cut_short_is_refused(tmp_path, as_text):
    path = tmp_path / save_stl(tmp_path, d.walls(d.faceted(9)), as_text)
    path.write_bytes(path.read_bytes()[:-300])
    with pytest.raises(MechanismError, match="link.stl: is not a readable STL"):
        load(tmp_path, "link.stl")


def test_a_table_takes_a_unit_an_origin_and_an_angle(tmp_path):
    corners = (d.faceted(30) * np.exp(0.4j) + 50) / 10
    np.savetxt(
        tmp_path / "p.csv",
        xy([*corners, corners[0]]),
        "%.8f",
        ",",
        header="x (m),y (m)",
        comments="",
    )
    assert (
        tip_error(load(tmp_path, "p.csv", file_unit="cm", file_origin=[50, 0], file_angle=0.4))
        < 1e-3
    )


def test_check_draws_what_it_took_also_of_a_file_that_it_refuses(tmp_path):
    picture = tmp_path / "surfaces.png"
    for draw, status in ((DRAWINGS["notches"], 0), (moved_by((100, 50)), 1)):
        path = d.parameters(tmp_path, save_dxf(tmp_path, draw))
        assert main(["check", str(path), "--plot", str(picture)]) == status
        colours = np.array(Image.open(picture).convert("RGB"), int).reshape(-1, 3)
        assert (np.abs(colours - (31, 95, 168)).sum(axis=1) < 30).sum() > 100
        picture.unlink()
    assert main(["check", "paper", "--plot", str(picture)]) == 1 and not picture.exists()


def test_the_cam_is_the_same_with_its_exact_spline(tmp_path):
    keys = {"range": [-11.0, 11.0], "layer": "link", "holes": {"left": -8.0, "right": 8.0}}
    path = d.parameters(tmp_path, str(ROOT / "config" / "cam_link.dxf"), **keys)
    text = path.read_text().replace("- -10.0", "- -8.3").replace("- 10.0", "- 8.0")
    path.write_text(text.replace("- a\n", "- a\n      - a\n", 2))
    exact, fitted = (Solver(load_mechanism(name)).solve_tensions([3, 6]) for name in (path, "cam"))
    assert 0 < tip_gap(exact, fitted) < 2e-5


@pytest.mark.parametrize(
    ("curvatures", "half", "counts"),
    [
        ([1 / 7, 1 / 25], 4, [9, 4]),
        ([1 / 7, 1 / 25], 4, [6, 7]),
        ([1 / 8, 0], 2, [8, 1]),
        ([1 / 8, 0], 1, [8, 1]),
        ([1 / 8, 0], 2, [16, 1]),
    ],
)
@pytest.mark.slow
def test_facets_of_several_arcs_give_those_arcs(tmp_path, caplog, curvatures, half, counts):
    (outer, inner), ends = curvatures, np.linspace(half, 10, counts[0] + 1)[1:]
    truth = Curve.piecewise([-outer, -inner, -outer], [-half, half], (-10, 10), (0, 10))
    top = truth.point([*-ends[::-1], *np.linspace(-half, half, counts[1] + 1), *ends]) @ [1, 1j]
    file = save_dxf(tmp_path, polyline_of([*top, -9j + 9, -9j - 9]))
    keys = circle_keys(2)
    keys["links"]["even"]["child"] = (
        {"type": "points", "file": str(tmp_path / file)}
        | {key: keys["links"]["even"]["child"][key] for key in ("origin", "holes")}
        | {"range": [-7, 7]}
    )
    curve, s = mechanism_from_dict(keys).links[0].child.curve, np.array([-6, -0.5, 0, 0.5, 6])
    assert (
        np.allclose(curve.curvature(s / 1e3) / 1e3, truth.curvature(s), 0, 2e-3) and not caplog.text
    )


def test_an_offset_polygon_is_one_curve(tmp_path):
    angles = np.linspace(-HALF, HALF, 25)
    normals = 1j * np.exp(-1j * (angles[:, None] + np.array([-0.5, 0.5]) * (angles[1] - angles[0])))
    top = (-5j + 14.5j * np.exp(-1j * angles)[:, None] + 0.5 * normals).ravel()[1:-1]
    mechanism = load(tmp_path, save_dxf(tmp_path, polyline_of([*top, *-top])))
    assert tip_error(mechanism) < 0.1 and reach(mechanism)[1] > 10


def test_the_next_link_may_be_drawn_touching(tmp_path):
    def draw(space):
        moved_by((0, 20))(space)
        clean(space)

    assert tip_error(load(tmp_path, save_dxf(tmp_path, draw))) < 1e-5


@RANGES
@pytest.mark.parametrize(
    ("radius", "facets", "kind"), [(15, 16, "stl"), (25, 16, "dxf"), (25, 6, "stl")]
)
def test_a_faceted_link_may_touch_the_next(tmp_path, caplog, radius, facets, kind, keys):
    half = np.arcsin(10 / radius)
    below = 1j * (10 + radius) - 1j * radius * np.exp(1j * np.linspace(-half, half, facets + 1))
    outlines = [np.array([*below, 10 + 25j, -10 + 25j]), d.faceted(facets)]
    if kind == "stl":
        file = save_stl(tmp_path, np.concatenate([d.walls(each) for each in outlines]))
    else:
        file = save_dxf(tmp_path, lambda space: [polyline_of(each)(space) for each in outlines])
    mechanism = load(tmp_path, file, **keys)
    assert tip_error(mechanism) < 2e-3 and "would touch first" not in caplog.text
    assert reach(mechanism) == pytest.approx(keys.get("range", [-15 * HALF, 15 * HALF]), abs=0.01)


@RANGES
def test_a_whole_outline_in_one_spline_has_its_channels_bridged(tmp_path, caplog, keys):
    def draw(space):
        split_at((-6.4, -5.6), (5.6, 6.4), wall=3)(parts := space.doc.blocks.new("parts"))
        whole, *left = (make_path(part, segments=4) for part in parts)
        while left:
            left.sort(key=lambda part: min(map(whole.end.distance, (part.start, part.end))))
            part = left.pop(0)
            whole.append_path(part if whole.end.distance(part.start) < 1e-6 else part.reversed())
        corners = [whole.start]
        for step in whole.commands():
            thirds = [corners[-1].lerp(step.end, share) for share in (1 / 3, 2 / 3)]
            corners += [*(step[1:] or thirds), step.end]
        count = len(corners) // 3
        space.add_open_spline(corners, 3, [0, *np.repeat(range(count + 1), 3), count])

    mechanism = load(tmp_path, save_dxf(tmp_path, draw), **keys)
    assert tip_error(mechanism) < 0.01 and "bridged" in caplog.text
    assert reach(mechanism) == pytest.approx(keys.get("range", [-15 * HALF, 15 * HALF]), abs=0.01)


def test_a_circle_that_nearly_is_the_surface_is_not_taken_for_it(tmp_path, caplog):
    draw = beside(lambda space: space.add_circle((0, -5.3), 15.3))
    assert tip_error(load(tmp_path, save_dxf(tmp_path, draw))) < 1e-5
    assert "is taken, but a CIRCLE" in caplog.text and "another curvature" in caplog.text


def test_degrees_and_a_web_between_rails_are_named_as_causes(tmp_path, caplog):
    with pytest.raises(MechanismError, match="`file_angle: 0.0872665`"):
        load(tmp_path, save_dxf(tmp_path, moved_by(angle=5)), file_angle=5)
    parts = (d.faceted(16), -4, -2), (d.faceted(16) * 0.6, -2, 2), (d.faceted(16), 2, 4)
    file = save_stl(tmp_path, np.concatenate([d.walls(*part) for part in parts]))
    load(tmp_path, file)
    depth = float(re.search(r"Another section.*\[0, 0, (.*?)\]", caplog.text)[1])
    assert tip_error(load(tmp_path, file, file_origin=[0, 0, depth])) < 1e-3


def test_a_circle_does_not_win_over_loose_arcs_in_silence(tmp_path):
    def draw(space):
        d.top_arc(space)
        space.add_circle((0, 0), 10)

    with pytest.raises(MechanismError, match="two curves"):
        load(tmp_path, save_dxf(tmp_path, draw))


@pytest.mark.parametrize(
    ("draw", "warning"),
    [
        (moved_by((0.5, 0)), "middle lies 0.5 mm beside `origin`"),
        (beside(lambda space: d.top_arc(space, radius=12)), "passes `origin` too"),
        (split_at((3.9, 2.6)), "overlaps it"),
        (None, "at a slant"),
    ],
)
def test_what_may_be_misread_is_warned_of(tmp_path, caplog, draw, warning):
    turn = [[np.cos(0.6), 0, -np.sin(0.6)], [0, 1, 0], [np.sin(0.6), 0, np.cos(0.6)]]
    slanted = d.walls(d.faceted(20), -20, 20) @ turn
    load(tmp_path, save_dxf(tmp_path, draw) if draw else save_stl(tmp_path, slanted))
    assert warning in caplog.text


def test_facets_that_are_all_tiny_are_thinned_and_not_dropped():
    corners = 0.015j * np.exp(-1j * np.linspace(-0.02, 0.02, 3001))
    kept = without_cuts([Piece(corners[i : i + 2]) for i in range(3000)], size=0.03)
    middles = np.array([piece.points.mean() for piece in kept])
    assert 100 < len(kept) < 400 and np.allclose(np.abs(middles), 0.015, rtol=0, atol=1e-9)
