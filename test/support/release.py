"""Describes what a release promises: its interface, and its answers on its own files.

The same functions record a release and examine today's code, so they use only public names.
"""

import argparse
import contextlib
import csv
import dataclasses
import importlib.metadata
import inspect
import io
import json
from unittest import mock

import numpy as np

import rolling_joint_ros as package
from rolling_joint_ros import BodyLoad, FunctionLoad, Solver, Spring, WorldLoad, load_mechanism
from rolling_joint_ros.cli.main import main
from rolling_joint_ros.statics import paper
from support.mechanisms import ROOT

RELEASES = sorted(path.parent for path in (ROOT / "test" / "release").glob("*/interface.json"))
RESULTS = ("State", "Batch", "Calibration", "ForceEstimate", "Sensitivities")
"""Users get these from the package, and never construct them."""
NODES = ("solver_node", "tip_controller", "force_estimator", "sweep_node")


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text(encoding="utf-8"))


def arguments_of(function):
    """Return each argument's kind and default, in order."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # an exception without a constructor of its own
        return {}
    return {p.name: [p.kind.name, default_of(p)] for p in parameters}


def default_of(parameter):
    if parameter.default is parameter.empty:
        return "required"
    return "a function" if callable(parameter.default) else repr(parameter.default)


def members_of(kind):
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    names = {*dir(kind), *(field.name for field in fields)} - set(dir(BaseException))
    return {name: getattr(kind, name, None) for name in sorted(names) if name[0] != "_"}


def library():
    """Return every public name with its arguments; a name that is not called has none."""
    exported = {name: getattr(package, name) for name in package.__all__}
    exported |= {f"paper.{n}": getattr(paper, n) for n in ("solve_tensions", "solve_lengths")}
    found = {
        name: arguments_of(value) if callable(value) and name not in RESULTS else {}
        for name, value in exported.items()
    }
    mechanism = load_mechanism("paper")
    link = mechanism.links[0]
    reachable = (mechanism.tendons[0], mechanism.joints[0], link, link.child, link.child.curve)
    kinds = [value for value in exported.values() if inspect.isclass(value)]
    for kind in (*kinds, *map(type, reachable), paper.Solution):
        for name, member in members_of(kind).items():
            found[f"{kind.__name__}.{name}"] = arguments_of(member) if callable(member) else {}
        if issubclass(kind, Exception):
            found |= {f"{kind.__name__} is a {base.__name__}": {} for base in kind.__mro__[1:-2]}
            found |= {f"{kind.__name__}.{name}": {} for name in vars(kind(""))}
    return found


def parser_of(*command):
    with (
        mock.patch.object(argparse.ArgumentParser, "print_help", autospec=True) as print_help,
        contextlib.suppress(SystemExit),
    ):
        main([*command, "--help"])
    return print_help.call_args.args[0]


def flags():
    """Return every command's flags, and its positional arguments by their place."""
    found = {}
    for command in parser_of()._actions[-1].choices:
        actions = parser_of(command)._actions
        places = [action for action in actions if not action.option_strings]
        for action in actions:
            for name in action.option_strings or [f"argument {places.index(action) + 1}"]:
                found[f"{command} {name}"] = {
                    "values": action.nargs,
                    "default": str(action.default),
                    "required": action.required,
                    "choices": list(action.choices or ()),
                }
    return found


def executables():
    return sorted(
        point.name for point in importlib.metadata.distribution(package.__name__).entry_points
    )


def launch_arguments():
    from rolling_joint_ros.ros.launch_plan import ARGUMENTS, DEMO_ARGUMENTS

    return {
        f"{file}.launch.py {name}": default
        for file, arguments in (("solver", ARGUMENTS), ("demo", DEMO_ARGUMENTS))
        for name, (default, _) in arguments.items()
    }


