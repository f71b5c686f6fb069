"""The wrenches that hold, as loads."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rolling_joint_ros.errors import NoEquilibrium
from rolling_joint_ros.model.arrays import Array, Point
from rolling_joint_ros.ros.frames import Frames, FrameUnavailable
from rolling_joint_ros.statics.loads import BodyLoad, Load, WorldLoad, as_vector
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

    def __init__(self, frames: Frames, points: dict[int, Any], springs: tuple[Load, ...]) -> None:
        self._frames, self._points, self._springs = frames, points, springs
        self._held: dict[str, _Wrench] = {}
        self._solved: dict[str, _Wrench] = {}
        self._loads = springs
        self._followers: list[tuple[int, WorldLoad]] = []
        self.missing = ""

    def read(self, topic: str, link: int, message: Any, now: int) -> None:
        force, torque = message.wrench.force, message.wrench.torque
        self._frames.check(message.header.frame_id)
        self._held[topic] = _Wrench(
            link,
            message.header.frame_id,
            as_vector("force", (force.x, force.y, force.z)),
            as_vector("torque", (torque.x, torque.y, torque.z)),
            now,
        )
        self._convert()

    def take_over(self, other: Wrenches) -> None:
        self._held, self._solved = dict(other._held), dict(other._held)
        self._convert()

    def refresh(self, now: int, timeout: float) -> bool:
        """End old wrenches and follow foreign frames. Return whether the loads have changed."""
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

    def undo(self) -> None:
        """Go back to the wrenches of the last good solve, so that a bad one does not stay."""
        self._held = dict(self._solved)
        self._convert()

    def solve(self, solve: Callable[[tuple[Load, ...]], State], poses: Array) -> State:
        """Solve under all loads, starting with the links' frames at `poses`."""
        state = self._solve_followers(solve, poses) if self._followers else solve(self._loads)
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
        loads: list[Load] = list(self._springs)
        self._followers, self.missing = [], ""
        for wrench in self._held.values():
            if not (any(wrench.force) or any(wrench.moment)):
                continue
            frame, point = self._frames.link(wrench.frame), self._points.get(wrench.link, (0, 0, 0))
            keys: dict[str, Any] = {"force": wrench.force, "moment": wrench.moment, "point": point}
            load = WorldLoad(link=wrench.link, **keys)
            if frame == wrench.link:
                loads.append(BodyLoad(link=wrench.link, **keys))
            elif frame:
                self._followers.append((frame, load))
            else:
                try:
                    loads.append(_turned(load, self._frames.pose_of(wrench.frame)[:3, :3]))
                except FrameUnavailable as error:
                    self.missing = f"a wrench is left out: {error}"
        self._loads = tuple(loads)


def _turned(load: WorldLoad, turn: Array) -> WorldLoad:
    return replace(load, force=turn @ np.array(load.force), moment=turn @ np.array(load.moment))
