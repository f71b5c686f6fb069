"""The base of the nodes: checked parameters, input topics and throttled warnings."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.event_handler import PublisherEventCallbacks
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.publisher import Publisher
from rclpy.qos import QoSProfile
from rclpy.timer import Timer

from rolling_joint_ros.analysis.solver import Solver
from rolling_joint_ros.errors import InputError, MechanismError, RollingJointError
from rolling_joint_ros.files.keys import flatten
from rolling_joint_ros.files.mechanism_keys import description_of
from rolling_joint_ros.files.parameters import Configuration, configure, is_geometry, reconfigure
from rolling_joint_ros.files.settings import AXES, GROUP_DESCRIPTIONS, SCALARS
from rolling_joint_ros.model.mechanism import digits_of
from rolling_joint_ros.ros.frames import Frames, FrameUnavailable, Tf
from rolling_joint_ros.ros.health import Health
from rolling_joint_ros.ros.nodes.inputs import OVERRIDABLE, Input
from rolling_joint_ros.ros.overrides import Overrides
from rolling_joint_ros.statics.forward import core_of, under_gravity

_WARNING_PERIOD = 5.0
_WAKING_PERIOD = 0.5
_IS_DEFAULT = "max_tension_is_default"


@dataclass(frozen=True)
class _Prepared:
    configuration: Configuration
    solver: Solver
    frames: Frames
    geometry_changed: bool


class ConfiguredNode(Node):
    """Keeps `settings`, `solver` and `frames` in step with the parameters.

    A change is applied whole, or refused.
    """

    models_friction = True
    solver: Solver

    def __init__(self, name: str) -> None:
        super().__init__(
            name,
            allow_undeclared_parameters=True,
            automatically_declare_parameters_from_overrides=True,
        )
        self.health = Health()
        self.gravity_problem = ""
        self._warned: dict[str, float] = {}
        self._has_steady_timer = False
        self._tf = Tf(self)
        self._review_overrides()
        try:
            self._adopt(self._prepare({}, None))
        except MechanismError as error:
            hint = f" ({self.get_fully_qualified_name()})" if error.key == "mechanism" else ""
            raise MechanismError(error.problem + hint, error.key) from None
        self._declare_defaults()
        self._describe(list(self.get_parameters_by_prefix("")))

    def watch_parameters(self) -> None:
        """Call this once the topics exist, since they declare parameters of their own."""
        self.add_on_set_parameters_callback(self._check_change)
        self.add_post_set_parameters_callback(self._apply_change)

    def check_change(self, configuration: Configuration) -> None:
        """Raise an error if this node cannot take a change that is valid in itself."""

    def reconfigured(self, geometry_changed: bool) -> None:
        """Called when `settings` and `solver` have changed. Gravity is not geometry."""

    def while_busy(self) -> None:
        """Called every few milliseconds of solving, when nothing else of the node can run."""
        if not self.context.ok():
            raise ExternalShutdownException

    def follow_gravity(self) -> bool:
        """Turn gravity from `gravity_frame` into the root. Return whether `solver` has changed."""
        if not self.settings.gravity_frame:
            return False
        try:
            turn, self.gravity_problem = self.frames.pose_of(self.settings.gravity_frame), ""
        except FrameUnavailable as error:
            turn, self.gravity_problem = np.zeros((4, 4)), f"gravity is not known: {error}"
        x, y, z = (turn[:3, :3] @ self._adopted.configuration.mechanism.gravity).tolist()
        before, self.solver = self.solver, under_gravity(self.solver, (x, y, z))
        return self.solver is not before

    def frame_warnings(self, *problems: str) -> dict[str, str]:
        text = "; ".join(filter(None, (*problems, *self._tf.warnings())))
        return {"frame": text} if text else {}

    def warn(self, kind: str, text: str) -> None:
        """Log a warning, unless one of this kind was logged a moment ago."""
        if time.monotonic() - self._warned.get(kind, -_WARNING_PERIOD) >= _WARNING_PERIOD:
            self._warned[kind] = time.monotonic()
            self.get_logger().warning(text)

    def drop(self, topic: str, error: RollingJointError) -> None:
        self.health.drop(topic, str(error), time.monotonic())
        self.warn(topic, f"dropped a message on {topic}: {error}")

    def output(
        self, kind: type, topic: str, qos: QoSProfile | int = 10, **events: Any
    ) -> Publisher:
        # Every event handler lengthens each turn of the executor, so there are none by default.
        callbacks = PublisherEventCallbacks(use_default_callbacks=False, **events)
        return self.create_publisher(
            kind, topic, qos, event_callbacks=callbacks, qos_overriding_options=OVERRIDABLE
        )

    def listen(
        self,
        kind: type,
        topic: str,
        read: Callable[[Any, int], None],
        act: Callable[[], object] = lambda: None,
    ) -> Input:
        """A message for which `read` raises is logged and dropped."""

        def read_or_drop(message: Any, arrival: int) -> bool:
            try:
                read(message, arrival)
            except InputError as error:
                self.drop(topic, error)
                return False
            self.health.accept(topic, time.monotonic())
            return True

        return Input(self, kind, topic, read_or_drop, act)

    def listen_to_tips(
        self,
        kind: type,
        topic: str,
        read: Callable[[int, Any, int], None],
        act: Callable[[], object] = lambda: None,
    ) -> list[Input]:
        """Listen to a topic for each digit, such as `index/wrench`. `read` takes its index too."""
        digits = digits_of(self.solver.mechanism)

        def refuse(message: Any, arrival: int) -> None:
            raise InputError(f"it names no digit; use a topic such as {digits[0].named(topic)}")

        readers = {digit.named(topic): partial(read, d) for d, digit in enumerate(digits)}
        return [
            self.listen(kind, name, each, act) for name, each in ({topic: refuse} | readers).items()
        ]

    def create_steady_timer(self, period: float, callback: Callable[[], None]) -> Timer:
        """It keeps going while simulated time stands still or jumps."""
        self._has_steady_timer = True
        return self.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def keep_waking(self) -> None:
        """At a signal, rclpy wakes the executor before it ends the context.

        A node that waits again in between would never end, unless a timer wakes it.
        """
        if not self._has_steady_timer:
            self.create_steady_timer(_WAKING_PERIOD, lambda: None)

    def _values(self) -> dict[str, Any]:
        return flatten({key: p.value for key, p in self.get_parameters_by_prefix("").items()})

    def _review_overrides(self) -> None:
        overrides = Overrides(self._values(), sys.argv, self.get_fully_qualified_name())
        self._folder = overrides.folder
        for warning in overrides.warnings:
            self.get_logger().warning(warning)
        for key, value in overrides.changes.items():
            self._put(key, value)

    def _put(self, key: str, value: Any) -> None:
        """Set a parameter, whatever type it had; None removes it."""
        if self.has_parameter(key):
            self.undeclare_parameter(key)
        if value is not None:
            descriptor = ParameterDescriptor(dynamic_typing=True)
            self.declare_parameter(key, value, descriptor, ignore_override=True)

    def _declare_defaults(self) -> None:
        self._put(_IS_DEFAULT, self.settings.max_tension_is_default)
        defaults = {key: setting.default for key, setting in SCALARS.items()}
        defaults |= {"base_pose.xyz": [0.0] * 3, "base_pose.rpy": [0.0] * 3, "wrench_links": None}
        defaults |= {} if self.settings.wrench_axes else {"wrench_axes": list(AXES)}
        for key, default in defaults.items():
            if not self.has_parameter(key):
                descriptor = ParameterDescriptor(dynamic_typing=True)
                self.declare_parameter(key, default, descriptor, ignore_override=True)

    def _prepare(self, changes: dict[str, Any], old: _Prepared | None) -> _Prepared:
        values = {key: v for key, v in (self._values() | changes).items() if v is not None}
        geometry_changed = old is None or any(map(is_geometry, changes))
        if old is None or geometry_changed:
            configuration = configure(values, self._folder)
            mechanism = configuration.mechanism
            solver = Solver(mechanism if self.models_friction else mechanism.without_friction())
        else:
            configuration = reconfigure(old.configuration, values)
            solver = under_gravity(old.solver, configuration.mechanism.gravity)
        frames = Frames(configuration.settings, configuration.mechanism, self._tf)
        try:
            frames.check(configuration.settings.gravity_frame)
        except InputError as error:
            raise MechanismError(str(error), "gravity_frame") from None
        return _Prepared(configuration, solver, frames, geometry_changed)

    def _adopt(self, prepared: _Prepared) -> None:
        configuration, self._adopted = prepared.configuration, prepared
        self.settings, self.frames = configuration.settings, prepared.frames
        self.solver = prepared.solver
        core_of(self.solver).call_while_busy(self.while_busy)
        self.gravity_problem = ""
        self.follow_gravity()
        for warning in configuration.warnings:
            self.get_logger().warning(warning)
        for note in configuration.notes:
            self.get_logger().info(note)
        is_rough = prepared.geometry_changed and configuration.mechanism.has_friction
        if is_rough and not self.models_friction:
            self.get_logger().warning("this node leaves the tendons' friction out of its model")

    def _check_change(self, parameters: list[Parameter]) -> SetParametersResult:
        changes = flatten({p.name: p.value for p in parameters})
        try:
            self._prepared = self._prepare(changes, self._adopted)
            if self._prepared.solver.mechanism.digit_names != self.solver.mechanism.digit_names:
                problem = "would change the topics' names; restart the node to change it"
                raise MechanismError(problem, "mechanism.digit_names")
            self.check_change(self._prepared.configuration)
        except RollingJointError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _apply_change(self, parameters: list[Parameter]) -> None:
        names = [p.name for p in parameters if self.has_parameter(p.name)]
        self._describe(names)
        self._adopt(self._prepared)
        self.reconfigured(self._prepared.geometry_changed)
        if "max_tension" in names and _IS_DEFAULT not in names:
            self.set_parameters([Parameter(_IS_DEFAULT, value=False)])

    def _describe(self, names: list[str]) -> None:
        for name in names:
            parts, fixed = name.split("."), name == "wrench_links"
            if name in SCALARS:
                about, fixed = SCALARS[name].metadata["about"], SCALARS[name].metadata["fixed"]
            elif parts[0] == "mechanism":
                about = description_of(name)
            elif parts[0] in GROUP_DESCRIPTIONS:
                about = GROUP_DESCRIPTIONS[parts[0]]
            elif name == "use_sim_time":
                about = "Take the time from /clock"
            else:
                continue
            # `set_descriptor` would run the callbacks again, and refuses an unset parameter.
            self._descriptors[name] = ParameterDescriptor(
                name=name,
                type=self.get_parameter(name).type_.value,
                description=about,
                read_only=fixed,
                dynamic_typing=name != "use_sim_time",
            )