def library_answers(path):
    """Return what each solve gives on one file. Every case has one right answer."""
    mechanism = load_mechanism(path)
    solver, smooth = Solver(mechanism), Solver(mechanism.without_friction())
    last, size = len(mechanism.joints), mechanism.links[-1].size
    tensions = 3 + np.cos(2.0 * np.arange(len(mechanism.tendons)))
    loads = [
        WorldLoad(link=last, force=(0.05, 0.02, 0.03), point=(0, 0.1 * size, 0)),
        BodyLoad(link=1, moment=(0, 0, 0.02 * size)),
        Spring(link=last, anchor=(size, last * size, 0), stiffness=0.02 / size),
    ]
    free = solver.solve_tensions(tensions)
    loaded = solver.solve_tensions(tensions[::-1], loads, free)
    found = {
        "rest_lengths": mechanism.rest_lengths,
        "rest": mechanism.poses(mechanism.rest_contacts),
    }
    for case, state in (("free", free), ("loaded", loaded)):
        found[f"{case} tip"] = state.poses[-1]
        for name in (
            *("contacts", "joint_angles", "contact_points", "contact_forces", "at_stop"),
            *("tendon_lengths", "tendon_displacements", "span_tensions", "stable"),
        ):
            found[f"{case} {name}"] = getattr(state, name)
    truth = smooth.solve_tensions(tensions, loads)
    lengths = mechanism.rest_lengths - truth.tendon_displacements
    found["lengths"] = smooth.solve_lengths(lengths, loads).contacts
    found["tip"] = smooth.solve_tip(truth.poses[-1, :3, 3], loads=loads).poses[-1, :3, 3]
    found["many"] = solver.solve_many([tensions, tensions + 1], loads).contacts
    found["length_jacobian"] = smooth.length_jacobian(truth)
    found["compliance"] = smooth.sensitivities(truth).compliance_tensions_held
    sensitivities = smooth.sensitivities(truth, link=1)
    for name in ("pose_by_tensions", "lengths_by_wrench"):
        found[name] = getattr(sensitivities, name)
    follower = FunctionLoad(
        link=last, function=lambda pose: (0.1 * pose[:3, 0], (0, 0, 0.01 * size))
    )
    found["function"] = solver.solve_tensions(tensions, [follower]).contacts
    pushed = smooth.solve_tensions(tensions, [WorldLoad(link=last, force=(0.2, 0, 0))])
    estimate = smooth.estimate_tip_force(
        tensions, mechanism.rest_lengths - pushed.tendon_displacements
    )
    found["estimate"] = [estimate.consistent, *(estimate.force / 0.2).round(1)]
    pulled = truth.tendon_displacements
    found["displacements"] = smooth.solve_displacements(pulled, loads).contacts
    if mechanism.motors:
        turned = solver.solve_motors(np.full(len(mechanism.motors), 0.4), loads)
        for name in ("joint_angles", "tensions", "tie_tensions", "motor_torques"):
            found[f"motors {name}"] = getattr(turned, name)
    if path.name == "paper.yaml":
        found["paper tensions"] = (newton := paper.solve_tensions(mechanism, tensions)).poses
        found["paper lengths"] = paper.solve_lengths(mechanism, newton.tendon_lengths).poses.round(
            4
        )
    return {name: np.asarray(value, float).tolist() for name, value in found.items()}


def table_answers(source, table, *options):
    """Return the columns that `rolling-joint solve --cases` writes for a table."""
    with contextlib.redirect_stdout(io.StringIO()) as out:
        status = main(["solve", str(source), "--cases", str(table), "--format", "csv", *options])
    assert status == 0
    rows = list(csv.DictReader(io.StringIO(out.getvalue())))
    return {name: [row[name] for row in rows] for name in rows[0]}


def node_interface(bench, executable, config, awaited=()):
    """Start a node, and return its topics and services with their types, and its parameters.

    The `awaited` ones get longer to be discovered.
    """
    from rcl_interfaces.srv import GetParameters, ListParameters
    from rclpy.parameter import parameter_value_to_python

    space = "/released"
    bench.spawn(executable, config, "-r", f"__ns:={space}", "-p", "wrench_links:=[1]")
    names = bench.call(ListParameters, f"{space}/{executable}/list_parameters").result.names
    values = bench.call(GetParameters, f"{space}/{executable}/get_parameters", names=names).values
    found = {}
    for name, value in zip(names, map(parameter_value_to_python, values), strict=True):
        if not name.startswith(("mechanism.", "start_type_description_service")):
            found[f"parameter {name}"] = np.array(value).tolist()
    for _ in range(20):
        bench.spin(1.0)  # for the last of its topics to be discovered
        for role, look_up in (
            ("publishes", bench.node.get_publisher_names_and_types_by_node),
            ("subscribes", bench.node.get_subscriber_names_and_types_by_node),
            ("serves", bench.node.get_service_names_and_types_by_node),
        ):
            found |= {f"{role} {name}": kinds[0] for name, kinds in look_up(executable, space)}
        if found.keys() >= set(awaited):
            break
    return {name: value for name, value in found.items() if "type_description" not in name}
