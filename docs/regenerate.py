"""Computes the tables between the `generated` marks in docs/, and their pictures.

scripts/env python docs/regenerate.py
"""

import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import yaml
from matplotlib.figure import Figure

from rolling_joint_ros import (
    Solver,
    Sphere,
    WorldLoad,
    calibrate,
    design,
    load_mechanism,
    mechanism_from_dict,
    plot,
)
from rolling_joint_ros.analysis.demo import demo_of
from rolling_joint_ros.analysis.design.designer import details_of
from rolling_joint_ros.cli.calibrate import fit_figure_of
from rolling_joint_ros.cli.design import design_figure_of
from rolling_joint_ros.drawing import plots, profile_plot
from rolling_joint_ros.drawing.cad import fine_triangles
from rolling_joint_ros.drawing.colours import of_link
from rolling_joint_ros.drawing.grooves import grooved, grooves_in
from rolling_joint_ros.drawing.solids import solid_of
from rolling_joint_ros.files.context import Remarks
from rolling_joint_ros.files.parameters import ParameterFile
from rolling_joint_ros.statics import paper as methods

DOCS = Path(__file__).resolve().parent
sys.path.insert(0, str(DOCS.parent / "test"))
from link_drawing import link_drawing  # noqa: E402
from support.fingers import elbow_keys  # noqa: E402
from support.mechanisms import EXAMPLES, with_tendons  # noqa: E402
from support.reference import GRAM, MEASUREMENTS, POSES, SOLUTIONS, loads_of  # noqa: E402
from support.targets import played_misses  # noqa: E402

PAPER = Solver(load_mechanism("paper"))


def write_table(
    page: str, name: str, header: Sequence[str], rows: Iterable[Sequence[object]]
) -> None:
    lines = [header, ["---"] * len(header), *rows]
    table = "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)
    path, mark = DOCS / page, f"<!-- generated: {name} -->\n"
    text, count = re.subn(rf"{mark}(\|.*\n)*", lambda _: mark + table, path.read_text("utf-8"))
    if count != 1:
        raise SystemExit(f"{page} needs one {mark}")
    path.write_text(text, "utf-8")


def save(figure: Figure, name: str) -> None:
    (DOCS / "images" / f"{name}.png").write_bytes(plots.format_figure(figure, "png"))


def mm(values: Iterable[float]) -> str:
    return ", ".join(f"{1e3 * value:.2f}" for value in values)


def simulations() -> None:
    figure, rows = Figure(figsize=(11, 4.4), layout="constrained"), []
    unloaded = [((3, 1), 0.0), ((1, 1), 0.0), ((1, 3), 0.0)]
    loaded = [((6, 3), force) for force in (0.0, 0.5, 1.0, 1.5)]
    for axes, cases, title in zip(
        figure.subplots(1, 2),
        (unloaded, loaded),
        ("No load", "Tensions (6, 3) N, and a pull"),
        strict=True,
    ):
        axes.set(title=title, xlabel="x (mm)", ylabel="y (mm)", aspect="equal", ylim=(-14, 104))
        for tensions, force in cases:
            state, doubled = (
                PAPER.solve_tensions(
                    k * np.array(tensions), [WorldLoad(link=4, force=(k * force, 0, 0))]
                )
                for k in (1, 2)
            )
            tip, top = state.poses[-1, :3, 3], 1e3 * state.poses[-1] @ [0, 0.017, 0, 1]
            plots.draw_mechanism(axes, PAPER.mechanism, state.poses, alpha=0.55)
            axes.text(
                *top[:2],
                f"{force:g} N" if cases is loaded else str(tensions),
                ha="center",
                va="center",
            )
            if force:
                plots.draw_force(axes, tip, np.array([0.014 * force, 0, 0]))
            moved = np.abs(doubled.poses - state.poses)[:, :3, 3].max()
            rows.append((tensions, f"{force:g}", mm(tip[:2]), f"{1e3 * moved:.6f}"))
        axes.margins(x=0.2)
    save(figure, "simulations")
    header = ("Tensions (N)", "Pull along x (N)", "Tip (mm)", "Shift when all forces double (mm)")
    write_table("validation.md", "simulations", header, rows)


