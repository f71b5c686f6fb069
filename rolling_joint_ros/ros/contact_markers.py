"""Obstacles and their contact forces as markers, in the root's frame."""

from __future__ import annotations

from collections.abc import Sequence

from geometry_msgs.msg import Vector3
from visualization_msgs.msg import Marker, MarkerArray

from rolling_joint_ros.drawing import colours
from rolling_joint_ros.drawing.obstacle_shapes import triangles_of
from rolling_joint_ros.drawing.scene import Part, Scene
from rolling_joint_ros.ros.markers import as_points, marker_of
from rolling_joint_ros.ros.messages import fill_pose
from rolling_joint_ros.statics.obstacles import Box, Cylinder, Obstacle, Sphere
from rolling_joint_ros.statics.state import State

_PRIMITIVES = {Sphere: Marker.SPHERE, Cylinder: Marker.CYLINDER, Box: Marker.CUBE}


class ContactMarkers:
    """Each message also deletes all that an earlier one has shown and this one does not."""

    def __init__(self) -> None:
        self._most = {"obstacles": 0, "touches": 0}
        self._drawn: Sequence[Obstacle] = ()

    def message(
        self, scene: Scene, frame: str, state: State, obstacles: Sequence[Obstacle], is_whole: bool
    ) -> MarkerArray | None:
        """The obstacles are in it if they have changed, or if it `is_whole`."""
        if not (obstacles or any(self._most.values())):
            return None
        arrows = []
        for part, points in scene.touch_arrows(state.touches):
            arrows.append(marker_of(part, frame))
            arrows[-1].points = as_points(points)
        markers = self._with_deletions("touches", arrows, frame)
        if is_whole or obstacles != self._drawn:
            solids = [_marker(k, solid, frame) for k, solid in enumerate(scene.solids(obstacles))]
            markers += self._with_deletions("obstacles", solids, frame)
            self._drawn = obstacles
        return MarkerArray(markers=markers) if markers else None

    def _with_deletions(self, group: str, markers: list[Marker], frame: str) -> list[Marker]:
        self._most[group] = max(self._most[group], len(markers))
        for index in range(len(markers), self._most[group]):
            markers.append(Marker(ns=group, id=index, action=Marker.DELETE))
            markers[-1].header.frame_id = frame
        return markers


def _marker(index: int, solid: Obstacle, frame: str) -> Marker:
    marker = marker_of(Part("obstacles", index, 0, "solid", colours.OBSTACLE), frame)
    marker.color.a = colours.OBSTACLE_OPACITY
    if type(solid) in _PRIMITIVES:
        x, y, z = (2 * solid.half_size).tolist()
        marker.type, marker.scale = _PRIMITIVES[type(solid)], Vector3(x=x, y=y, z=z)
        fill_pose(marker.pose.position, marker.pose.orientation, solid.pose)
    else:
        marker.points = as_points(triangles_of(solid).reshape(-1, 3))
    return marker
