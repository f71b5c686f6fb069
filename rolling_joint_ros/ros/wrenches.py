"""The wrenches that hold, as loads."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rolling_joint_ros.errors import InputError, NoEquilibrium
from rolling_joint_ros.files.settings import AXES, Settings
from rolling_joint_ros.model.arrays import Array, Point
from rolling_joint_ros.ros.frames import Frames, FrameUnavailable
from rolling_joint_ros.ros.readings import InOrder
from rolling_joint_ros.statics.loads import BodyLoad, Load, WorldLoad
from rolling_joint_ros.statics.state import State


@dataclass(frozen=True)
class _Wrench:
    link: int
    frame: str
    force: Point
    moment: Point
    arrived: int


class Wrenches:
    """One wrench for each topic. `missing` says why any is left out for now."""

    def __init__(self, frames: Frames, settings: Settings) -> None:
        self._held: dict[str, _Wrench] = {}
        self._solved: dict[str, _Wrench] = {}
        self._order = InOrder()
        self.configure(frames, settings)

    def configure(self, frames: Frames, settings: Settings) -> None:
        self._frames, self._settings = frames, settings
        self._convert()

    def read(self, topic: str, link: int, message: Any, stamp: int, now: int) -> None:
        force, torque, frame = message.wrench.force, message.wrench.torque, message.header.frame_id
        given = zip(AXES, (force.x, force.y, force.z, torque.x, torque.y, torque.z), strict=True)
        counted = self._settings.wrench_axes.get(link, AXES)
        values = {axis: value if axis in counted else 0.0 for axis, value in given}
        if bad := [f"{axis} = {v}" for axis, v in values.items() if not math.isfinite(v)]:
            raise InputError(
                f"got {', '.join(bad)}; expected finite numbers. If the sensor lacks an axis, name "
                "those that it has in wrench_axes"
            )
        self._frames.check(frame)
        self._order.check([topic], stamp)
        fx, fy, fz, mx, my, mz = values.values()
        self._held[topic] = _Wrench(link, frame, (fx, fy, fz), (mx, my, mz), now)
        self._convert()

    def forget_stamps(self) -> None:
        self._order = InOrder()

    def refresh(self, now: int) -> bool:
        """End old wrenches and follow foreign frames. Return whether the loads have changed."""
        timeout = self._settings.wrench_timeout
        ended = [
            topic
            for topic, wrench in self._held.items()
            if timeout and not 0 <= now - wrench.arrived <= timeout * 1e9
        ]
        for topic in ended:
            del self._held[topic]
            self._solved.pop(topic, None)
        if not (ended or any(self._frames.is_foreign(w.frame) for w in self._held.values())):
            return False
        before = self._loads
        self._convert()
        return bool(ended) or before != self._loads

    def undo(self, links: Sequence[slice]) -> None:
        """Give these links the wrenches of the last good solve, so that a bad one goes."""

        def is_undone(wrench: _Wrench) -> bool:
            return any(each.start <= wrench.link < each.stop for each in links)

        self._held = {topic: w for topic, w in self._held.items() if not is_undone(w)}
        self._held |= {topic: w for topic, w in self._solved.items() if is_undone(w)}
        self._solved = dict(self._held)
        self._convert()

    def solve(self, solve: Callable[[tuple[Load, ...]], State], last: State) -> State:
        """Solve under all loads, starting with the links' frames where they were `last`."""
        state = self._solve_followers(solve, last.poses) if self._followers else solve(self._loads)
        self._solved = dict(self._held)
        return state

    def _solve_followers(self, solve: Callable[[tuple[Load, ...]], State], poses: Array) -> State:
        """A wrench in another link's frame turns with the shape that it causes, so iterate."""
        frames = [frame for frame, _ in self._followers]
        turns, share, last = poses[frames, :3, :3], 1.0, np.inf
        for _iteration in range(200):
            turned = [
                _turned(load, turn) for (_, load), turn in zip(self._followers, turns, strict=True)
            ]
            state = solve((*self._loads, *turned))
            change = state.poses[frames, :3, :3] - turns
            if (size := np.abs(change).max()) < 1e-8:
                return state
            share = max(share / 2, 0.05) if size > 0.9 * last else share
            turns, last = turns + share * change, size
        raise NoEquilibrium("no equilibrium under the wrench in another link's frame")

    def _convert(self) -> None:
        loads: list[Load] = list(self._settings.springs)
        self._followers: list[tuple[int, WorldLoad]] = []
        self.missing = ""
        for wrench in self._held.values():
            if not (any(wrench.force) or any(wrench.moment)):
                continue
            frame = self._frames.link(wrench.frame)
            point = self._settings.wrench_points.get(wrench.link, (0, 0, 0))
            keys: dict[str, Any] = {"force": wrench.force, "moment": wrench.moment, "point": point}
            load = WorldLoad(link=wrench.link, **keys)
            if frame == wrench.link:
                loads.append(BodyLoad(link=wrench.link, **keys))
            elif frame is not None:
                self._followers.append((frame, load))
            else:
                try:
                    loads.append(_turned(load, self._frames.pose_of(wrench.frame)[:3, :3]))
                except FrameUnavailable as error:
                    self.missing = f"a wrench is left out: {error}"
        self._loads: tuple[Load, ...] = tuple(loads)


def _turned(load: WorldLoad, turn: Array) -> WorldLoad:
    return replace(load, force=turn @ np.array(load.force), moment=turn @ np.array(load.moment))
