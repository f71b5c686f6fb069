"""Obstacles and their contact forces, as markers in the root's frame with blanks to fill."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from geometry_msgs.msg import Point, Vector3
from visualization_msgs.msg import Marker

from rolling_joint_ros.drawing import colours
from rolling_joint_ros.drawing.obstacle_shapes import triangles_of
from rolling_joint_ros.drawing.scene import Part, Scene
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.ros.marker_parts import as_points, marker_of
from rolling_joint_ros.ros.rotations import quaternion_of
from rolling_joint_ros.ros.template import FLOAT_BLANK, INTEGER_BLANK
from rolling_joint_ros.statics.obstacles import Box, Cylinder, Obstacle, Sphere, Tube
from rolling_joint_ros.statics.touches import Touch

_PRIMITIVES = {Sphere: Marker.SPHERE, Cylinder: Marker.CYLINDER, Box: Marker.CUBE}
_XYZ = dict.fromkeys("xyz", FLOAT_BLANK)


class ContactMarkers:
    """There is a marker for each obstacle and force that were ever shown at once.

    Those that are not needed now are deletions. Tubes are large, and go with the links' solids.
    """

    def __init__(self, scene: Scene, frame: str, given: Sequence[Obstacle]) -> None:
        self._scene, self._frame = scene, frame
        tubes = [obstacle for obstacle in given if isinstance(obstacle, Tube)]
        self.tubes = [self._solid(index) for index in range(len(tubes))]
        for marker, tube in zip(self.tubes, tubes, strict=True):
            marker.points = as_points(triangles_of(tube).reshape(-1, 3))
        self.solids: list[Marker] = []
        self.arrows: list[Marker] = []

    def values(
        self, obstacles: Sequence[Obstacle], touches: Sequence[Touch]
    ) -> tuple[Array, list[int]]:
        """Return what fills the blanks of `solids` and then `arrows`, which may grow for it."""
        solids = self._scene.solids([each for each in obstacles if not isinstance(each, Tube)])
        arrows = list(self._scene.touch_arrows(touches))
        while len(self.solids) < len(solids):
            self.solids.append(marker := self._solid(len(self.tubes) + len(self.solids)))
            marker.type = marker.action = INTEGER_BLANK
            marker.pose.position, marker.scale = Point(**_XYZ), Vector3(**_XYZ)
            turn = marker.pose.orientation
            turn.x = turn.y = turn.z = turn.w = FLOAT_BLANK
        for part, _ in arrows[len(self.arrows) :]:
            self.arrows.append(marker := marker_of(part, self._frame))
            marker.action, marker.points = INTEGER_BLANK, [Point(**_XYZ)] * part.count

        places, ends = np.zeros((len(self.solids), 10)), np.zeros((len(self.arrows), 2, 3))
        kinds = [(Marker.CUBE, Marker.DELETE)] * len(self.solids)
        for k, solid in enumerate(solids):
            places[k] = *solid.pose[:3, 3], *quaternion_of(solid.pose), *(2 * solid.half_size)
            kinds[k] = _PRIMITIVES[type(solid)], Marker.ADD
        for k, (_, points) in enumerate(arrows):
            ends[k] = points
        actions = [Marker.ADD if k < len(arrows) else Marker.DELETE for k in range(len(ends))]
        return np.append(places, ends), [*(number for pair in kinds for number in pair), *actions]

    def _solid(self, index: int) -> Marker:
        marker = marker_of(Part("obstacles", index, 0, "solid", colours.OBSTACLE), self._frame)
        marker.color.a = colours.OBSTACLE_OPACITY
        return marker
