"""Obstacles in the nodes: from the file and the topic, to the contacts and the markers."""

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import TransformStamped
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import MultiDOFJointState
from support.bench import HAS_TF2, LATCHED, array, target
from support.mechanisms import tip, write_parameters
from support.touching import underactuated, underactuated_keys
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import Marker, MarkerArray

from rolling_joint_ros import Box, Cylinder, Plane, Solver, Sphere
from rolling_joint_ros.files.parameters import ParameterFile
from rolling_joint_ros.ros.frames import Frames
from rolling_joint_ros.ros.obstacle_inputs import Obstacles

SOLVER = Solver(underactuated())
BALL = Sphere((0.03, 0.02, 0), 0.02)
TURN = Rotation.from_rotvec([0.4, 0.1, -0.3])


def marker(kind=Marker.SPHERE, at=BALL.center, scale=(0.04,) * 3, turn=(0, 0, 0, 1), **fields):
    frame, made = fields.pop("frame", "link_0"), Marker(type=kind, **{"ns": "ball"} | fields)
    made.header.frame_id, place, q = frame, made.pose.position, made.pose.orientation
    place.x, place.y, place.z = map(float, at)
    q.x, q.y, q.z, q.w = map(float, turn)
    made.scale.x, made.scale.y, made.scale.z = map(float, scale)
    return made


def markers(*each):
    return MarkerArray(markers=list(each))


def xyz(vector):
    return [vector.x, vector.y, vector.z]


@pytest.fixture
def finger(tmp_path):
    return lambda **settings: write_parameters(
        tmp_path / "f.yaml", underactuated_keys(), **settings
    )


def shown(heard, group):
    """Return what RViz would have of one namespace."""
    live = {}
    for each in (each for message in heard for each in message.markers if each.ns == group):
        live[each.id] = each
    return [each for each in live.values() if each.action == Marker.ADD]


def test_a_finger_closes_on_a_marker_and_goes_on_once_that_is_deleted(bench, finger):
    touches = bench.collect(MultiDOFJointState, "state/touches")
    wrenches = bench.collect(MultiDOFJointState, "state/obstacles")
    heard = bench.collect(MarkerArray, "markers")
    bench.solver(config=finger(show_capsules=True))
    bench.send("obstacles", markers(marker()))
    (ball,) = bench.until(lambda: shown(heard, "obstacles"))
    assert (ball.type, xyz(ball.scale), ball.header.frame_id) == (
        Marker.SPHERE,
        [0.04] * 3,
        "link_0",
    )
    bench.send("tendon_tensions", array(15))
    bench.expect(state := SOLVER.solve_tensions([15], [BALL]))
    bench.until(lambda: touches and touches[-1].wrench and wrenches and wrenches[-1].wrench)
    assert touches[-1].joint_names == [f"link_{each.link}:ball/0" for each in state.touches]
    assert np.allclose([xyz(w.force) for w in touches[-1].wrench], [t.force for t in state.touches])
    assert np.allclose(xyz(touches[-1].transforms[0].translation), state.touches[0].point)
    assert np.allclose(xyz(wrenches[-1].wrench[0].force), state.wrench_on(BALL)[0])
    bench.until(lambda: len(shown(heard, "touches")) == len(state.touches))
    bench.until(lambda: len(shown(heard, "capsules")) == 4)
    # RViz keeps only the newest message, so any one of them must do.
    assert shown(heard[-1:], "obstacles") and shown(heard[-1:], "tendons")

    bench.send("obstacles", markers(marker(action=Marker.DELETE)))
    bench.expect(SOLVER.solve_tensions([15]))
    bench.until(lambda: not (shown(heard, "obstacles") or shown(heard, "touches")))
    bench.until(lambda: not touches[-1].wrench)


def test_an_obstacle_that_was_latched_before_the_node_started_counts(bench, finger):
    bench.node.create_publisher(MarkerArray, "obstacles", LATCHED).publish(markers(marker()))
    heard = bench.collect(MarkerArray, "markers")
    bench.solver(config=finger())
    bench.until(lambda: shown(heard, "obstacles"))
    bench.send("tendon_tensions", array(15))
    bench.expect(SOLVER.solve_tensions([15], [BALL]))


def test_the_files_obstacles_can_be_changed_and_a_jam_holds_the_last_pose(bench, finger):
    wall = {"type": "plane", "point": [30.0, 0.0, 0.0], "normal": [-1.0, 0.0, 0.0]}
    bench.solver(config=finger(obstacles={"wall": wall}))
    bench.send("tendon_tensions", array(3))
    bench.expect(SOLVER.solve_tensions([3], [Plane((0.03, 0, 0), (-1, 0, 0))]))
    assert bench.set({"obstacles.wall.point": [28.0, 0.0, 0.0]}).successful
    bench.expect(state := SOLVER.solve_tensions([3], [Plane((0.028, 0, 0), (-1, 0, 0))]))
    assert "obstacles.wall.normal" in bench.set({"obstacles.wall.normal": [0.0] * 3}).reason

    bench.send("obstacles", markers(marker(at=(0, 0, 0)), marker(Marker.MESH_RESOURCE, id=1)))
    health = bench.health(lambda h: h["level"] == DiagnosticStatus.ERROR)
    assert "obstacle ball/0 overlaps link_0" in health["message"] and bench.shows(state)
    assert "ball/1 is left out" in health["obstacles"]


