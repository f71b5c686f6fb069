"""Seeded hands, each with its digits as single chains, and a judge of differentials."""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from rolling_joint_ros import BodyLoad, FunctionLoad, Solver, Spring, WorldLoad, mechanism_from_dict
from support.fingers import finger_keys
from support.oracle import Oracle
from support.random_cases import log_uniform


class Hand:
    """`chains` are the digits alone, in their own frames, and `bases` those in the palm's."""

    def __init__(self, digits, rng, motors=None):
        """`digits` has a single chain's keys for each name. Its motors stay, without `motors`."""
        gravity, self.bases, self.chains = rng.normal(size=3) * 5, [], []
        keys = {"length_unit": "mm", "gravity": gravity.tolist(), "digit_names": list(digits)}
        keys |= {"digits": {}, "links": {}, "motors": dict(motors or {})}
        for name, own in digits.items():
            xyz, rpy = rng.uniform(-60, 60, 3), rng.uniform(-3, 3, 3)
            self.bases.append(base := np.eye(4))
            base[:3] = np.c_[Rotation.from_euler("xyz", rpy).as_matrix(), xyz / 1e3]
            self.chains.append(mechanism_from_dict(own | {"gravity": gravity @ base[:3, :3]}))
            shared = "tendon_names", "tendons", "tie_names", "ties"
            keys["digits"][name] = {key: own[key] for key in shared if key in own} | {
                "base": {"xyz": xyz.tolist(), "rpy": rpy.tolist()},
                "chain": [f"{name}_{link}" for link in own["chain"]],
            }
            keys["links"] |= {f"{name}_{link}": each for link, each in own["links"].items()}
            for motor, each in ({} if motors else own.get("motors", {})).items():
                spools = {f"{name}/{tendon}": r for tendon, r in each["spools"].items()}
                keys["motors"][f"{name}_{motor}"] = {"spools": spools}
        self.keys = keys | {"motor_names": list(keys["motors"])}
        self.mechanism = mechanism_from_dict(self.keys)

    def shares(self, values, kind):
        """Cut one of the hand's arrays into the digits' own."""
        counts = [len(getattr(chain, kind)) for chain in self.chains]
        return np.split(np.asarray(values), np.cumsum(counts)[:-1])

    def loads(self, rng, strength=0.1):
        """Return one load for each digit, of any kind: for the hand, and for the digit alone."""
        pairs = []
        for name, chain, base in zip(self.keys["digits"], self.chains, self.bases, strict=True):
            turn, force = base[:3, :3], strength * rng.normal(size=3)
            link, point = int(rng.integers(1, len(chain.links))), rng.normal(size=3) * 0.003
            place = chain.poses(chain.rest_contacts)[link, :3, 3] + rng.normal(size=3) * 0.01
            anchor, rate = turn @ place + base[:3, 3], 30 * strength
            kind, whole, own = [
                (WorldLoad, {"force": force}, {"force": force @ turn}),
                (BodyLoad, {"force": force}, {"force": force}),
                (
                    Spring,
                    {"anchor": anchor, "stiffness": rate},
                    {"anchor": place, "stiffness": rate},
                ),
                (
                    FunctionLoad,
                    {"function": pull_to(anchor, rate)},
                    {"function": pull_to(place, rate)},
                ),
            ][rng.integers(4)]
            named = kind(link=f"{name}/link_{link}", point=point, **whole)
            pairs.append((named, kind(link=link, point=point, **own)))
        return zip(*pairs, strict=True)

    def assert_equilibrium(self, state, own_loads, tolerance=1e-7):
        """The oracle judges each digit in its own frame, and the poses are then put on the palm."""
        contacts, poses = self.shares(state.contacts, "joints"), self.shares(state.poses, "links")
        spans = np.split(state.span_tensions, np.cumsum([2 * len(p) - 1 for p in poses])[:-1])
        lengths = self.shares(state.tendon_lengths, "tendons")
        for d, (chain, base) in enumerate(zip(self.chains, self.bases, strict=True)):
            tensions = self.shares(spans[d].T, "tendons")[d].T[1::2]
            verdict = Oracle(chain).judge(contacts[d], tensions, [own_loads[d]])
            assert verdict.imbalance < tolerance
            assert np.allclose(base @ verdict.poses, poses[d], rtol=0, atol=1e-9)
            assert np.allclose(verdict.lengths, lengths[d], rtol=0, atol=1e-9)


