"""What is drawn of a hand and of a block and tackle, and the hand's demo."""

import numpy as np
import pytest
from support.hands import random_hand
from support.hardware import tackle_keys

from rolling_joint_ros import Solver, Spring, WorldLoad, load_mechanism, mechanism_from_dict
from rolling_joint_ros.analysis.demo import demo_of
from rolling_joint_ros.drawing.scene import Moment, Scene


def drawn(scene, state, group):
    return [points for part, points in scene.in_world(Moment.of(state)) if part.group == group]


def length_drawn(scene, state):
    ends = np.concatenate(drawn(scene, state, "tendons"))
    return np.linalg.norm(ends[::2] - ends[1::2], axis=1).sum()


@pytest.mark.parametrize("seed", range(4))
def test_a_hands_tendons_contacts_and_springs_are_where_its_state_has_them(seed):
    hand = random_hand(seed, tied=False).mechanism
    spring = Spring(link="f1/link_1", anchor=(0.1, 0.2, 0.3), stiffness=0.1)
    state = Solver(hand).solve_motors(np.full(len(hand.motors), -0.4), [spring])
    scene = Scene(hand, [spring])
    assert length_drawn(scene, state) == pytest.approx(state.tendon_lengths.sum(), rel=2e-3)
    assert np.concatenate(drawn(scene, state, "contacts")) == pytest.approx(state.contact_points)
    assert drawn(scene, state, "spring_anchors")[0][0] == pytest.approx(spring.anchor)


def test_a_tackle_shows_its_returning_fall():
    plain, tackle = (mechanism_from_dict(tackle_keys(turns)) for turns in (0, 3))
    state = Solver(tackle).solve_tensions([1.0], [WorldLoad(link=1, moment=(0, 0, 0.5))])
    fall = 2 * (0.03 + 0.02 * np.sin(state.joint_angles[0] / 2))
    assert length_drawn(Scene(tackle), state) - length_drawn(Scene(plain), state) == pytest.approx(
        fall
    )


def test_the_hands_demo_opens_closes_and_pinches_smoothly():
    solver = Solver(load_mechanism("hand"))
    demo = demo_of(solver)
    opened, fist, _, first, _, second = (solver.solve_motors(row) for row in demo.round(6))
    assert not opened.joint_angles.round(6).any() and fist.joint_angles[:12].min() > 0.8
    for pinch, tip in ((first, 3), (second, 7)):
        assert np.linalg.norm(pinch.poses[tip, :3, 3] - pinch.poses[-1, :3, 3]) < 0.004
    assert demo.longest_step < 0.006 and demo.closes_behind
