"""The publishers of the markers."""

from __future__ import annotations

from typing import Any

from visualization_msgs.msg import Marker, MarkerArray

from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.ros.markers import Key, Markers, target_marker
from rolling_joint_ros.ros.nodes.configured import ConfiguredNode
from rolling_joint_ros.ros.outputs import latched
from rolling_joint_ros.ros.schedule import SolidsSchedule
from rolling_joint_ros.statics.obstacles import Obstacle, Tube
from rolling_joint_ros.statics.state import State


class MarkerOutput:
    """Sends the markers when they have changed, and now and then with the solids."""

    def __init__(self, node: ConfiguredNode) -> None:
        self._node = node
        self._publisher = node.output(MarkerArray, "markers", latched(5), matched=self._on_match)
        self._schedule = SolidsSchedule()
        self._drawn: tuple[State, tuple[Obstacle, ...]] | None = None
        self._scene: Markers | None = None
        self._keys: set[Key] = set()
        self._loads: Any = None

    def configure(self, geometry_changed: bool) -> None:
        settings = self._node.settings
        tubes = [(t.points, t.radius) for t in settings.obstacles if isinstance(t, Tube)]
        loads = settings.springs, settings.wrench_points, settings.show_capsules, tubes
        if geometry_changed or loads != self._loads:
            self._scene, self._loads = None, loads
            self.send_again()

    def send_again(self) -> None:
        self._schedule.restart()

    def _on_match(self, status: Any) -> None:
        if status.total_count_change > 0:
            self.send_again()

    def publish(self, state: State, obstacles: tuple[Obstacle, ...], now: float) -> None:
        if not self._publisher.get_subscription_count():
            return
        if self._scene is None:
            self._scene = Markers(self._node.solver.mechanism, self._node.settings, self._keys)
        if kind := self._schedule.next_message(now, changed=(state, obstacles) != self._drawn):
            self._publisher.publish(self._scene.message(state, obstacles, kind == "solids"))
            self._drawn = state, obstacles


class TargetOutput:
    """Sends the controller's target when it has changed, and keeps it for a late RViz."""

    def __init__(self, node: ConfiguredNode) -> None:
        self._node, self._shown = node, ([], True)  # type: ConfiguredNode, tuple[list, bool]
        self._publisher = node.output(Marker, "target_marker", latched(1))

    def publish(self, places: Array, is_reached: bool) -> None:
        shown = places.tolist(), is_reached or not len(places)
        if shown != self._shown:
            self._shown, size = shown, self._node.solver.mechanism.links[-1].size
            self._publisher.publish(target_marker(places, is_reached, size, self._node.frames.root))
