"""When the viewer reads a saved file, and what it keeps of the user's work."""

import shutil

import ezdxf
import numpy as np
import pytest
from support.mechanisms import ROOT, circle_keys, write_parameters
from support.touching import underactuated_keys

from rolling_joint_ros import Sphere
from rolling_joint_ros.analysis.subject import subject_of
from rolling_joint_ros.viewer.obstacle_moves import drag_obstacle, has_ball, toggle_ball
from rolling_joint_ros.viewer.posing import Posing
from rolling_joint_ros.viewer.watching import QUIET, WatchedFile


def reloads(file):
    """Whether there is a new mechanism once the files have been left alone."""
    return any(file.refresh(now) for now in (0, QUIET))


def test_a_saved_drawing_is_read_again_also_after_it_was_missing(tmp_path):
    for name in ("cam.yaml", "cam_link.dxf"):
        shutil.copy(ROOT / "config" / name, tmp_path)
    file, drawing = WatchedFile(tmp_path / "cam.yaml"), ezdxf.readfile(tmp_path / "cam_link.dxf")
    first = file.subject.mechanism
    assert not reloads(file)
    (tmp_path / "cam_link.dxf").unlink()
    assert not reloads(file) and "cam_link.dxf" in file.error
    assert file.subject.mechanism is first
    for entity in drawing.modelspace():
        entity.scale_uniform(1.01)
    drawing.saveas(tmp_path / "cam_link.dxf")
    assert reloads(file) and not file.error
    old, new = (m.links[0].parent.curve.curvature(0) for m in (first, file.subject.mechanism))
    assert old / new == pytest.approx(1.01, rel=1e-3)


def test_a_save_in_several_steps_is_read_once_when_it_is_whole(tmp_path):
    whole = write_parameters(tmp_path / "new.yaml", circle_keys(4)).read_text()
    path = write_parameters(tmp_path / "m.yaml", circle_keys(3))
    file, now = WatchedFile(path), 0
    for text in (None, "", whole[: len(whole) // 2], whole):
        path.unlink() if text is None else path.write_text(text)
        for _ in range(2):
            now += 0.4 * QUIET
            assert not file.refresh(now) and not file.error
    assert file.refresh(now + QUIET) and len(file.subject.mechanism.links) == 4
    assert not file.refresh(now + 5 * QUIET)
    path.write_text("")
    assert not reloads(file) and "has no parameters" in file.error
    path.unlink()
    assert not reloads(file) and file.error.endswith("m.yaml: has been moved or deleted")


@pytest.fixture
def saved(tmp_path):
    def posing_after_saving(keys, old=None, **settings):
        new = Posing(subject_of(write_parameters(tmp_path / "m.yaml", keys, **settings)))
        if old:
            new.take_over(old)
        return new

    return posing_after_saving


def test_the_target_and_the_inputs_stay_by_their_names(saved):
    old = saved(circle_keys(3, holes={"left": -8, "right": 8}))
    keys = circle_keys(3, holes={"right": 8, "middle": 0, "left": -8})
    old.values = np.array([2.0, 3.0])
    assert saved(keys, old).values.tolist() == [3, 0, 2]
    old.aims[0] = old.solver.solve_tensions([4, 3]).poses[-1, :3, 3]
    assert np.allclose(saved(keys, old).tip(0), old.aims[0], atol=1e-6)


def test_a_digit_keeps_its_force_and_target_when_others_come_and_go(saved):
    def hand(*names):
        digits = {name: {"base": {"xyz": [0.0, 0.0, 30.0 * "abcd".index(name)]}} for name in names}
        return circle_keys(3) | {"digit_names": list(names), "digits": digits}

    old = saved(hand("a", "b", "c"))
    old.forces[:2, 0] = 0.1, 0.2
    old.aims = {0: old.tip(0), 2: old.solver.solve_tensions([4, 3] * 3).poses[-1, :3, 3]}
    new = saved(hand("c", "d", "b"), old)
    assert new.forces[:, 0].tolist() == [0, 0, 0.2] and list(new.aims) == [0]
    assert np.allclose(new.tip(0), old.aims[2], atol=1e-6)


def test_the_added_ball_stays_on_its_side_of_the_links(saved):
    old = saved(underactuated_keys())
    toggle_ball(old)
    drag_obstacle(old, 0, np.array([0.01, 0.07, 0]))
    new = saved(underactuated_keys(), old)
    assert has_ball(new) and new.state.touches and np.allclose(new.tip(0), old.tip(0), atol=1e-6)
    other = saved(circle_keys(2), new)
    assert other.obstacles == old.obstacles and not other.problem


def test_a_dragged_obstacle_stays_until_the_file_changes_it(saved):
    def ball(x):
        return {"type": "sphere", "center": [x, 30.0, 0.0], "radius": 5.0}

    old = saved(circle_keys(3), obstacles={"a": ball(50.0), "b": ball(70.0)})
    for index in range(2):
        drag_obstacle(old, index, np.array([0.1, index / 10, 0]))
    new = saved(circle_keys(3), old, obstacles={"a": ball(60.0), "b": ball(70.0)})
    centres = [obstacle.pose[:2, 3] for obstacle in new.obstacles]
    assert np.allclose(centres, [[0.06, 0.03], [0.1, 0.1]]) and not has_ball(new)


def test_play_goes_on_from_where_it_was(saved):
    old = saved(circle_keys(3))
    old.is_playing = True
    for _ in range(30):
        old.play()
    new = saved(circle_keys(3), old)
    for posing in (old, new):
        posing.play()
    assert new.is_playing and np.array_equal(new.values, old.values)


def test_a_closed_hand_grasps_an_obstacle_that_the_file_has_gained():
    old = Posing(subject_of("gripper"))
    old.values = np.array([2.5])
    old.follow()
    ball = Sphere((0, 0.064, 0), 0.032)
    new = Posing(subject_of(old.solver.solve_motors([0], [ball])))
    new.take_over(old)
    grasp = old.solver.solve_motors([2.5], [ball])
    assert not new.problem and np.allclose(new.state.poses, grasp.poses, atol=1e-6)