def agreement() -> None:
    gaps = []
    for case in SOLUTIONS:
        state = PAPER.solve_tensions(case["tensions"], loads_of(case))
        slow = methods.solve_tensions(PAPER.mechanism, case["tensions"], loads_of(case))
        others = (
            (np.array(case["poses"])[:, :2], case["tendon_lengths"], case["contact_forces"]),
            (slow.poses[:, :2, 2], slow.tendon_lengths, slow.contact_forces),
        )
        gaps.append(
            [
                (
                    1e3 * np.linalg.norm(state.poses[:, :2, 3] - places, axis=1).max(),
                    1e3 * np.abs(state.tendon_lengths - lengths).max(),
                    np.abs(state.contact_forces[:, :2] - forces).max(),
                )
                for places, lengths, forces in others
            ]
        )
    names = ("The authors' MATLAB code", "The paper's algorithm, in `statics.paper`")
    rows = [
        (name, *(f"{gap:.1g}" for gap in worst))
        for name, worst in zip(names, np.max(gaps, axis=0), strict=True)
    ]
    header = (
        "Largest difference from",
        "Link position (mm)",
        "Tendon length (mm)",
        "Contact force (N)",
    )
    write_table("validation.md", "agreement", header, rows)


def measurements() -> None:
    rows = []
    for pose in POSES:
        model, fitted = PAPER.solve_tensions(pose[:2] * GRAM), PAPER.solve_lengths(pose[2:4] * 1e-3)
        weights, lengths = f"{pose[0]:g}, {pose[1]:g}", mm(pose[2:4] * 1e-3)
        rows.append(
            (
                weights,
                lengths,
                mm(model.tendon_lengths),
                f"{fitted.tensions[0]:.4f}",
                mm(fitted.poses[-1, :2, 3]),
            )
        )
    header = (
        "Left, right (g)",
        "Measured (mm)",
        "Model (mm)",
        "Best-fit left share",
        "Tip at the best fit (mm)",
    )
    write_table("validation.md", "measurements", header, rows)

    rows = []
    for fit in (["length_offset"], ["friction", "length_offset"]):
        result = calibrate("paper", MEASUREMENTS, fit, start=POSES[0, :2] * GRAM)
        values = [f"{p.after:.2f} ± {p.uncertainty:.2f}" for p in result.parameters.values()]
        name = "Friction and two offsets" if "friction" in fit else "Two length offsets"
        errors = f"{1e3 * result.error_after:.2f}", f"{1e3 * result.error_held_out:.2f}"
        rows.append((name, *errors, values[0] if len(values) == 3 else "", "; ".join(values[-2:])))
    header = (
        "Fitted",
        "RMS error (mm)",
        "RMS on the pose left out (mm)",
        "Friction",
        "Offsets: left; right (mm)",
    )
    write_table(
        "validation.md",
        "friction",
        header,
        [("Nothing", *[f"{1e3 * result.error_before:.2f}"] * 2, "", ""), *rows],
    )
    save(
        fit_figure_of(result),
        "measurements",
    )


def finger() -> None:
    solver = Solver(load_mechanism("coupled_finger"))
    save(plot(map(solver.solve_motors, np.linspace([0, 0], [0.8, 2], 3))), "finger")


def tutorial() -> None:
    text = re.search(r"```yaml\n(.*?)```", (DOCS / "tutorial.md").read_text("utf-8"), re.DOTALL)[1]
    keys = yaml.safe_load(text)["/**"]["ros__parameters"]["mechanism"]
    solver, push = Solver(mechanism_from_dict(keys)), WorldLoad(link=-1, force=(-0.5, 0, 0))
    bent = solver.solve_motors([1.5])
    save(plot([bent, solver.solve_motors([1.5], [push], bent)]), "tutorial")


def hand() -> None:
    solver = Solver(load_mechanism("hand"))
    pinch = demo_of(solver).round(6)[3]
    save(plot(map(solver.solve_motors, (0 * pinch, pinch))), "hand")


def grasp() -> None:
    solver = Solver(load_mechanism("gripper"))
    state = solver.solve_motors([1.3], [Sphere((0.002, 0.064, 0.001), 0.032)])
    save(plot(state), "grasp")


def surfaces() -> None:
    ParameterFile("cam").configuration(remarks=(remarks := Remarks()))
    save(profile_plot.profile_figure(remarks.studies), "surfaces")


def friction_targets(count: int = 500) -> None:
    rows = []
    for name in EXAMPLES:
        shares = [
            (played_misses(with_tendons(load_mechanism(name), **tendons), actuation, count) < 5e-5)
            for actuation, tendons in (
                ("tension", {"friction": 0.15}),
                ("displacement", {"friction": 0.15, "stiffness": 2e4}),
                ("displacement", {"friction": 0.15}),
            )
        ]
        rows.append([f"`{name}`", *(f"{met.mean():.1%}" for met in shares)])
    header = ("Within 0.05 mm", "By tensions", "By displacements, at 20 kN/m", "The same, rigid")
    write_table("validation.md", "friction targets", header, rows)