def test_a_tube_comes_with_the_solids_and_follows_its_parameters(bench, finger):
    heard = bench.collect(MarkerArray, "markers")
    tube = {"type": "tube", "points": [0.0, -20.0, 0.0, 0.0, 200.0, 0.0], "radius": 30.0}
    bench.solver(config=finger(obstacles={"tube": tube}))

    def has_radius(radius):
        found = [shown([each], "obstacles") for each in heard if shown([each], "links")]
        return found and max(p.x for p in found[-1][0].points) == pytest.approx(radius)

    bench.until(lambda: has_radius(0.03))
    assert bench.set({"obstacles.tube.radius": 40.0}).successful
    bench.until(lambda: has_radius(0.04))


def test_the_controller_stops_a_tip_at_an_obstacle_of_the_file(bench, finger):
    wall = {"type": "box", "center": [40.0, 0.0, 0.0], "size": [0.1, 999.0, 999.0]}
    config = finger(obstacles={"wall": wall}, max_tension=10.0, max_tension_rate=50.0)
    bench.solver(config=config)
    remap = "-r", "tendon_commands:=tendon_tensions"
    bench.start("tip_controller", config, remap, start_enabled=True)
    goal, loads = tip(SOLVER.solve_tensions([4.0])), [Box((0.04, 0, 0), (1e-4, 0.999, 0.999))]
    bench.send("tip_target", target(goal, "link_0"))
    bench.expect(SOLVER.solve_tip(goal, None, loads, max_tension=10.0), tolerance=1e-4)


@pytest.mark.skipif(not HAS_TF2, reason="tf2_ros is not installed, and has no wheel")
def test_an_obstacle_follows_its_frame(bench, finger):
    bench.solver(config=finger())
    bench.send("obstacles", markers(marker(at=(0, 0, 0), frame="camera")))
    assert "camera" in bench.health(lambda h: "obstacles" in h)["obstacles"]
    for x in (0.03, 0.028):
        step = TransformStamped(child_frame_id="camera")
        step.header.frame_id, place = "world", step.transform.translation
        place.x, place.y = x, 0.02
        bench.send("/tf_static", TFMessage(transforms=[step]), LATCHED)
        bench.health(lambda h: "obstacles" not in h)
        bench.send("tendon_tensions", array(15))
        bench.expect(SOLVER.solve_tensions([15], [Sphere((x, 0.02, 0), 0.02)]))


@pytest.fixture
def obstacles(finger):
    configuration = ParameterFile(finger(base_pose={"xyz": [1.0, 0.0, 0.0]})).configuration()
    frames = Frames(configuration.settings, configuration.mechanism, None)
    return Obstacles(frames, configuration.settings)


def read(obstacles, *each, now=0):
    obstacles.read(markers(*each), SOLVER.solve_tensions([2]).poses, now)
    return obstacles.present


def test_markers_mean_what_they_mean_in_rviz(obstacles):
    at, half_axis = np.array([0.1, 0.2, 0.3]), TURN.apply([0, 0, 0.25])
    sphere, cylinder, box = read(
        obstacles,
        marker(at=at, turn=(0, 0, 0, 0), frame="world"),
        marker(Marker.CYLINDER, at, (0.2, 0.2, 0.5), 2 * TURN.as_quat(), id=1),
        marker(Marker.CUBE, at, (1, 2, 3), TURN.as_quat(), id=2, frame="link_2"),
        marker(Marker.TEXT_VIEW_FACING, id=3),
    )
    assert sphere.center == pytest.approx(at - (1, 0, 0)) and sphere.radius == 0.02
    assert type(cylinder) is Cylinder and cylinder.radius == 0.1
    assert np.allclose([cylinder.start, cylinder.end], [at - half_axis, at + half_axis])
    link = SOLVER.solve_tensions([2]).poses[2]
    assert box.size == (1, 2, 3) and np.allclose(box.center, (link @ [*at, 1])[:3])
    assert np.allclose(box.orientation, link[:3, :3] @ TURN.as_matrix()) and not obstacles.missing


def test_markers_end_by_their_lifetime_and_by_namespace(obstacles):
    brief = marker(id=1)
    brief.lifetime.sec = 2
    assert len(read(obstacles, marker(), brief, marker(ns="cup"), marker(ns="pen"))) == 4
    assert not obstacles.read(markers(marker()), None, 0) and not obstacles.refresh(10**9)
    assert obstacles.refresh(2 * 10**9) and len(obstacles.present) == 3
    left = read(obstacles, marker(ns="cup", action=Marker.DELETEALL))
    assert [each.name for each in left] == ["ball/0", "pen/0"]
    assert not read(obstacles, marker(ns="", action=Marker.DELETEALL))


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        (marker(scale=(0.04, 0.04, 0.05), id=1), "expected a round shape"),
        (marker(Marker.CYLINDER, scale=(0.04, 0.05, 0.04), id=1), "expected a round shape"),
        (marker(scale=(0, 0, 0), id=1), "expected positive sizes"),
        (marker(at=(np.nan, 0, 0), id=1), "a finite pose"),
        (marker(at=(1e30, 0, 0), id=1), "expected metres"),
        (marker(Marker.SPHERE_LIST, id=1), "expected a SPHERE, a CYLINDER or a CUBE"),
    ],
)
def test_a_bad_marker_is_left_out_and_the_others_count(obstacles, bad, words):
    assert [each.name for each in read(obstacles, bad, marker())] == ["ball/0"]
    assert "obstacle ball/1 is left out" in obstacles.missing and words in obstacles.missing
