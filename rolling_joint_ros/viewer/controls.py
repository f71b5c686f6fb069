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
from rolling_joint_ros.viewer.obstacle_controls import ObstacleControls
from rolling_joint_ros.viewer.posing import Posing
from rolling_joint_ros.viewer.sliders import Range, Sliders
from rolling_joint_ros.viewer.tip_controls import ForceControl, TargetControl

_MOST_JOINT_SLIDERS = 100
"""In one digit. A longer chain gets none, since they would slow the page down."""
_FEW_JOINTS = 6
"""With more, a chain's joint sliders start folded away."""


class _Folders(NamedTuple):
    """Where a digit's controls go. In a hand, all three are the digit's own folder."""

    drive: Any
    joints: Any
    tip: Any


class Controls:
    """`poll` hands what the user has changed to `posing`, and `show` shows what came of it."""

    def __init__(
        self, server: Any, posing: Posing, zoom: float, root: str, on_reset: Callable[[], None]
    ) -> None:
        self._gui, self._posing, self._on_reset = server.gui, posing, on_reset
        self._root = server.scene.add_frame(root, show_axes=False)
        self._own: list[Any] = []
        self._clicks: deque[str] = deque()
        self._is_playing = False
        self._add_motion()
        self._folders = [self._folders_for(digit) for digit in posing.digits]
        self._mode_shown, self._inputs = posing.mode, self._add_inputs()
        self._add_joints()
        self._tips: list[TargetControl | ForceControl] = []
        self._figures = []
        for d, folders in enumerate(self._folders):
            with folders.tip:
                self._tips.append(TargetControl(server, posing, d, zoom, root))
                self._tips.append(ForceControl(server, posing, d, zoom, root))
                self._figures.append(self._add_figures(is_open=len(self._folders) == 1))
        with self._folder("Obstacles"):
            self._obstacles = ObstacleControls(server, posing, zoom, root)
        self.handles = [self._obstacles.handle, *(each.handle for each in self._tips)]

    def poll(self) -> bool:
        """Return whether there is something new to show."""
        posing, is_new = self._posing, self._poll_buttons()
        if self._poll_inputs():
            self._is_playing, is_new = False, True
            posing.follow()
        for index, angle in self._joints.moved().items():
            self._is_playing, is_new = False, True
            posing.turn_joint(self._joint_of[index], angle)
        if [each for each in self._tips if each.poll()]:
            self._is_playing, is_new = self._is_playing and not posing.aims, True
            posing.follow()
        if self._is_playing:
            posing.play()
        return self._obstacles.poll() or is_new or self._is_playing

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
        self._play.visible, self._pause.visible = not self._is_playing, self._is_playing

    def reset(self) -> None:
        self._posing.reset()
        self._is_playing = False
        for control in self._tips:
            control.reset()
        self._obstacles.reset()

    def remove(self) -> None:
        for each in (*self._own, self._root):
            each.remove()

    def _folder(self, label: str, **keywords: bool) -> Any:
        self._own.append(self._gui.add_folder(label, order=1 + len(self._own) / 100, **keywords))
        return self._own[-1]

    def _add_motion(self) -> None:
        gui, posing = self._gui, self._posing
        self._motion = self._folder("Motion")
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

    def _folders_for(self, digit: Digit) -> _Folders:
        if digit.name:
            folder = self._folder(digit.name, expand_by_default=digit.links.start == 0)
            return _Folders(folder, folder, folder)
        count = len(digit.chain.joints)
        has_sliders, is_open = count <= _MOST_JOINT_SLIDERS, count <= _FEW_JOINTS
        joints = self._folder("Joint angles", expand_by_default=is_open, visible=has_sliders)
        return _Folders(self._motion, joints, self._folder("Tip"))

    def _add_figures(self, is_open: bool) -> tuple[Any, Any]:
        tip = self._gui.add_html("", order=5)
        with self._gui.add_folder("Forces", order=6, expand_by_default=is_open):
            return tip, self._gui.add_html("")

    def _add_inputs(self) -> Sliders:
        """An input that drives several digits stands above their folders."""
        inputs, (unit, factor) = self._posing.inputs, COMMAND_UNITS[self._posing.mode]
        ranges = []
        for index, name in enumerate(inputs.names):
            homes = [
                folders.drive
                for digit, folders in zip(self._posing.digits, self._folders, strict=True)
                if _drives(inputs.mode, index, digit)
            ]
            folder = homes[0] if len(homes) == 1 else self._motion
            ranges.append(Range(f"{name} ({unit})", inputs.low[index], inputs.high[index], folder))
        return Sliders(self._gui, ranges, factor, order=1)

    def _add_joints(self) -> None:
        ranges, self._joint_of = [], []
        for digit, folders in zip(self._posing.digits, self._folders, strict=True):
            joints = digit.chain.joints
            for j, joint in enumerate(joints if len(joints) <= _MOST_JOINT_SLIDERS else ()):
                high, low = joint.angle(joint.range)
                ranges.append(Range(f"joint_{j} (°)", low, high, folders.joints))
                self._joint_of.append(digit.joints.start + j)
        self._joints = Sliders(self._gui, ranges, 180 / np.pi, order=2)

    def _poll_buttons(self) -> bool:
        was_clicked = bool(self._clicks)
        while self._clicks:
            label = self._clicks.popleft()
            self._is_playing = label == "Play"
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
