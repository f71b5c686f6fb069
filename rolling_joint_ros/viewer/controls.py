"""The viewer's panel. Its controls are polled, so that only one thread solves."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import viser

from rolling_joint_ros.model.digit import Digit
from rolling_joint_ros.tabular import COMMAND_UNITS
from rolling_joint_ros.viewer import readout
from rolling_joint_ros.viewer.folders import Folders
from rolling_joint_ros.viewer.obstacle_controls import ObstacleControls
from rolling_joint_ros.viewer.posing import Posing
from rolling_joint_ros.viewer.sliders import Range, Sliders
from rolling_joint_ros.viewer.tip_controls import ForceControl, TargetControl

_MOST_JOINT_SLIDERS = 100
"""In one digit. A longer chain gets none, since they would slow the page down."""
_FEW_JOINTS = 6
"""With more, a chain's joint sliders start folded away."""


class _Homes(NamedTuple):
    """Where a digit's controls go. In a hand, the first three are the digit's own folder."""

    drive: Any
    joints: Any
    tip: Any
    forces: Any


class Controls:
    """`poll` hands what the user has changed to `posing`, and `show` shows what came of it."""

    def __init__(
        self,
        server: Any,
        folders: Folders,
        posing: Posing,
        zoom: float,
        root: str,
        on_reset: Callable[[], None],
    ) -> None:
        self._gui, self._posing, self._on_reset = server.gui, posing, on_reset
        self._root = server.scene.add_frame(root, show_axes=False)
        self._folders = folders
        self._clicks: deque[str] = deque()
        self._add_motion()
        self._homes = [self._homes_for(digit) for digit in posing.digits]
        self._mode_shown, self._inputs = posing.mode, self._add_inputs()
        self._add_joints()
        self._tips: list[TargetControl | ForceControl] = []
        self._figures = []
        for d, homes in enumerate(self._homes):
            with homes.tip:
                self._tips.append(TargetControl(server, posing, d, zoom, root))
                self._tips.append(ForceControl(server, posing, d, zoom, root))
                tip = self._gui.add_html("", order=5)
            with homes.forces:
                self._figures.append((tip, self._gui.add_html("")))
        with folders.add("Obstacles"):
            self._obstacles = ObstacleControls(server, posing, zoom, root)
        folders.drop_unused()
        self.handles = [self._obstacles.handle, *(each.handle for each in self._tips)]

    def poll(self) -> bool:
        """Return whether there is something new to show."""
        posing, is_new = self._posing, self._poll_buttons()
        if self._poll_inputs():
            posing.is_playing, is_new = False, True
            posing.follow()
        for index, angle in self._joints.moved().items():
            posing.is_playing, is_new = False, True
            posing.turn_joint(self._joint_of[index], angle)
        if [each for each in self._tips if each.poll()]:
            posing.is_playing, is_new = posing.is_playing and not posing.aims, True
            posing.follow()
        if posing.is_playing:
            posing.play()
        return self._obstacles.poll() or is_new or posing.is_playing

    def show(self) -> None:
        posing = self._posing
        if posing.mode != self._mode_shown:
            self._inputs.remove()
            self._mode.value = self._mode_shown = posing.mode
            self._inputs = self._add_inputs()
        self._inputs.show(posing.values)
        self._joints.show(posing.state.joint_angles[self._joint_of])
        for control in self._tips:
            control.show()
        for digit, (tip, forces) in enumerate(self._figures):
            tip.content, forces.content = readout.tip(posing, digit), readout.forces(posing, digit)
        self._play.visible, self._pause.visible = not posing.is_playing, posing.is_playing

    def reset(self) -> None:
        self._posing.reset()
        for control in self._tips:
            control.reset()
        self._obstacles.reset()

    def remove(self) -> None:
        self._folders.empty()
        self._root.remove()

    def _add_motion(self) -> None:
        gui, posing = self._gui, self._posing
        self._motion = self._folders.add("Motion")
        with self._motion:
            self._play = gui.add_button("Play", icon=viser.Icon.PLAYER_PLAY, order=0)
            self._pause = gui.add_button("Pause", icon=viser.Icon.PLAYER_PAUSE, order=0.1)
            reset = gui.add_button("Reset", icon=viser.Icon.RESTORE, color="gray", order=0.2)
            self._mode = gui.add_dropdown(
                "Drive by", posing.modes, initial_value=posing.mode, order=0.3
            )
        for button in (self._play, self._pause, reset):
            button.on_click(self._on_click)

    async def _on_click(self, event: Any) -> None:
        self._clicks.append(event.target.label)

    def _homes_for(self, digit: Digit) -> _Homes:
        add, is_alone = self._folders.add, len(self._posing.digits) == 1
        if digit.name:
            folder = add(digit.name, is_open=digit.links.start == 0)
            return _Homes(folder, folder, folder, add(digit.name, "Forces", is_open=is_alone))
        count = len(digit.chain.joints)
        has_sliders, is_open = count <= _MOST_JOINT_SLIDERS, count <= _FEW_JOINTS
        joints = add("Joint angles", is_open=is_open, visible=has_sliders)
        return _Homes(self._motion, joints, add("Tip"), add("Tip", "Forces"))

    def _add_inputs(self) -> Sliders:
        """An input that drives several digits stands above their folders."""
        inputs, (unit, factor) = self._posing.inputs, COMMAND_UNITS[self._posing.mode]
        ranges = []
        for index, name in enumerate(inputs.names):
            own = [
                homes.drive
                for digit, homes in zip(self._posing.digits, self._homes, strict=True)
                if _drives(inputs.mode, index, digit)
            ]
            folder = own[0] if len(own) == 1 else self._motion
            ranges.append(Range(f"{name} ({unit})", inputs.low[index], inputs.high[index], folder))
        return Sliders(self._gui, ranges, factor, order=1)

    def _add_joints(self) -> None:
        ranges, self._joint_of = [], []
        for digit, homes in zip(self._posing.digits, self._homes, strict=True):
            joints = digit.chain.joints
            for j, joint in enumerate(joints if len(joints) <= _MOST_JOINT_SLIDERS else ()):
                high, low = joint.angle(joint.range)
                ranges.append(Range(f"joint_{j} (°)", low, high, homes.joints))
                self._joint_of.append(digit.joints.start + j)
        self._joints = Sliders(self._gui, ranges, 180 / np.pi, order=2)

    def _poll_buttons(self) -> bool:
        was_clicked = bool(self._clicks)
        while self._clicks:
            label = self._clicks.popleft()
            self._posing.is_playing = label == "Play"
            if label == "Reset":
                self.reset()
                self._inputs.restore_ranges()
                self._on_reset()
        return was_clicked

    def _poll_inputs(self) -> bool:
        """A hand on a slider ends the following of the targets."""
        posing, moved = self._posing, self._inputs.moved()
        if self._mode.value != self._mode_shown:
            posing.switch_to(self._mode.value)
            return True
        if not moved or posing.mode != self._mode_shown:
            return False
        posing.values, posing.aims = np.array(posing.values), {}
        posing.values[list(moved)] = list(moved.values())
        return True


def _drives(mode: str, index: int, digit: Digit) -> bool:
    if mode == "motor":
        return index in digit.motors
    return digit.tendons.start <= index < digit.tendons.stop