def pull_to(anchor, rate):
    return lambda pose: (rate * (anchor - pose[:3, 3]), (0, 0, 0))


def random_hand(seed, **options):
    """Two to four unlike fingers on pulleys, each with motors of its own."""
    rng = np.random.default_rng([seed, 5])
    return Hand({f"f{d}": finger_keys(10 * seed + d, **options) for d in range(2 + seed % 3)}, rng)


def elastic_finger_keys(rng, **tendon):
    """Holes that lie far back make the moment arms grow as it closes, so that it may snap."""
    radius, count, back = rng.uniform(5, 9), int(rng.integers(1, 4)), rng.choice([1.0, 2.2])
    arm, stiffness = radius * rng.uniform(0.4, 1), log_uniform(rng, 0.01, 0.2)

    def surface(side):
        keys = {
            "type": "arc",
            "radius": radius,
            "origin": [0, 24 * side],
            "range": [-0.6 * radius, 1],
        }
        return keys | {"holes": {"t": [-arm, side * (24 - back * radius)]}}

    link = {"parent": surface(-1), "child": surface(1), "mass": 0.003}
    return {
        "length_unit": "mm",
        "chain": ["a"] * (count + 1),
        "tendon_names": ["t"],
        "tendons": {"t": tendon},
        "links": {"a": link | {"joint": {"stiffness": stiffness}}},
    }


def random_gripper(seed, rigid=None, friction=None, backlash=None):
    """Two to four unlike elastic fingers on one differential. What is None is left to chance."""
    rng = np.random.default_rng([seed, 6])
    rigid, friction, backlash = (
        rng.random() < 0.3 if given is None else given for given in (rigid, friction, backlash)
    )
    tendon = (
        {} if rigid else {"stiffness": log_uniform(rng, 2e3, 1e5), "preload": rng.uniform(0, 3)}
    )
    tendon |= {
        "friction": friction * rng.uniform(0.05, 0.3),
        "backlash": backlash * rng.uniform(0, 0.5),
    }
    digits = {f"f{d}": elastic_finger_keys(rng, **tendon) for d in range(2 + seed % 3)}
    sign = rng.choice([-1, 1])
    spools = {f"{name}/t": float(sign * rng.uniform(3, 7)) for name in digits}
    return Hand(digits, rng, {"m": {"differential": True, "spools": spools}})


def assert_differential(mechanism, state, angle, max_tension=1000.0):
    """The spools have equal torques and, unless slack or jammed, the motor's mean angle."""
    radii = mechanism.spools[:, 0]
    torques = radii * state.tensions
    tolerance = 1e-5 if mechanism.has_friction else 1e-7
    assert np.ptp(torques) <= tolerance * (np.abs(torques).max() + 1e-3)
    ahead = np.sign(radii[0]) * (np.mean(state.tendon_displacements / radii) - angle)
    play = np.mean(np.abs(mechanism.backlashes / radii)) / 2 + 1e-6
    assert ahead <= play or state.tensions.max() < 1e-6
    assert ahead >= -play or np.isclose(state.tensions.max(), max_tension, rtol=1e-4)


def with_motors(mechanism, **changes):
    return replace(mechanism, motors=[replace(motor, **changes) for motor in mechanism.motors])


def follow_gripper(seed, steps=8, **options):
    """Jump between motor angles from slack to jammed, and judge every state."""
    hand, rng, state = random_gripper(seed, **options), np.random.default_rng(seed), None
    solver, (loads, own) = Solver(hand.mechanism), hand.loads(rng, 0.3)
    for angle in np.sign(hand.mechanism.spools[0, 0]) * rng.uniform(-0.5, 3.5, steps):
        state = solver.solve_motors([angle], loads, state)
        hand.assert_equilibrium(state, own)
        assert_differential(hand.mechanism, state, angle)
    return state