def straight_line() -> None:
    files = DOCS / "examples" / "gripper.yaml", DOCS / "examples" / "line.csv"
    bounds = {"convex": True, "min_radius": 0.004, "max_distance": 0.004}
    circles, free = (design(*files, degree=degree, **bounds) for degree in (0, None))
    save(design_figure_of(free), "design")
    stages = {
        "As drawn": details_of(free).misses[0],
        "The best circles": details_of(circles).misses[1],
        "Designed": details_of(free).misses[1],
    }
    rows = [
        (
            name,
            f"{1e3 * misses.distance('tip'):.2f}",
            f"{1e3 * np.hypot(*misses.values.T).max():.2f}",
        )
        for name, misses in stages.items()
    ]
    write_table("design.md", "straight line", ("Surfaces", "RMS miss (mm)", "Largest (mm)"), rows)


def force_noise(trials: int = 200) -> None:
    rows = []
    for tension_noise, length_noise in (
        (1e-3, 1e-6),
        (3e-3, 3e-6),
        (0.01, 1e-5),
        (0.03, 3e-5),
        (0.1, 1e-4),
    ):
        rng, counts, errors, scores = np.random.default_rng(0), [], [], []
        for _ in range(trials):
            tensions, bearing = rng.uniform(2, 6, 2), rng.uniform(0, 2 * np.pi)
            force = rng.uniform(0.1, 1) * np.array([np.cos(bearing), np.sin(bearing), 0])
            lengths = PAPER.solve_tensions(
                tensions, [WorldLoad(link=4, force=force)]
            ).tendon_lengths
            found = PAPER.estimate_tip_force(
                tensions + rng.normal(0, tension_noise, 2),
                lengths + rng.normal(0, length_noise, 2),
                tension_noise=tension_noise,
                length_noise=length_noise,
            )
            misses = np.abs(found.directions @ (found.force - force))
            counts.append(len(misses))
            errors += list(misses[:1])
            scores += list(misses / found.uncertainty)
        seen = " / ".join(f"{share:.0%}" for share in np.bincount(counts, minlength=3) / trials)
        noise = f"{tension_noise:g} N, {1e3 * length_noise:g} mm"
        rows.append(
            (noise, seen, f"{np.median(errors):.2g}", f"{np.mean(np.array(scores) < 3):.1%}")
        )
    header = (
        "Sensor noise",
        "0 / 1 / 2 directions seen",
        "Median error in the best one (N)",
        "Errors within 3 stated σ",
    )
    write_table("validation.md", "force noise", header, rows)


def grooves() -> None:
    """Two sections through a joint's parts, at the depths of its outer and its inner ligaments."""
    keys = elbow_keys(stiffness=1e4)
    keys["links"]["fore"]["joint"] = {"ligaments": {"strength": 100.0, "diameter": 0.8}}
    for link in keys["links"].values():
        link["width"] = 14.0
    chain, figure = mechanism_from_dict(keys), Figure((7.5, 3.6), layout="constrained")
    poses = chain.poses([0.002])
    for way, axes in enumerate(figure.subplots(1, 2, sharey=True)):
        for k, (link, pose) in enumerate(zip(chain.links, poses, strict=True)):
            own = grooves_in(chain, k)
            triangles = grooved(link, fine_triangles(link), own, (), 0.0)[0]
            solid = solid_of(1e3 * (triangles @ pose[:3, :3].T + pose[:3, 3]), link.name)
            edge, *holes = sorted(solid.slice(1e3 * own[0].depths[way]).to_polygons(), key=np.ptp)[
                ::-1
            ]
            for polygon, colour in ((edge, of_link(k)), *((hole, "white") for hole in holes)):
                axes.fill(*polygon.T, color=colour, ec="0.3", lw=0.6)
        title = f"Through {('an outer', 'an inner')[way]} ligament"
        axes.set(title=title, aspect="equal", xlim=(-10, 14), ylim=(0, 20), xlabel="x (mm)")
    figure.axes[0].set_ylabel("y (mm)")
    save(figure, "grooves")


if __name__ == "__main__":
    simulations()
    agreement()
    measurements()
    finger()
    tutorial()
    hand()
    grasp()
    surfaces()
    friction_targets()
    straight_line()
    force_noise()
    grooves()
    save(link_drawing(), "link")
