import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.hardware import hinged_keys
from support.mechanisms import write_parameters

from rolling_joint_ros import MechanismError, load_mechanism, mechanism_from_dict
from rolling_joint_ros.files.keys import flatten
from rolling_joint_ros.files.parameters import ParameterFile

TWO = hinged_keys(3, stiffness=0.05) | {
    "digit_names": ["a", "b"],
    "tendons": {"left": {"stiffness": 1000.0, "preload": 2.0}},
    "digits": {"b": {"base": {"xyz": [10, 20, 30], "rpy": [0.3, -0.5, 2.0]}}},
    "motor_names": ["m"],
    "motors": {"m": {"spools": {"a/left": 4.0, "b/left": 2.0}}},
}


def test_a_digit_takes_each_key_that_it_lacks_from_the_top_level():
    own = {"chain": ["link"] * 2, "tendon_names": ["left"], "tendons.left.preload": 3.0}
    hand = mechanism_from_dict(TWO | {"digits.a": own})
    assert hand.tendon_names == ("a/left", "b/left", "b/right") and hand.digit_names == ("a", "b")
    assert hand.link_names == ("a/link_0", "a/link_1", "b/link_0", "b/link_1", "b/link_2")
    found = [(t.stiffness, t.preload, t.last_link) for t in hand.tendons]
    assert found == [(1000, 3, 1), (1000, 2, 2), (np.inf, 0, 2)]
    assert hand.spools.ravel().tolist() == [0.004, 0.002, 0] and not hand.is_planar
    poses = hand.poses(hand.rest_contacts)
    assert poses[0] == pytest.approx(np.eye(4))
    assert poses[2, :3, :3] == pytest.approx(Rotation.from_euler("xyz", [0.3, -0.5, 2]).as_matrix())
    assert poses[2, :3, 3] == pytest.approx([0.01, 0.02, 0.03])
    lengths = [
        np.linalg.norm(np.diff(path, axis=0), axis=1).sum() for path in hand.tendon_paths(poses)
    ]
    assert lengths == pytest.approx(hand.rest_lengths, rel=2e-3)


@pytest.mark.parametrize(
    ("changes", "key", "reason"),
    [
        ({"digit_names": ["a", "b", "a"]}, "digit_names", "each once"),
        ({"digit_names": ["a b", "b"]}, "digit_names", "topics"),
        ({"digit_names": ["b", "1st"]}, "digit_names", "a letter"),
        ({"digit_names": None}, "digit_names", "missing"),
        ({"digits.c.chain": ["link"]}, "digits.c", "unknown key"),
        ({"digits.a.links.link.mass": 1}, "digits.a.links", "unknown key"),
        ({"digits.a.base.xyz": [1, 2]}, "digits.a.base.xyz", "3 finite"),
        ({"digits.a.base.ypr": [1, 2, 3]}, "digits.a.base.ypr", "one of rpy, xyz"),
        ({"digits.b.chain": ["link", "lnk"]}, "digits.b.chain", "in digit b: .*'link'"),
        ({"digits.b.chain": ["link"]}, "digits.b.chain", "in digit b: got 1 links"),
        ({"chain": None}, "digits.a.chain", "in digit a: missing"),
        ({"digits.b.tendons.left.last_link": 7}, "digits.b.tendons.left.last_link", "in digit b"),
        (
            {"tendons.left.last_link": 2, "digits.b.chain": ["link"] * 2},
            "tendons.left.last_link",
            "in digit b",
        ),
        ({"digits.b.tendons.lift.preload": 7}, "digits.b.tendons.lift", "'left'"),
        ({"tendons.lift.preload": 7}, "tendons.lift", "'left'"),
        ({"digits.b.tendon_names": ["left", "up"]}, "links.link.parent.holes.up", "in digit b"),
        ({"links.link.child.holes.up": [1, 1]}, "links.link.child.holes.up", "unknown key"),
        ({"motors.m.spools.left": 1}, "motors.m.spools.left", "a/left"),
        ({"motors.m.differential": "yes"}, "motors.m.differential", "true or false"),
        (
            {"motors.m.differential": True, "motors.m.spools.a/left": -1},
            "motors.m.spools",
            "both signs",
        ),
    ],
)
def test_a_wrong_hand_is_refused_with_the_key_to_mend(changes, key, reason):
    values = {name: v for name, v in (flatten(TWO) | changes).items() if v is not None}
    with pytest.raises(MechanismError, match=reason) as caught:
        mechanism_from_dict(values)
    assert caught.value.key == key


def test_angles_in_degrees_and_a_link_in_no_chain_are_remarked_on(caplog):
    mechanism_from_dict(TWO | {"digits.a.base.rpy": [0, 90, 0], "links.spare.mass": 1})
    assert "digits.a.base.rpy: 90 radians" in caplog.text and "links.spare" in caplog.text


def test_settings_name_a_hands_links(tmp_path):
    settings = {"wrench_links": ["b/link_1"], "wrench_points": {"b/link_2": [0, 0.01, 0]}}
    settings["springs"] = {
        "s": {"link": "a/link_2", "stiffness": 1},
        "t": {"link": -1, "stiffness": 1},
    }
    found = ParameterFile(write_parameters(tmp_path / "h.yaml", TWO, **settings)).configuration()
    assert found.settings.wrench_links == (4,) and list(found.settings.wrench_points) == [5]
    assert [spring.link for spring in found.settings.springs] == [2, 5]
    for wrong in (
        {"base_frame": "palm"},
        {"gravity_frame": "b/link_1"},
        {"wrench_links": ["link_1"]},
    ):
        with pytest.raises(MechanismError, match=f"h.yaml:\\d+: {next(iter(wrong))}"):
            load_mechanism(write_parameters(tmp_path / "h.yaml", TWO, **wrong))
