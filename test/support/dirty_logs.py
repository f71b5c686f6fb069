"""Seeded logs of chains and hands with known parameters, and the faults of real recorders."""

from copy import deepcopy
from dataclasses import dataclass

import numpy as np

from rolling_joint_ros import Solver, mechanism_from_dict
from support.logs import EPOCH
from support.mechanisms import circle_keys, write_parameters

FAULTS = ("input noise", "spikes", "dropouts", "delay", "clock step", "bad guess")
RATE, SECONDS, FINE = 25, 10, 3
"""Inputs come at this rate. The robot is simulated `FINE` times as often."""
PAIR = ("left", "right")


@dataclass
class Plant:
    """`guess` is the file that the user starts from. `tips` are links, by their group's name."""

    keys: dict
    guess: dict
    actuation: str
    fit: list
    truth: dict
    tips: dict
    centre: np.ndarray
    strokes: np.ndarray  # of the inputs, for each wave


def rubbing_chain(rng, miss):
    links, friction = int(rng.integers(3, 7)), rng.uniform(0.05, 0.25)
    keys, guess = (
        circle_keys(links, holes={"left": -8, "right": 8})
        | {"tendons": {name: {"friction": value} for name in PAIR}}
        for value in (friction, friction * miss())
    )
    truth, tips = {"friction": friction}, {"tip": links - 1}
    return Plant(keys, guess, "tension", ["friction"], truth, tips, 4.0, np.array([[1.3, -1.3]]))


def elastic_keys(links, stiffness, plays):
    keys = circle_keys(links, holes={"left": -6, "right": 6}, reach=10)
    for link in keys["links"].values():
        link["joint"] = {"stiffness": stiffness}
    each = {"stiffness": 2000.0, "preload": 3.0}
    return keys | {"tendons": {name: each | {"backlash": plays[name]} for name in PAIR}}


def chain_with_play(rng, miss):
    links, plays = int(rng.integers(3, 7)), {name: rng.uniform(0.15, 0.6) for name in PAIR}
    keys = elastic_keys(links, stiffness := rng.uniform(0.02, 0.06), plays)
    guess = elastic_keys(links, stiffness, {name: play * miss() for name, play in plays.items()})
    truth = {f"tendons.{name}.backlash": play for name, play in plays.items()}
    strokes = np.array([[1.0, -1.0]]) * 0.001 * links
    return Plant(keys, guess, "displacement", ["backlash"], truth, {"tip": links - 1}, 0.0, strokes)


def soft_chain(rng, miss):
    links, stiffness = int(rng.integers(4, 8)), rng.uniform(0.02, 0.1)
    keys = elastic_keys(links, stiffness, dict.fromkeys(PAIR, 0.0))
    guess = elastic_keys(links, stiffness * miss(), dict.fromkeys(PAIR, 0.0))
    truth = {f"links.{name}.joint.stiffness": stiffness for name in keys["links"]}
    tips, strokes = {"tip": links - 1}, np.array([[1.0, -1.0]])
    return Plant(keys, guess, "tension", ["joint_stiffness"], truth, tips, 2.0, strokes)


def hand(rng, miss):
    """Two or three digits, each with a motor that winds a pair of tendons."""
    digits, links = "abc"[: rng.integers(2, 4)], int(rng.integers(3, 5))
    play = rng.uniform(0.15, 0.5)
    keys = elastic_keys(links, rng.uniform(0.02, 0.06), dict.fromkeys(PAIR, play))
    radii = {
        f"{d}/{name}": rng.uniform(4, 6) * s
        for d in digits
        for name, s in zip(PAIR, (1, -1), strict=True)
    }
    keys |= {
        "digit_names": list(digits),
        "digits": {d: {"base": {"xyz": [0.0, 0.0, 30.0 * k]}} for k, d in enumerate(digits)},
        "motor_names": [f"m{d}" for d in digits],
        "motors": {
            f"m{d}": {"spools": {t: r for t, r in radii.items() if t[0] == d}} for d in digits
        },
    }
    guess, truth = deepcopy(keys), {}
    for tendon, radius in radii.items():
        guess["motors"][f"m{tendon[0]}"]["spools"][tendon] *= miss() ** 0.25
        truth[f"motors.m{tendon[0]}.spools.{tendon}"] = radius
    tips = {f"{d}/tip": links * (k + 1) - 1 for k, d in enumerate(digits)}
    return Plant(
        keys, guess, "motor", ["spools"], truth, tips, 0.0, 0.2 * links * np.eye(len(digits))
    )


