"""A tendon that makes several turns between two pulleys, against closed forms."""

import numpy as np
import pytest
from scipy.optimize import brentq
from support.hardware import solver_of, tackle_keys

from rolling_joint_ros import MechanismError, WorldLoad, mechanism_from_dict

RADIUS, OFFSET, SHEAVE, SPRING = 0.03, 0.02, 0.004, 2.0  # of `tackle_keys`


@pytest.mark.parametrize("turns", [1, 2, 5])
def test_each_turn_adds_two_falls(turns):
    """The sheaves are 2·(R + w·sin(φ/2)) apart, and the tendon unwinds from them by r·φ."""
    falls, tension = 2 * turns + 1, 4.0
    solver = solver_of(tackle_keys(turns))
    state = solver.solve_tensions([tension])
    angle = brentq(
        lambda a: SPRING * a + tension * (falls * OFFSET * np.cos(a / 2) + SHEAVE), -1, 1
    )
    assert state.joint_angles == pytest.approx([angle], abs=1e-9)
    pulled = -2 * falls * OFFSET * np.sin(angle / 2) - SHEAVE * angle
    assert state.tendon_displacements == pytest.approx([pulled], abs=1e-11)
    assert state.contact_forces[0] == pytest.approx([0, falls * tension, 0], abs=1e-8)
    plain = mechanism_from_dict(tackle_keys(0)).rest_lengths
    loop = 4 * RADIUS + 2 * np.pi * SHEAVE
    assert solver.mechanism.rest_lengths == pytest.approx(plain + turns * loop)


@pytest.mark.parametrize("radii", [(4.0, 4.0), (7.0, 2.0), (5.0, -3.0)])
def test_its_moment_and_its_stiffness_are_the_derivatives_of_its_length(radii):
    solver = solver_of(tackle_keys(3, radii, stiffness=5000.0))
    state = solver.solve_displacements([0.02])
    joint, (reeving,) = solver.mechanism.joints[0], solver.mechanism.reevings.values()
    near = state.contacts[0] + np.array([-1e-7, 1e-7])
    lengths = [reeving.way(pose).length for pose in joint.transform(near)]
    arm = np.diff(lengths) / np.diff(joint.angle(near))
    assert state.tensions * arm == pytest.approx(-SPRING * state.joint_angles, rel=1e-6)
    turned = solver.solve_displacements([0.02], [WorldLoad(link=1, moment=(0, 0, 1e-5))], state)
    compliance = solver.sensitivities(state).compliance_lengths_held[5, 5]
    assert turned.joint_angles - state.joint_angles == pytest.approx([1e-5 * compliance], rel=1e-4)
    pulled = solver.solve_tensions(state.tensions + 1e-5, (), state)
    by_tension = solver.sensitivities(state).pose_by_tensions[5]
    assert pulled.joint_angles - state.joint_angles == pytest.approx(1e-5 * by_tension, rel=1e-4)


def test_friction_holds_it_back_and_never_helps():
    smooth, rough = (solver_of(tackle_keys(2, friction=f)).solve_tensions([8.0]) for f in (0, 0.3))
    assert smooth.joint_angles[0] <= rough.joint_angles[0] + 1e-9 < 0


@pytest.mark.parametrize(
    ("side", "change", "words"),
    [
        ("child", {"turns": {"t": 1.5}}, "a whole number"),
        ("child", {"turns": {"t": -1}}, "from 0 to 100"),
        ("child", {"turns": {"u": 1}}, "unknown key"),
        ("parent", {"turns": {"t": 3}}, "other side"),
        ("parent", {"pulleys": {}}, "a pulley for it on each link"),
    ],
)
def test_wrong_turns_are_refused(side, change, words):
    keys = tackle_keys(2)
    keys["links"]["a"][side] |= change
    with pytest.raises(MechanismError, match=words) as error:
        mechanism_from_dict(keys)
    assert ".turns." in error.value.key
