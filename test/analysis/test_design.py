"""Each design is judged on its saved file, by solves and geometry of the test's own."""

import numpy as np
import pytest
from scipy.optimize import brentq
from support.designs import five_links, hidden_problem, loaded_rows, positions
from support.drawings import faceted, save_stl, walls
from support.logs import chain_keys, write_log
from support.mechanisms import DATA, circle_keys, write_parameters

from rolling_joint_ros import (
    InputError,
    Solver,
    WorldLoad,
    design,
    load_mechanism,
    mechanism_from_dict,
)
from rolling_joint_ros.analysis.design.blanks import Blank, find_blanks
from rolling_joint_ros.analysis.design.designer import details_of
from rolling_joint_ros.analysis.design.leftovers import left_behind
from rolling_joint_ros.analysis.design.loaded_target import LoadedTarget
from rolling_joint_ros.analysis.design.refinement import Search
from rolling_joint_ros.analysis.design.requirements import Margin, Requirements
from rolling_joint_ros.analysis.design.wishes import Wishes
from rolling_joint_ros.cli.main import main
from rolling_joint_ros.drawing.interference import collisions, stray_holes
from rolling_joint_ros.drawing.mesh import flaws_of
from rolling_joint_ros.files.logs.case_table import Options
from rolling_joint_ros.files.logs.log_reading import read_log
from rolling_joint_ros.files.parameters import ParameterFile, configure

SHARES = np.linspace(0.35, 0.65, 9)
TENSIONS = 10 * np.column_stack([SHARES, 1 - SHARES])


def saved(result, folder):
    result.save(folder / "new.yaml", overwrite=True)
    return load_mechanism(folder / "new.yaml")


def bends(mechanism, j):
    """Return the curvatures of a joint's two surfaces, positive where they are convex."""
    joint = mechanism.joints[j]
    s = np.linspace(*joint.range, 2001)
    return np.array([-joint.child.curve.curvature(s), joint.parent.curve.curvature(s)])


def one_joint(folder, wanted=None, links=2, **settings):
    """Return a file of circles, and targets for its angles: by default 1.3 times as large."""
    keys = chain_keys() | {"chain": ["even"] * links}
    angles = Solver(mechanism_from_dict(keys)).solve_many(TENSIONS).joint_angles
    angles = 1.3 * angles if wanted is None else wanted(angles)
    table = {"left": TENSIONS[:, 0], "right": TENSIONS[:, 1]}
    table |= {f"angle_{j}": angles[:, j] for j in range(links - 1)}
    return write_parameters(folder / "m.yaml", keys, **settings), write_log(folder / "t.csv", table)


@pytest.mark.slow
def test_a_hidden_design_is_found_from_circles_and_holds_between_the_targets(tmp_path):
    source, targets, hidden = hidden_problem(tmp_path, seed=1)
    result, links = design(source, targets), [1, 2, 3, 4]
    mechanism = saved(result, tmp_path)

    def miss(rows):
        return np.sqrt(
            np.mean((positions(mechanism, rows, links) - positions(hidden, rows, links)) ** 2)
        )

    assert result.error_before > 1e-3 and not result.warnings
    assert result.error_after == pytest.approx(miss(loaded_rows(40, 1)), abs=1e-11)
    assert max(result.error_after, miss(loaded_rows(200, 99))) < 2e-5


@pytest.mark.slow
def test_the_knee_is_met_by_convex_surfaces_with_no_radius_below_3_mm(tmp_path):
    source = write_parameters(tmp_path / "m.yaml", circle_keys(2))
    result = design(source, DATA / "knee.csv", convex=True, min_radius=0.003)
    mechanism, misses = saved(result, tmp_path), []
    joint = mechanism.joints[0]
    for angle, x, y in np.loadtxt(DATA / "knee.csv", delimiter=",", skiprows=1):
        s = brentq(lambda s, angle=angle: joint.angle(s) - angle, *joint.range, xtol=1e-14)
        misses.append(np.linalg.norm(mechanism.poses([s])[1, :2, 3] - [x / 1e3, y / 1e3]))
    assert result.error_after == pytest.approx(np.sqrt(np.mean(np.square(misses))))
    assert result.error_after <= 0.085e-3 and not list(collisions(mechanism))
    assert bends(mechanism, 0).min() >= 0 and bends(mechanism, 0).max() <= 1 / 0.003
    assert "missed by 0.08" in result.warnings[0] and "In the way: convex" in result.warnings[0]