def dirty_log(folder, seed, faults=None):
    """Write a parameter file and a log as PlotJuggler exports it. Every fourth seed is clean.

    Return the arguments of `calibrate`, the true parameters, and the faults.
    """
    rng = np.random.default_rng(seed)
    drawn = [fault for fault in FAULTS if rng.random() < 0.5 and seed % 4]
    faults = drawn if faults is None else faults
    width = np.log(4.0 if "bad guess" in faults else 1.3)
    make = (rubbing_chain, chain_with_play, soft_chain, hand)[seed // 4 % 4]
    plant = make(rng, lambda: float(np.exp(rng.uniform(-width, width))))
    mechanism = mechanism_from_dict(plant.keys)
    times = np.arange(SECONDS * RATE * FINE) / (RATE * FINE)
    rates = rng.uniform([1.5, 0.2], [3.0, 0.5], (len(plant.strokes), 2))
    waves = np.sin(times[:, None] * rates[:, 0]) * np.cos(times[:, None] * rates[:, 1])
    inputs = plant.centre + waves @ plant.strokes
    path = {f"{plant.actuation}s": inputs, "path": True}
    tips = Solver(mechanism).solve_many(**path).poses[..., :2, 3][:, list(plant.tips.values())]

    delay = rng.uniform(0.01, 0.15) if "delay" in faults else 0.0
    streams = [
        (times[::FINE], _sensed_inputs(rng, inputs[::FINE], faults)),
        (
            times[1::5] + delay,
            _sensed_tips(rng, tips[1::5].reshape(-1, 2 * len(plant.tips)), faults),
        ),
    ]
    names = [
        [f"/drive/{k}/position" for k in range(inputs.shape[1])],
        [f"/tracker/{k}/{axis}" for k in range(len(plant.tips)) for axis in "xy"],
    ]
    log = _export(folder / "log.csv", rng, names, streams, "clock step" in faults)
    mapping = {plant.actuation: ",".join(names[0])}
    mapping |= dict(
        zip((f"{tip}_{axis}" for tip in plant.tips for axis in "xy"), names[1], strict=True)
    )
    source = write_parameters(folder / "m.yaml", plant.guess, actuation=plant.actuation)
    arguments = {"source": source, "log": log, "fit": plant.fit, "mapping": mapping}
    return arguments, plant.truth | {"delay": delay}, faults


def _sensed_inputs(rng, inputs, faults):
    inputs, size = inputs.copy(), np.ptp(inputs, axis=0)
    if "input noise" in faults:
        inputs += rng.normal(0, rng.uniform(2e-4, 2e-3), inputs.shape) * size
    for row in rng.choice(len(inputs), rng.integers(1, 6)) if "spikes" in faults else ():
        column = rng.integers(inputs.shape[1])
        inputs[row, column] += rng.choice([-1, 1]) * rng.uniform(0.2, 1.0) * size[column]
    return inputs


def _sensed_tips(rng, tips, faults):
    tips = tips + rng.normal(0, rng.uniform(3e-5, 2e-4), tips.shape)
    for row in rng.choice(len(tips), 3) if "dropouts" in faults else ():
        tips[row : row + rng.integers(1, 6)] = rng.choice([0.0, np.nan])
    return tips


def _export(path, rng, names, streams, has_step):
    """A message is recorded just after its stamp. A step moves the stamps of one topic or both."""
    when, step = rng.uniform(0.2, 0.8) * SECONDS, rng.choice([-1, 1]) * rng.uniform(0.3, 3.0)
    stepped = [(0,), (1,), (0, 1)][rng.integers(3)] if has_step else ()
    header = ["__time", *names[0], "/drive/header/stamp", *names[1], "/tracker/header/stamp"]
    rows = []
    for k, (stamps, values) in enumerate(streams):
        for stamp, cells in zip(stamps, values, strict=True):
            written = EPOCH + stamp + (step if k in stepped and stamp > when else 0.0)
            own = [*(f"{cell:.7f}" for cell in cells), f"{written:.6f}"]
            empty = [""] * (len(names[1 - k]) + 1)
            recorded = f"{EPOCH + stamp + rng.uniform(5e-4, 1e-3):.6f}"
            rows.append(",".join([recorded, *(empty + own if k else own + empty)]))
    path.write_text("\n".join([",".join(header), *sorted(rows)]))
    return path
