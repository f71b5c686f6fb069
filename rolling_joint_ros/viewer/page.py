"""The viewer's server, and the loop that keeps its page up to date."""

from __future__ import annotations

import contextlib
import io
import sys
from itertools import count
from typing import Any

import numpy as np
import viser

from rolling_joint_ros.analysis.demo import length_of
from rolling_joint_ros.drawing.scene import Moment, Scene
from rolling_joint_ros.errors import InputError
from rolling_joint_ros.viewer import readout
from rolling_joint_ros.viewer.controls import Controls
from rolling_joint_ros.viewer.posing import Posing
from rolling_joint_ros.viewer.stage import Stage
from rolling_joint_ros.viewer.watching import WatchedFile

LOOPBACK = "127.0.0.1"
_FIRST_PORT = 8080
_FIELD_OF_VIEW = 0.6


class _Server(viser.ViserServer):
    def request_share_url(self, verbose: bool = True) -> None:
        """Any client may ask for a tunnel to the internet, and none gets one."""


class Page:
    """Without a `port`, it takes the first free one from 8080."""

    def __init__(self, file: WatchedFile, port: int | None) -> None:
        self._file, self._error, self._builds = file, "", count()
        with contextlib.redirect_stdout(io.StringIO()):  # viser's banner
            self.server = _Server(LOOPBACK, _FIRST_PORT if port is None else port, verbose=False)
        if port and self.server.get_port() != port:
            self.server.stop()
            raise InputError(f"--port: {port} is in use; choose another, or leave it out")
        self.url = f"http://{LOOPBACK}:{self.server.get_port()}"
        gui = self.server.gui
        gui.configure_theme(
            control_layout="collapsible",
            control_width="large",
            show_logo=False,
            show_share_button=False,
        )
        gui.set_panel_label(file.path.name.encode(errors="replace").decode())
        self.server.scene.set_up_direction("+y")
        self.server.scene.configure_default_lights(cast_shadow=False)
        self._top, self._bottom = gui.add_html("", order=0), gui.add_html("", order=3)
        self.posing = Posing(file.solver, file.configuration.settings)
        self._zoom = 1 / length_of(self.posing.mechanism)
        self._build()
        self._aim_camera(self.server.initial_camera)

    def update(self) -> None:
        if self._file.refresh():
            self._rebuild()
        elif self._controls.poll() or self._controls.is_behind or self._error != self._file.error:
            self._show()

    def _build(self) -> None:
        posing = self.posing
        tips = {digit.tip: (0, 0, 0) for digit in posing.digits}
        scene = Scene(posing.mechanism, self._file.configuration.settings.springs, tips)
        posing.follow()
        with self.server.atomic():
            self._stage = Stage(self.server, scene, self._zoom, f"/mechanism_{next(self._builds)}")
            self._controls = Controls(self.server, posing, self._zoom)
            self._show()

    def _rebuild(self) -> None:
        """The inputs and the camera stay, as far as they still fit."""
        old, self.posing = self.posing, Posing(self._file.solver, self._file.configuration.settings)
        self.posing.take_over(old)
        zoom = 1 / length_of(self.posing.mechanism)
        if not 0.6 < zoom / self._zoom < 1.6:
            self._zoom = zoom
        self._stage.remove()
        self._controls.remove()
        self._build()

    def _show(self) -> None:
        file, posing = self._file, self.posing
        if file.error and file.error != self._error:
            print(f"error: {file.error}", file=sys.stderr, flush=True)
        self._error = file.error
        errors = [f"{file.error}. This is the last good mechanism."] * bool(file.error)
        failures = [f"{posing.problem}. This is the last shape that was found."] * bool(
            posing.problem
        )
        with self.server.atomic():
            self._stage.show(Moment.of(posing.state))
            self._stage.show_obstacles(posing.obstacles, posing.shows_capsules)
            self._controls.show()
            self._top.content = readout.messages("error", errors)
            # Below the sliders, so that those stay under the hand when a message comes.
            self._bottom.content = (
                readout.messages("error", failures)
                + readout.messages("warning", [*posing.warnings(), *file.configuration.warnings])
                + readout.figures(posing)
                + readout.messages("note", file.configuration.notes)
            )

    def _aim_camera(self, camera: Any) -> None:
        centre, radius = self.posing.demo.bounds(self.posing.mechanism)
        way = np.array([0.15, 0.15, 1.0] if self.posing.mechanism.is_planar else [0.45, 0.35, 0.85])
        if self.posing.mechanism.mounts and self.posing.demo.closes_behind:
            way *= (1, 1, -1)
        camera.look_at = middle = self._zoom * centre
        camera.fov = _FIELD_OF_VIEW
        camera.position = middle + 1.1 * way * self._zoom * radius / np.tan(_FIELD_OF_VIEW / 2)