def test_the_best_circles_for_the_knee_are_those_of_its_source(tmp_path):
    source = write_parameters(tmp_path / "m.yaml", circle_keys(2))
    result = design(source, DATA / "knee.csv", degree=0, convex=True)
    assert result.error_after == pytest.approx(0.16e-3, abs=0.006e-3)
    result.save(tmp_path / "new.yaml")
    assert "polynomial" not in (tmp_path / "new.yaml").read_text()


@pytest.mark.slow
@pytest.mark.slow
def test_among_equal_fits_it_takes_the_smoothest_and_always_the_same(tmp_path):
    source, targets = one_joint(tmp_path, lambda angles: angles)
    assert np.allclose(bends(design(source, targets).mechanism, 0), 1 / 0.015, rtol=1e-3)
    source, targets = one_joint(tmp_path)
    for name in "ab":
        design(source, targets, degree=2).save(tmp_path / f"{name}.yaml")
    assert (tmp_path / "a.yaml").read_text() == (tmp_path / "b.yaml").read_text()


@pytest.mark.parametrize("bound", [{"min_radius": 0.014}, {"max_distance": 1e-4}])
@pytest.mark.slow
def test_a_bound_holds_and_is_named_where_it_is_in_the_way(tmp_path, bound):
    source, targets = one_joint(tmp_path, lambda angles: 2 * angles)
    result = design(source, targets, degree=2, symmetric=True, **bound)
    assert (
        f"In the way: {next(iter(bound))}" in result.warnings[0] and "t.csv:" in result.warnings[0]
    )
    new, old = saved(result, tmp_path), load_mechanism(source)
    assert result.error_after < result.error_before
    assert np.abs(bends(new, 0)).max() <= 1 / bound.get("min_radius", 1e-9)
    points, first = (
        m.links[0].child.curve.point(np.linspace(-0.012, 0.012, 999)) for m in (new, old)
    )
    distances = np.linalg.norm(points[:, None] - first, axis=2).min(axis=1)
    assert distances.max() <= 1.01 * bound.get("max_distance", 1)


@pytest.mark.slow
@pytest.mark.slow
def test_links_stay_identical_and_symmetric_with_their_holes(tmp_path):
    source, targets = one_joint(tmp_path, lambda angles: 1.2 * angles + 0.02, links=3)
    result = design(source, targets, degree=2, identical=True, symmetric=True, holes=True)
    first, *others = saved(result, tmp_path).links
    assert all(link is first for link in others) and "identical, symmetric" in result.warnings[0]
    for surface in (first.parent, first.child):
        left, right = surface.curve.point([-0.007, 0.007])
        assert np.allclose(left * [-1, 1], right, atol=1e-12)
        assert np.allclose(np.multiply(surface.holes["left"], [-1, 1, 1]), surface.holes["right"])
    free = design(source, targets, degree=1)
    assert len(set(free.mechanism.links)) == 3 and free.error_after < 0.2 * result.error_after


@pytest.mark.slow
def test_no_target_pose_slips(tmp_path):
    source, targets = one_joint(tmp_path, contact_friction=0.03)
    table = dict(zip(("left", "right"), TENSIONS.T, strict=True))
    write_log(
        targets, table | {"tip_x": 0.005 + 0.03 * (SHARES[::-1] - 0.5), "tip_y": 0 * SHARES + 0.02}
    )
    mechanism = saved(design(source, targets, degree=1), tmp_path)
    batch = Solver(mechanism).solve_many(TENSIONS)
    assert batch.friction_needed.max() <= 0.03 and batch.stable.all()


