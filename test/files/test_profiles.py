import ezdxf
import numpy as np
import pytest
from support.mechanisms import circle_keys, write_parameters

from rolling_joint_ros import InputError, MechanismError, load_mechanism
from rolling_joint_ros.files.drawings.profile import read_points
from rolling_joint_ros.files.table import format_csv
from rolling_joint_ros.files.text import write_files

ROWS = "-1.5,2.125\n0,3\n1.25,2.375\n"
GERMAN = ROWS.replace(",", ";").replace(".", ",")
TABLES = {
    "plain": ROWS.encode(),
    "header": ("x,y\n" + ROWS).encode(),
    "other header": ("across,along\n" + ROWS).encode(),
    "title and gaps": (
        "Profile 3, rev. B\n\nX [mm],Y [mm]\n" + ROWS.replace("\n", "\n,\n")
    ).encode(),
    "bom and crlf": ("x,y\n" + ROWS).replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16 tabs": ROWS.replace(",", "\t").encode("utf-16"),
    "decimal commas": ("x;y\n" + GERMAN).encode(),
    "decimal commas, no header": GERMAN.encode(),
    "quoted decimal commas": b'"-1,5","2,125"\n0,3\n"1,25","2,375"\n',
    "spaces": ROWS.replace(",", "   ").encode(),
    "columns in another order": b"n,y,x\n1,2.125,-1.5\n2,3,0\n3,2.375,1.25\n",
    "own unit": b"X (CM),y (cm)\n-0.15,0.2125\n0,0.3\n0.125,0.2375\n",
    "constant z": ROWS.replace("\n", ",0\n").encode(),
}


@pytest.mark.parametrize("name", TABLES)
def test_a_table_gives_the_same_points_however_it_is_saved(tmp_path, name):
    (tmp_path / "p.csv").write_bytes(TABLES[name])
    points, _ = read_points(tmp_path / "p.csv", 1e-3)
    assert np.allclose(points * 1e3, [[-1.5, 2.125], [0, 3], [1.25, 2.375]], 0, 1e-12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n1,2\n3,oops\n", r"p.csv:3: y: got 'oops'"),
        ("x,y\n1,2\n3\n", r"p.csv:3: y: got ''"),
        ("x,y\n1,2\n3,5,4,5\n", r"p.csv:3: has 4 cells"),
        ("x;y\n1,5;2,5\n1.234;2\n", r"p.csv:3: x: got '1.234'.*decimal mark"),
        ("1,0,5\n2,1,6\n", r"p.csv:2: .*header"),
        ("x (ft),y (ft)\n1,2\n", "unit 'ft'"),
        ("x,y\n", "no rows"),
    ],
)
def test_a_wrong_table_is_refused_with_its_line(tmp_path, text, message):
    (tmp_path / "p.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_points(tmp_path / "p.csv", 1e-3)


ANGLES = np.linspace(-0.6, 0.6, 41)
ARC = np.column_stack([15 * np.sin(ANGLES), 15 * np.cos(ANGLES) - 5])
START, END = 90 - np.degrees(0.6), 90 + np.degrees(0.6)


def outline(space, k):
    points = [
        (*ARC[-1] * k, np.tan(0.3)),
        (*ARC[0] * k, 0),
        (-9 * k, -4 * k, 0),
        (9 * k, -4 * k, 0),
    ]
    space.add_lwpolyline(points, format="xyb", close=True)


def shuffled_lines(space, k):
    for i in np.random.default_rng(0).permutation(40):
        space.add_line(*(ARC[i : i + 2] * k)[:: 1 if i % 2 else -1])


def block(space, k):
    space.doc.blocks.new("part").add_arc((0, 0), 15 * k, START, END)
    space.add_blockref("part", (0, -5 * k))


DRAWINGS = {
    "arc": lambda space, k: space.add_arc((0, -5 * k), 15 * k, START, END),
    "mirrored arc": lambda space, k: space.add_arc(
        (0, -5 * k), 15 * k, START, END, dxfattribs={"extrusion": (0, 0, -1)}
    ),
    "outline with a bulge": outline,
    "polyline": lambda space, k: space.add_polyline2d(ARC * k),
    "lines": shuffled_lines,
    "spline": lambda space, k: space.add_spline().apply_construction_tool(
        ezdxf.math.rational_bspline_from_arc((0, -5 * k), 15 * k, START, END)
    ),
    "block": block,
}


def load_drawing(tmp_path, **surface):
    keys = circle_keys(2)
    holes = keys["links"]["even"]["child"]["holes"]
    keys["links"]["even"]["child"] = {
        "type": "points",
        "file": "link.dxf",
        "origin": [0, 10],
        "holes": holes,
    } | surface
    return load_mechanism(write_parameters(tmp_path / "m.yaml", keys)).links[0].child.curve


@pytest.mark.parametrize(
    ("units", "scale"), [(4, 1), (1, 1 / 25.4), (0, 1)], ids=["mm", "in", "none"]
)
@pytest.mark.parametrize("name", DRAWINGS)
def test_each_kind_of_drawing_gives_the_same_arc(tmp_path, name, units, scale):
    document = ezdxf.new(units=units)
    DRAWINGS[name](document.modelspace(), scale)
    document.modelspace().add_line((-20, 10), (20, 10), dxfattribs={"layer": "dimensions"})
    document.saveas(tmp_path / "link.dxf")
    curve = load_drawing(tmp_path, layer="0")
    assert np.allclose(curve.curvature(np.linspace(-0.008, 0.008, 9)), -1 / 0.015, rtol=1e-3)
    assert np.allclose(curve.range, [-0.009, 0.009], atol=1e-4) and np.allclose(
        curve.origin, [0, 0.01], atol=1e-7
    )


def test_a_wrong_drawing_is_refused_with_the_cause(tmp_path):
    with pytest.raises(
        MechanismError, match=r"m.yaml:\d+: .*child.file: .*link.dxf: cannot be read"
    ):
        load_drawing(tmp_path)
    (tmp_path / "link.dxf").write_text("not a drawing")
    with pytest.raises(MechanismError, match="not a readable DXF"):
        load_drawing(tmp_path)
    document = ezdxf.new()
    document.modelspace().add_line((0, 0), (1, 0), dxfattribs={"layer": "cut"})
    document.saveas(tmp_path / "link.dxf")
    with pytest.raises(MechanismError, match="on layer 'top'; layers with any: cut"):
        load_drawing(tmp_path, layer="top")


def test_text_cannot_become_a_formula():
    assert format_csv([["=a", "b"], ["@x", -1.5], ["-2", "+cmd"]]) == "'=a,b\n'@x,-1.5\n-2,'+cmd\n"


def test_a_failed_write_leaves_no_file(tmp_path):
    (tmp_path / "wall").write_text("")
    with pytest.raises(InputError, match="cannot be written"):
        write_files({tmp_path / "a": "1", tmp_path / "wall" / "b": "2"})
    assert [path.name for path in tmp_path.iterdir()] == ["wall"]
