import itertools

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped
from rclpy.qos import QoSProfile, qos_profile_sensor_data
from support.bench import LATCHED, array, poses_in, wrench
from support.mechanisms import EXAMPLES, paper_keys, write_parameters
from visualization_msgs.msg import Marker, MarkerArray

from rolling_joint_ros import Solver, load_mechanism
from rolling_joint_ros.cli.main import main


def scene(heard):
    """What RViz would show after these messages."""
    shown = {}
    for marker in (marker for message in heard for marker in message.markers):
        shown[marker.ns, marker.id] = marker
    return {key: marker for key, marker in shown.items() if marker.action == Marker.ADD}


def points(marker):
    return np.array([(point.x, point.y, point.z) for point in marker.points])


def drawn(shown, namespace, poses):
    """Return a namespace's points in the world, with the links at these poses."""
    found = [np.zeros((0, 3))]
    for (name, _), marker in sorted(shown.items()):
        if name == namespace:
            assert marker.frame_locked
            pose = poses[int(marker.header.frame_id.removeprefix("link_"))]
            found.append(points(marker) @ pose[:3, :3].T + pose[:3, 3])
    return np.concatenate(found)


def farthest(points, others):
    """How far a point can be from the nearest of the others."""
    return np.linalg.norm(points[:, None] - others, axis=2).min(axis=1, initial=np.inf).max()


@pytest.mark.parametrize("name", [*EXAMPLES, "elastic_snake"])
def test_every_example_is_published_as_the_library_solves_it(bench, name):
    solver, markers = Solver(load_mechanism(name)), bench.collect(MarkerArray, "markers")
    bench.solver(config=name)
    tensions = np.random.default_rng(0).uniform(1, 4, len(solver.mechanism.tendons))
    bench.send("tendon_tensions", array(*tensions))
    bench.expect(state := solver.solve_tensions(tensions))
    paths = solver.mechanism.tendon_paths(state.poses)
    stops = np.concatenate([*paths, *((path[1:-1:2] + path[2::2]) / 2 for path in paths)])
    bench.until(lambda: farthest(stops, drawn(scene(markers), "tendons", state.poses)) < 1e-9)
    lines = drawn(scene(markers), "tendons", state.poses).reshape(-1, 2, 3)
    length = np.linalg.norm(lines[:, 1] - lines[:, 0], axis=1).sum()
    assert length == pytest.approx(state.tendon_lengths.sum())
    bench.until(lambda: ("links", 0) in scene(markers))
    for index in range(len(state.poses)):
        solid = scene(markers)["links", index]
        assert solid.frame_locked and solid.header.frame_id == f"link_{index}"
        assert solid.color.a == 1 and not solid.colors and solid.type == Marker.TRIANGLE_LIST
        assert np.linalg.det(points(solid).reshape(-1, 3, 3)).sum() > 0
    links = zip(state.poses, solver.mechanism.joints, state.contacts, strict=False)
    contacts = [(T @ j.child.frame(s))[:3, 3] for T, j, s in links]
    assert np.allclose(drawn(scene(markers), "contacts", state.poses), contacts)


def test_ties_and_pulleys_are_drawn_and_the_tendons_lie_on_them(bench):
    solver, markers = (
        Solver(load_mechanism("coupled_finger")),
        bench.collect(MarkerArray, "markers"),
    )
    bench.solver(config="coupled_finger")
    bench.send("motor_angles", array(0.6, 1.5))
    bench.expect(state := solver.solve_motors([0.6, 1.5]))
    mechanism = solver.mechanism
    paths = [mechanism.path_of(strand, state.poses) for strand in mechanism.strands]
    bench.until(
        lambda: farthest(np.vstack(paths), drawn(scene(markers), "tendons", state.poses)) < 1e-9
    )
    lines = drawn(scene(markers), "tendons", state.poses).reshape(-1, 2, 3)
    ties = mechanism.free_tie_lengths + state.tie_tensions / [
        tie.stiffness for tie in mechanism.ties
    ]
    length = np.linalg.norm(lines[:, 1] - lines[:, 0], axis=1).sum()
    assert length == pytest.approx(state.tendon_lengths.sum() + ties.sum(), abs=2e-5)
    rims = bench.until(lambda: drawn(scene(markers), "pulleys", state.poses).tolist())
    last_rim = np.array(rims[-33:])[:, :2] - state.contact_points[-1, :2]
    assert len(rims) == 8 * 33 and np.allclose(np.linalg.norm(last_rim, axis=1), 0.004)


def test_arrows_and_springs_begin_on_their_links(bench, paper):
    markers, point = bench.collect(MarkerArray, "markers"), np.array([0.002, 0.004, 0.0])
    bench.solver(
        wrench_links=[2],
        wrench_points={"link_2": point.tolist()},
        springs={"s": {"link": 3, "anchor": [0.05, 0.05, 0.0], "stiffness": 1.0}},
    )
    bench.send("tendon_tensions", array(6, 3))
    bench.send("link_2/wrench", wrench([0.3, 0.4, 0]))
    arrow = bench.until(lambda: scene(markers).get(("forces", 2)))
    bench.health(bool)
    shown, poses = scene(markers), poses_in(bench.chain())
    tail, head = drawn(shown, "forces", poses)
    assert arrow.header.frame_id == "link_2" and np.allclose(points(arrow)[0], point)
    assert np.allclose((head - tail) / np.linalg.norm(head - tail), [0.6, 0.8, 0])
    (start, middle), (anchor, same) = (
        drawn(shown, n, poses) for n in ("springs", "spring_anchors")
    )
    assert np.allclose([start, anchor, same], [poses[3, :3, 3], [0.05, 0.05, 0], middle])