@pytest.mark.slow
def test_what_cannot_be_made_is_refused_and_nothing_is_written(tmp_path, capsys):
    source, targets = one_joint(tmp_path)
    bounds = "--min-radius", "0.05", "--max-distance", "0.00001", "--degree", "0"
    assert main(["design", str(source), str(targets), *bounds, "-o", str(tmp_path / "n.yaml")]) == 1
    assert "no design was found that could be made" in capsys.readouterr().err
    assert not list(tmp_path.glob("n.*"))


def test_the_command_writes_a_file_that_the_others_take(tmp_path, capsys):
    source, targets = one_joint(tmp_path, pretension=2.0)
    new = str(tmp_path / "new.yaml")
    assert main(["design", str(source), str(targets), "--degree", "2", "-o", new]) == 0
    out, err = capsys.readouterr()
    assert "smallest radius" in out and "steps" in err and (tmp_path / "new.png").exists()
    assert main(["check", new]) == main(["export", new, "-o", str(tmp_path / "parts")]) == 0
    assert (
        "collide" not in capsys.readouterr().out
        and "pretension: 2.0" in (tmp_path / "new.yaml").read_text()
    )


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        ("angle,x\n0,1\n", {}, "has no column y"),
        ("angle,x,y\n0,0,0.02\n0,0,0.02\n", {}, "1 different angles"),
        ("angle,x,y\n0,0,.02\n30,0,.02\n60,0,.02\n", {}, r"t.csv:3: .*angle \(deg\)"),
        ("angle,x,y\n0,0,20\n0.1,0,20\n0.2,0,20\n", {}, r"t.csv:2: .*x \(mm\)"),
        ("angle,x,y\n0,0,.02\n0.1,oops,.02\n", {}, "t.csv:3: x: got 'oops'"),
        ("left,right\n1,2\n", {}, "has no measurements"),
        ("left,right,tip_x\n1,n/a,0.01\n1,2,0.01\n", {}, "t.csv:2: right"),
        ("left,right,tip_y\n1,2,80\n", {}, "look like mm"),
        ("left,right,tip_z\n1,2,0.01\n", {}, "t.csv:2: tip_z: .* stays in its plane"),
        ("left,right,link_0_x\n1,2,0.01\n", {}, "link 0 is the fixed base"),
        ("left,right,tip_x\n1,2,0\n", {"min_radius": 3}, "for 3 mm, give 0.003"),
        ("left,right,tip_x\n1,2,0\n", {"joints": [4]}, "some of those that roll: 0, 1, 2, 3"),
        ("left,right,tip_x\n1,2,0\n", {"degree": 16}, "expected 0 to 15"),
    ],
)
def test_a_bad_table_or_wish_gets_a_clear_error(tmp_path, table, options, words):
    (tmp_path / "t.csv").write_text(table)
    with pytest.raises(InputError, match=words):
        design(write_parameters(tmp_path / "m.yaml", five_links()), tmp_path / "t.csv", **options)


@pytest.mark.slow
def test_with_friction_the_errors_are_those_of_a_path_from_rest(tmp_path):
    keys = chain_keys() | {"chain": ["even"] * 2}
    keys["tendons"] = {name: {"friction": 0.3} for name in keys["tendon_names"]}
    angles = Solver(mechanism_from_dict(keys)).solve_many(TENSIONS, path=True).joint_angles[:, 0]
    table = {"left": TENSIONS[:, 0], "right": TENSIONS[:, 1], "angle_0": angles}
    source = write_parameters(tmp_path / "m.yaml", keys)
    result = design(source, write_log(tmp_path / "t.csv", table), degree=0)
    assert result.error_before < 1e-9 and result.error_after < 1e-5


@pytest.mark.slow
@pytest.mark.slow
def test_rows_at_which_rigid_tendons_jam_are_named(tmp_path):
    source, targets = one_joint(tmp_path, links=3, max_tension=5.0, contact_friction=2.0)
    solver, load = Solver(load_mechanism(source)), WorldLoad(link=2, force=(1, 0, 0))
    states = [solver.solve_tensions(each, [load]) for each in ([2, 2], [30, 10])]
    left, right = np.transpose([state.tendon_displacements for state in states])
    table = {"displacement_left": left, "displacement_right": right, "force_x": [1, 1]}
    write_log(targets, table | {"angle_0": [state.joint_angles[0] for state in states]})
    warnings = design(source, targets, degree=0, symmetric=True, max_distance=1e-5).warnings
    assert any("3: the tensions are at max_tension" in each for each in warnings)


