"""The base of the nodes: checked parameters, input topics and throttled warnings."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.publisher import Publisher
from rclpy.qos import QoSPolicyKind, QoSProfile, ReliabilityPolicy
from rclpy.qos_overriding_options import QoSOverridingOptions

from rolling_joint_ros.analysis.solver import Solver
from rolling_joint_ros.errors import InputError, MechanismError, RollingJointError
from rolling_joint_ros.files.mechanism_keys import DESCRIPTIONS
from rolling_joint_ros.files.parameters import Configuration, configure
from rolling_joint_ros.files.settings import GROUP_DESCRIPTIONS, SCALARS

_WARNING_PERIOD = 5.0
_INPUT_DEPTH = 10
_OVERRIDABLE = QoSOverridingOptions(
    [
        QoSPolicyKind.HISTORY,
        QoSPolicyKind.DEPTH,
        QoSPolicyKind.RELIABILITY,
        QoSPolicyKind.DURABILITY,
    ]
)


class ConfiguredNode(Node):
    """Keeps `settings` and `solver` in step with the parameters. A change is whole or refused."""

    models_friction = True

    def __init__(self, name: str) -> None:
        super().__init__(
            name,
            allow_undeclared_parameters=True,
            automatically_declare_parameters_from_overrides=True,
        )
        self.dropped = 0
        self._warned: dict[str, float] = {}
        self._folder = _parameter_folder()
        try:
            self._prepared = self._prepare({})
        except MechanismError as error:
            hint = f" ({self.get_fully_qualified_name()})" if error.key == "mechanism" else ""
            raise MechanismError(error.problem + hint, error.key) from None
        self._adopt()
        defaults = {key: setting.default for key, setting in SCALARS.items()}
        defaults |= {"base_pose.xyz": [0.0] * 3, "base_pose.rpy": [0.0] * 3, "wrench_links": None}
        for key, default in defaults.items():
            if not self.has_parameter(key):
                self.declare_parameter(key, default, ParameterDescriptor(dynamic_typing=True))
        self._describe(list(self.get_parameters_by_prefix("")))

    def watch_parameters(self) -> None:
        """Call this once the topics exist, since they declare parameters of their own."""
        self.add_on_set_parameters_callback(self._check_change)
        self.add_post_set_parameters_callback(self._apply_change)

    def reconfigured(self) -> None:
        """Called when `settings` and `solver` have changed."""

    def warn(self, kind: str, text: str) -> None:
        """Log a warning, unless one of this kind was logged a moment ago."""
        if time.monotonic() - self._warned.get(kind, -_WARNING_PERIOD) >= _WARNING_PERIOD:
            self._warned[kind] = time.monotonic()
            self.get_logger().warning(text)

    def drop(self, topic: str, error: RollingJointError) -> None:
        self.dropped += 1
        self.warn(topic, f"dropped a message on {topic}: {error}")

    def output(
        self, kind: type, topic: str, qos: QoSProfile | int = 10, **events: Any
    ) -> Publisher:
        # Every event handler lengthens each turn of the executor, so there are none by default.
        callbacks = PublisherEventCallbacks(use_default_callbacks=False, **events)
        return self.create_publisher(
            kind, topic, qos, event_callbacks=callbacks, qos_overriding_options=_OVERRIDABLE
        )

    def listen(
        self, kind: type, topic: str, read: Callable[[Any, int], None], act: Callable[[], None]
    ) -> None:
        """`read` every waiting message, with its time of arrival, and then `act` once.

        So slow work builds no backlog. A message for which `read` raises is logged and dropped.
        """

        def on_message(message: Any, info: Any) -> None:
            taken: Any = message, info
            accepted = False
            for left in reversed(range(10 * _INPUT_DEPTH)):
                try:
                    read(taken[0], taken[1]["received_timestamp"])
                    accepted = True
                except InputError as error:
                    self.drop(topic, error)
                with subscription.handle:
                    taken = left and subscription.handle.take_message(kind, False)
                if not taken:
                    break
            if accepted:
                act()

        # A best-effort subscription matches both best-effort and reliable publishers.
        subscription = self.create_subscription(
            kind,
            topic,
            on_message,
            QoSProfile(depth=_INPUT_DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT),
            event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
            qos_overriding_options=_OVERRIDABLE,
        )

    def _prepare(self, changes: dict[str, Any]) -> tuple[Configuration, Solver]:
        values = {key: p.value for key, p in self.get_parameters_by_prefix("").items()} | changes
        values = {key: value for key, value in values.items() if value is not None}
        configuration = configure(values, self._folder)
        mechanism = configuration.mechanism
        return configuration, Solver(
            mechanism if self.models_friction else mechanism.without_friction()
        )

    def _adopt(self) -> None:
        configuration, self.solver = self._prepared
        self.settings = configuration.settings
        for note in configuration.notes:
            self.get_logger().info(note)
        if configuration.mechanism.has_friction and not self.models_friction:
            self.get_logger().warning("this node leaves the tendons' friction out of its model")

    def _check_change(self, parameters: list[Parameter]) -> SetParametersResult:
        try:
            self._prepared = self._prepare({p.name: p.value for p in parameters})
        except RollingJointError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _apply_change(self, parameters: list[Parameter]) -> None:
        self._describe([p.name for p in parameters if self.has_parameter(p.name)])
        self._adopt()
        self.reconfigured()

    def _describe(self, names: list[str]) -> None:
        for name in names:
            parts, fixed = name.split("."), name == "wrench_links"
            if name in SCALARS:
                about, fixed = SCALARS[name].metadata["about"], SCALARS[name].metadata["fixed"]
            elif parts[0] == "mechanism":
                about = DESCRIPTIONS["holes" if len(parts) == 6 else parts[-1]]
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


def _parameter_folder() -> Path:
    """Where relative file names begin: beside the first parameter file on the command line."""
    files = [value for flag, value in pairwise(sys.argv) if flag == "--params-file"]
    return Path(files[0]).absolute().parent if files else Path.cwd()
