"""One link, with arcs of 15 mm at y = ±10 and sides at x = ±10, drawn in many ways."""

import ezdxf
import numpy as np

from rolling_joint_ros import Solver, load_mechanism
from rolling_joint_ros.files.drawings.stl import FACET
from support.mechanisms import circles, tip_gap, write_parameters

HALF = np.arcsin(10 / 15)
CORNER = 15 * np.cos(HALF) - 5


def on_top(angle):
    """Points of the upper arc, as complex numbers; the angle grows towards +x."""
    return 15 * np.sin(angle) + 1j * (15 * np.cos(angle) - 5)


def xy(points):
    return np.column_stack([np.real(points), np.imag(points)]).tolist()


def top_arc(space, first=-HALF, last=HALF, radius=15, **attributes):
    ends = 90 - np.degrees([last, first])
    space.add_arc((0, 10 - radius), radius, *ends, dxfattribs=attributes)


def rest_of_link(space):
    space.add_arc((0, 5), 15, *(270 + np.degrees([-HALF, HALF])))
    for x in (-10, 10):
        space.add_line((x, -CORNER), (x, CORNER))


def clean(space):
    top_arc(space)
    rest_of_link(space)


def filleted_outline(radius, facets, per_fillet):
    """Return the corners of the whole outline, and the angle at which the fillets begin."""
    begin = np.arcsin((10 - radius) / (15 - radius))
    centre = -5j + (15 - radius) * 1j * np.exp(-1j * begin)
    fillet = centre + radius * 1j * np.exp(-1j * np.linspace(begin, np.pi / 2, per_fillet + 1))
    top = np.array(
        [*-fillet[:0:-1].conj(), *on_top(np.linspace(-begin, begin, facets + 1)), *fillet[1:]]
    )
    return np.concatenate([top, -top]), begin


def faceted(facets):
    top = on_top(np.linspace(-HALF, HALF, facets + 1))
    return np.concatenate([top, -top])


def save_dxf(folder, draw, units=4):
    document = ezdxf.new(units=units, setup=["linetypes"])
    draw(document.modelspace())
    document.saveas(folder / "link.dxf")
    return "link.dxf"


def walls(corners, low=-4.0, high=4.0):
    """The sides of an extruded outline, each as two triangles."""
    a, b = np.array(xy(corners)), np.array(xy(np.roll(corners, -1)))
    a0, a1, b0, b1 = (np.column_stack([p, np.full(len(p), z)]) for p in (a, b) for z in (low, high))
    return np.concatenate([np.stack([a0, b0, b1], axis=1), np.stack([a0, b1, a1], axis=1)])


def save_stl(folder, triangles, as_text=False):
    if as_text:
        facets = (
            "facet normal 0 0 0\n outer loop\n"
            + "".join(f"  vertex {x:.6e} {y:.6e} {z:.6e}\n" for x, y, z in corners)
            + " endloop\nendfacet\n"
            for corners in triangles
        )
        (folder / "link.stl").write_text(f"solid link\n{''.join(facets)}endsolid link\n")
    else:
        facets = np.zeros(len(triangles), FACET)
        facets["corners"] = triangles
        count = len(facets).to_bytes(4, "little")
        (folder / "link.stl").write_bytes(b"solid, but binary".ljust(80) + count + facets.tobytes())
    return "link.stl"


def parameters(folder, file, **keys):
    def surface(side):
        holes = {"left": [-8.0, 5.0 * side], "right": [8.0, 5.0 * side]}
        return {"type": "points", "file": file, "origin": [0.0, 10.0 * side], "holes": holes} | keys

    links = {"a": {"parent": surface(-1), "child": surface(1)}}
    mechanism = {"length_unit": "mm", "chain": ["a"] * 4, "tendon_names": ["left", "right"]}
    return write_parameters(folder / "m.yaml", mechanism | {"links": links})


def load(folder, file, **keys):
    return load_mechanism(parameters(folder, file, **keys))


def tip_error(mechanism):
    """In mm, beside the same link given by its radius."""
    return 1e3 * tip_gap(*(Solver(m).solve_tensions([3, 6]) for m in (mechanism, circles(4))))


def reach(mechanism):
    return 1e3 * np.array(mechanism.joints[0].range)


def notched(height, step, channels=(), lip=0.0, per_lip=1, edge=0.0, per_edge=1):
    """The corners of a link whose top is y = height(x), with facets of at most `step` in x.

    Channels (x, width) are 4 mm deep. Their lips and the link's edges are cut back by `lip` and
    `edge`: by one facet as a chamfer, or by several as a rounding.
    """

    def cut_back(x, inwards, size, count):
        """From the wall up to the top, along a parabola that is tangent to both."""
        wall, tip = x + 1j * (height(x) - size), x + 1j * height(x)
        top, t = x + inwards * size + 1j * height(x + inwards * size), np.linspace(0, 1, count + 1)
        return list((1 - t) ** 2 * wall + 2 * t * (1 - t) * tip + t**2 * top)[:-1] if size else []

    walls = [-10, *(x + side * width / 2 for x, width in sorted(channels) for side in (-1, 1)), 10]
    top = []
    for left, right in zip(walls[::2], walls[1::2], strict=True):
        cuts = [(edge, per_edge) if abs(x) == 10 else (lip, per_lip) for x in (left, right)]
        first, last = left + cuts[0][0], right - cuts[1][0]
        xs = np.linspace(first, last, 1 + int(np.ceil((last - first) / step)))
        face = [*cut_back(left, 1, *cuts[0]), *(xs + 1j * height(xs))]
        floors = [[] if abs(x) == 10 else [x + 1j * (height(x) - 4)] for x in (left, right)]
        top += [*floors[0], *face, *cut_back(right, -1, *cuts[1])[::-1], *floors[1]]
    return np.array([*top, *np.negative(top)])


def arc_height(x):
    return np.sqrt(15**2 - np.square(x)) - 5