@pytest.mark.slow
def test_a_reversed_sign_and_a_stop_are_named_as_causes(tmp_path):
    source, targets = one_joint(tmp_path, lambda angles: -angles)
    bounds = {"degree": 0, "symmetric": True, "max_distance": 1e-3}
    assert "angle_0 moves against" in design(source, targets, **bounds).warnings[0]
    write_log(targets, {"left": [50, 60], "right": [0, 0], "angle_0": [0.3, 0.6]})
    keys = chain_keys() | {"chain": ["even"] * 2}
    keys["links"]["even"]["child"]["range"] = [-3, 3]
    write_parameters(source, keys)
    assert "does nothing (joint 0 in" in design(source, targets, **bounds).warnings[0]


@pytest.mark.slow
def test_holes_that_are_points_stay_in_their_links(tmp_path):
    source, targets = one_joint(tmp_path, lambda angles: 0.5 * angles)
    keys = chain_keys() | {"chain": ["even"] * 2}
    for side, y in (("parent", -6), ("child", 6)):
        keys["links"]["even"][side]["holes"] = {"left": [-8, y], "right": [8, y]}
    result = design(write_parameters(source, keys), targets, degree=0)
    assert result.error_after < result.error_before and not list(stray_holes(result.mechanism))


@pytest.mark.slow
def test_the_free_ends_keep_to_max_distance_too(tmp_path):
    source = write_parameters(tmp_path / "m.yaml", circle_keys(2))
    result = design(source, DATA / "knee.csv", degree=0, max_distance=0.002)
    old, new = load_mechanism(source).links, saved(result, tmp_path).links
    for first, last in ((old[0].parent, new[0].parent), (old[1].child, new[1].child)):
        assert np.linalg.norm(np.subtract(first.curve.origin, last.curve.origin)) < 0.002001


@pytest.mark.slow
def test_free_holes_do_not_use_up_max_distance(tmp_path):
    result = design(*one_joint(tmp_path), holes=True, degree=0, max_distance=1e-3)
    assert result.error_after < 0.5 * result.error_before


def test_a_search_that_ends_beyond_a_margin_goes_back_to_its_best_sound_design(tmp_path):
    source, targets = one_joint(tmp_path)
    first = ParameterFile(source).configuration()
    target = LoadedTarget(read_log(targets, first, Options(), "tension"), first)
    values, wishes = ParameterFile(source).values(), Wishes(degree=0, identical=True)
    blanks = find_blanks(values, first.mechanism, [0], True)
    (start,) = target.starts(values, first.mechanism, blanks, wishes)

    def outcome(configuration, values):
        """Any design that is twice as good as the first is forbidden, and no slope shows that."""
        found = target.outcome(configuration)
        is_good = np.abs(found.misses).max() < 0.5 * np.abs(target.outcome(first).misses).max()
        return found._replace(
            margins=[Margin("a cliff", "here", np.array([-0.01 if is_good else 1]))]
        )

    def build(values):
        return configure({k: v for k, v in values.items() if v is not None}, tmp_path)

    requirements = Requirements(first.mechanism, blanks, wishes, True)
    search = Search(start, build, outcome, requirements, first.mechanism.links[-1].size)
    for _ in range(3):
        search.step(is_late=False)
    assert search.overstepped
    search.retreat()
    assert not search.overstepped and [m.bound for m in search.in_the_way()] == ["a cliff"]


def test_what_stays_behind_is_named(tmp_path):
    def mechanism(drop):
        keys = circle_keys(2)
        for link in keys["links"].values():
            link["mesh"] = str(tmp_path / save_stl(tmp_path, walls(faceted(8))))
            link["child"]["pulleys"] = {"left": [-4, 7, 1]}
            for side in ("parent", "child"):
                link[side]["origin"] = np.subtract(link[side]["origin"], [0, drop]).tolist()
        return mechanism_from_dict(keys)

    first, last = mechanism(0), mechanism(11)
    blank = Blank(
        (first.links[1].name,), "child", 1, first.links[1].child, first.links[1].size, {}, 0
    )
    said = "\n".join(left_behind(first, last, [blank]))
    assert "11 mm, but its pulleys" in said and ".mesh: has the old" in said and "an arm" in said
    assert not list(left_behind(first, first, []))


