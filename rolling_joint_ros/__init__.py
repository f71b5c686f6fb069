"""Statics of tendon-driven rolling-contact mechanisms.

The names in `__all__`, and those of `rolling_joint_ros.statics.paper`, are the public interface.
"""

from rolling_joint_ros.analysis.calibration import Calibration, calibrate
from rolling_joint_ros.analysis.sensitivity import Sensitivities
from rolling_joint_ros.analysis.solver import Solver
from rolling_joint_ros.analysis.tip_force import ForceEstimate
from rolling_joint_ros.errors import InputError, MechanismError, NoEquilibrium, RollingJointError
from rolling_joint_ros.files.parameters import load_mechanism, mechanism_from_dict
from rolling_joint_ros.model.mechanism import Mechanism
from rolling_joint_ros.statics.kernel import COMPILED
from rolling_joint_ros.statics.loads import BodyLoad, FunctionLoad, Spring, WorldLoad
from rolling_joint_ros.statics.state import Batch, State

__all__ = [
    "COMPILED",
    "Batch",
    "BodyLoad",
    "Calibration",
    "ForceEstimate",
    "FunctionLoad",
    "InputError",
    "Mechanism",
    "MechanismError",
    "NoEquilibrium",
    "RollingJointError",
    "Sensitivities",
    "Solver",
    "Spring",
    "State",
    "WorldLoad",
    "calibrate",
    "load_mechanism",
    "mechanism_from_dict",
]
