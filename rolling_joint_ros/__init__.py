"""Statics of tendon-driven rolling-contact mechanisms.

The names in `__all__`, and those of `rolling_joint_ros.statics.paper`, are the public interface.
Each is loaded when it is first used, so that a command or a node loads only what it needs.
"""

from importlib import import_module

__version__ = "0.3.0"

TYPE_CHECKING = False  # importing `typing` for it would double the time to import this file
if TYPE_CHECKING:
    from rolling_joint_ros.analysis.calibration.calibrator import calibrate
    from rolling_joint_ros.analysis.calibration.results import Calibration
    from rolling_joint_ros.analysis.design.designer import Design, design
    from rolling_joint_ros.analysis.exporting import export
    from rolling_joint_ros.analysis.inverse.sensitivity import Sensitivities
    from rolling_joint_ros.analysis.inverse.tip_force import ForceEstimate
    from rolling_joint_ros.analysis.plotting import plot
    from rolling_joint_ros.analysis.solver import Solver
    from rolling_joint_ros.errors import (
        InputError,
        MechanismError,
        NoEquilibrium,
        RollingJointError,
    )
    from rolling_joint_ros.files.parameters import load_mechanism, mechanism_from_dict
    from rolling_joint_ros.model.mechanism import Mechanism
    from rolling_joint_ros.statics.kernel import COMPILED
    from rolling_joint_ros.statics.loads import BodyLoad, FunctionLoad, Spring, WorldLoad
    from rolling_joint_ros.statics.obstacles import Box, Cylinder, Plane, Sphere, Tube
    from rolling_joint_ros.statics.state import Batch, State
    from rolling_joint_ros.viewer.viewing import view
else:
    _HOMES = {
        "analysis.calibration.calibrator": ("calibrate",),
        "analysis.calibration.results": ("Calibration",),
        "analysis.design.designer": ("Design", "design"),
        "analysis.exporting": ("export",),
        "analysis.inverse.sensitivity": ("Sensitivities",),
        "analysis.plotting": ("plot",),
        "analysis.solver": ("Solver",),
        "analysis.inverse.tip_force": ("ForceEstimate",),
        "errors": ("InputError", "MechanismError", "NoEquilibrium", "RollingJointError"),
        "files.parameters": ("load_mechanism", "mechanism_from_dict"),
        "model.mechanism": ("Mechanism",),
        "statics.kernel": ("COMPILED",),
        "statics.loads": ("BodyLoad", "FunctionLoad", "Spring", "WorldLoad"),
        "statics.obstacles": ("Box", "Cylinder", "Plane", "Sphere", "Tube"),
        "statics.state": ("Batch", "State"),
        "viewer.viewing": ("view",),
    }

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(import_module(f"{__name__}.{home}"), name)
                return globals()[name]
        if any(name == home.split(".")[0] for home in _HOMES):
            return import_module(f"{__name__}.{name}")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "COMPILED",
    "Batch",
    "BodyLoad",
    "Box",
    "Calibration",
    "Cylinder",
    "Design",
    "ForceEstimate",
    "FunctionLoad",
    "InputError",
    "Mechanism",
    "MechanismError",
    "NoEquilibrium",
    "Plane",
    "RollingJointError",
    "Sensitivities",
    "Solver",
    "Sphere",
    "Spring",
    "State",
    "Tube",
    "WorldLoad",
    "calibrate",
    "design",
    "export",
    "load_mechanism",
    "mechanism_from_dict",
    "plot",
    "view",
]