def test_a_round_link_whose_rims_no_longer_fit_is_named():
    def mechanism(radius, height):
        keys = circle_keys(2, holes={"left": [-2, 1], "right": [2, 1]}, reach=2)
        for link in keys["links"].values():
            link["diameter"] = 12
            link["parent"] |= {"radius": radius, "origin": [0, -height]}
            link["child"] |= {"radius": radius, "origin": [0, height]}
        return mechanism_from_dict(keys)

    first = mechanism(15, 4)
    blank = Blank(("odd",), "child", 1, first.links[1].child, first.links[1].size, {}, 0)
    assert "inside out" in "".join(left_behind(first, mechanism(6.2, 3), [blank]))
    assert "at their rims" in "".join(left_behind(first, mechanism(2.5, 4), [blank]))


def motion_of(tmp_path, header, change):
    source = write_parameters(tmp_path / "m.yaml", circle_keys(2))
    joint = load_mechanism(source).joints[0]
    s = np.linspace(-0.005, 0.005, 9)
    x, y = joint.transform(s)[:, :2, 3].T
    table = dict(zip(header, change(np.degrees(joint.angle(s)), x, y), strict=True))
    return source, write_log(tmp_path / "t.csv", table)


def test_a_motion_may_be_mapped_wrapped_and_have_other_columns(tmp_path):
    files = motion_of(tmp_path, ["flex", "u", "y", "z"], lambda a, x, y: (a % 360, -x, y, x))
    result = design(*files, degree=0, mapping={"angle": "flex:deg", "x": "-u"})
    notes = " ".join(details_of(result).notes)
    assert result.error_after < 1e-6 and "not used: z" in notes and "as negative" in notes


def shrinking(folder):
    """Under a side load, even angles are easiest to get from a shorter arm."""
    keys, shares = circle_keys(5), np.linspace(0.5, 0.75, 7)
    table = {"left": 14 * shares, "right": 14 * (1 - shares), "force_x": 0.3 + 0 * shares}
    table |= {f"angle_{j}": 1.2 * (shares - 0.55) for j in range(4)}
    return write_parameters(folder / "m.yaml", keys), write_log(folder / "t.csv", table)


@pytest.mark.slow
@pytest.mark.parametrize("keep_lengths", [False, True])
def test_the_links_keep_their_lengths_or_a_warning_says_that_they_do_not(tmp_path, keep_lengths):
    source, targets = shrinking(tmp_path)
    result = design(source, targets, convex=True, degree=2, keep_lengths=keep_lengths)
    lengths = []
    for mechanism in (load_mechanism(source), saved(result, tmp_path)):
        state = Solver(mechanism).solve_tensions([0, 0])
        points = np.vstack([[0, 0, 0], state.contact_points, state.poses[-1, :3, 3]])
        lengths.append(np.linalg.norm(np.diff(points, axis=0), axis=1))
    assert (np.abs(lengths[1] - lengths[0]).max() < 2e-4) == keep_lengths
    assert any("the reach has changed" in text for text in result.warnings) != keep_lengths
    assert result.error_after < result.error_before / 5