@pytest.mark.parametrize("depth", [1, 10])
def test_a_slow_late_rviz_keeps_all_attached_and_gets_the_solids(bench, paper, depth):
    """As RViz does, this takes one message a frame and places it by the newest TF.

    How soon the solids come is tested on `SolidsSchedule`, with a clock of the test's own.
    """
    bench.solver()
    bench.send("tendon_tensions", array(6, 3))
    bench.send("wrench", wrench([0.5, 0, 0]))
    bench.health(lambda h: h["mode"] == "tension")
    subscription, heard = bench.unspun_subscription(MarkerArray, "markers", depth), []

    def frame():
        if taken := subscription.handle.take_message(MarkerArray, False):
            heard.append(taken[0])
            shown, poses = scene(heard), poses_in(bench.chain())
            holes = np.concatenate(paper.mechanism.tendon_paths(poses))
            assert farthest(holes, drawn(shown, "tendons", poses)) < 1e-9
            assert ("forces", 0) not in shown or np.allclose(
                drawn(shown, "forces", poses)[0], poses[-1, :3, 3]
            )

    sway = itertools.cycle(5 + 4 * np.sin(np.linspace(0, 2 * np.pi, 150)))
    bench.every(0.01, lambda: bench.send("tendon_tensions", array(next(sway), 4)))
    bench.every(0.1, frame)
    bench.until(lambda: len(heard) > 15 and {("links", 4), ("forces", 0)} <= set(scene(heard)))
    bench.send("wrench", wrench([0, 0, 0]))
    bench.until(lambda: ("forces", 0) not in scene(heard))
    assert ("links", 4) in scene(heard)


@pytest.mark.parametrize(
    "qos",
    [QoSProfile(depth=1), LATCHED, qos_profile_sensor_data],
    ids=["volatile", "latched", "best effort"],
)
def test_a_late_rviz_sees_everything(bench, qos):
    bench.solver()
    bench.send("tendon_tensions", array(6, 3))
    bench.send("wrench", wrench([0.5, 0, 0]))
    bench.health(lambda h: h["mode"] == "tension")
    markers = bench.collect(MarkerArray, "markers", qos)
    wanted = {("links", 4), ("tendons", 1), ("contacts", 0), ("forces", 0)}
    assert bench.until(lambda: wanted <= set(scene(markers)))


def test_solids_are_sent_rarely_and_old_markers_are_deleted(bench):
    markers = bench.collect(MarkerArray, "markers")
    bench.solver()
    bench.send("tendon_tensions", array(6, 3))
    pushes = itertools.cycle(wrench([0.01 * k, 0, 0], torque=[0, 0, 0.001]) for k in range(1, 40))
    bench.send("wrench", next(pushes))
    pushing = bench.every(0.02, lambda: bench.send("wrench", next(pushes)))
    bench.until(lambda: {("forces", 0), ("moments", 0), ("links", 4)} <= set(scene(markers)))
    bench.until(lambda: sum(("links", 0) in scene([each]) for each in markers) < len(markers) / 4)
    pushing.cancel()
    bench.send("wrench", wrench([0, 0, 0]))
    bench.until(lambda: not {("forces", 0), ("moments", 0)} & set(scene(markers)))
    assert bench.set({"mechanism.chain": ["base", "wave", "cup"]}).successful
    bench.until(
        lambda: sorted(index for name, index in scene(markers) if name == "links") == [0, 1, 2]
    )
    assert len(poses_in(bench.chain())) == 3


def test_a_users_mesh_goes_by_its_path(bench, tmp_path):
    assert main(["export", "paper", "-o", str(tmp_path / "my parts")]) == 0
    keys, markers = paper_keys(), bench.collect(MarkerArray, "markers")
    keys["links"]["tip"]["mesh"] = "my parts/link_0.stl"
    bench.solver(config=write_parameters(tmp_path / "m.yaml", keys))
    solid = bench.until(lambda: scene(markers).get(("links", 4)))
    assert solid.type == Marker.MESH_RESOURCE and solid.scale.x == 1e-3 and solid.frame_locked
    assert solid.mesh_resource == (tmp_path / "my parts" / "link_0.stl").as_uri()


def test_the_controller_marks_its_target(bench, paper):
    tip = paper.solve_tensions([3, 2]).poses[-1, :3, 3].tolist()
    marks = bench.collect(Marker, "target_marker", LATCHED)
    bench.start("tip_controller", start_enabled=True)
    for x, is_green in ((tip[0], True), (0.5, False)):
        target = PoseStamped()
        target.pose.position.x, target.pose.position.y = x, tip[1]
        bench.send("tip_target", target)
        bench.until(
            lambda x=x: marks and np.allclose(points(marks[-1]).mean(axis=0), [x, tip[1], 0])
        )
        assert (marks[-1].color.g > marks[-1].color.r) == is_green
        assert marks[-1].header.frame_id == "link_0"