@pytest.mark.slow
def test_a_diameter_bounds_the_search(tmp_path):
    def disc(low, high, twists):
        arc = {"type": "arc", "radius": 2.5, "range": [-0.65, 0.65]}
        sides = zip(("parent", "child"), (low, high), twists, strict=True)
        return {"diameter": 3.0} | {s: arc | {"origin": [0, y], "twist": t} for s, y, t in sides}

    places = {"p1": [1.1, 0], "p2": [0, 1.1], "p3": [-1.1, 0], "p4": [0, -1.1]}
    turned, spools = np.pi / 2, {"px": {"p1": 2, "p3": -2}, "pz": {"p2": 2, "p4": -2}}
    keys = {
        "length_unit": "mm",
        "chain": ["shaft", "a", "b", "a", "jaw"],
        "tendon_names": list(places),
        "tendons": {n: {"hole": p, "stiffness": 3e3, "preload": 3} for n, p in places.items()},
        "motor_names": list(spools),
        "motors": {name: {"spools": each} for name, each in spools.items()},
        "links": {
            "shaft": disc(-10, 0, (0, 0)),
            "a": disc(-0.8, 0.8, (0, turned)),
            "b": disc(-0.8, 0.8, (turned, 0)),
            "jaw": disc(-5, 0, (turned, 0)),
        },
    }
    table = {"motor_px": [0, 0.15, 0.3, 0.3, 0, -0.3], "motor_pz": [0, 0, 0, 0.3, 0.3, -0.3]}
    table |= {f"tension_{name}": [3] * 6 for name in places}
    files = write_parameters(tmp_path / "m.yaml", keys), write_log(tmp_path / "t.csv", table)
    result = design(*files, mode="motor", symmetric=True, identical=True, degree=2)
    mechanism = saved(result, tmp_path)
    for link in mechanism.links:
        assert all(link.child.holes[n][1] > link.parent.holes[n][1] + 1e-4 for n in places)
        assert not list(flaws_of(link))
    assert not [*stray_holes(mechanism), *collisions(mechanism)]
    assert result.error_after < result.error_before


@pytest.mark.parametrize("header", ["tip_x,tip_y", "tension_left,tension_right,tip_x,tip_y"])
def test_empty_inputs_are_found_with_the_design(tmp_path, header):
    keys = chain_keys() | {"chain": ["even"] * 3}
    source = write_parameters(tmp_path / "m.yaml", keys)
    wanted = Solver(mechanism_from_dict(keys)).solve_many(TENSIONS).poses[:, -1, :2, 3].copy()
    wanted[:, 1] = wanted[:, 1].max()  # a straight line, which circles cannot follow
    lines = ["5,," * ("left" in header) + f"{x},{y}" for x, y in wanted]
    (targets := tmp_path / "t.csv").write_text("\n".join([header, *lines]))
    assert main(["design", str(source), str(targets), "-o", str(tmp_path / "new.yaml")]) == 0
    found = np.loadtxt(tmp_path / "new_inputs.csv", delimiter=",", skiprows=1)
    tips = Solver(load_mechanism(tmp_path / "new.yaml")).solve_many(found, path=True).poses[:, -1]
    assert np.abs(tips[:, :2, 3] - wanted).max() < 3e-5
    assert "left" not in header or (found[:, 0] == 5).all()


def test_titles_that_may_be_misspelt_inputs_are_asked_about(tmp_path):
    source = write_parameters(tmp_path / "m.yaml", circle_keys(2))
    (targets := tmp_path / "t.csv").write_text("T1,T2,angle_0\n3,4,-0.1\n4,3,0.1\n")
    with pytest.raises(InputError, match="has no inputs.*T1, T2.*--mode tension"):
        design(source, targets, degree=0)
    assert design(source, targets, degree=0, mode="tension").inputs.shape == (2, 2)


def test_holes_keep_a_wall_to_the_rim_and_none_is_called_outside(tmp_path):
    keys = circle_keys(3, holes={"left": -4.5, "right": 4.5}, reach=3)
    for link in keys["links"].values():
        link |= {"diameter": 12, "joint": {"stiffness": 0.2}}
    table = {"left": [2, 4, 6], "right": [0] * 3, "angle_0": [0.06, 0.12, 0.18]}
    files = write_parameters(tmp_path / "m.yaml", keys), write_log(tmp_path / "t.csv", table)
    result = design(*files, degree=1, holes=True, keep_lengths=True)
    holes = [
        h for k in result.mechanism.links for s in (k.parent, k.child) for h in s.holes.values()
    ]
    assert 0.0046 < max(abs(hole[0]) for hole in holes) < 0.005
    assert not any("outside the link" in text for text in result.warnings)
