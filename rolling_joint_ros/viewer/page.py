"""The viewer's page: the scene and the panel of one subject."""

from __future__ import annotations

from itertools import count

from rolling_joint_ros.analysis.demo import length_of
from rolling_joint_ros.analysis.subject import Subject
from rolling_joint_ros.drawing.scene import Moment
from rolling_joint_ros.viewer import readout, studio
from rolling_joint_ros.viewer.camera import Cameras
from rolling_joint_ros.viewer.controls import Controls
from rolling_joint_ros.viewer.folders import Folders
from rolling_joint_ros.viewer.posing import Posing
from rolling_joint_ros.viewer.server import Server
from rolling_joint_ros.viewer.stage import Look, Stage

_PANEL_WIDTH = 380  # pixels
_SIMILAR_SIZE = 1.6
"""A new mechanism within this factor of the old one's length keeps the scale on the screen."""


class Page:
    """Call `update` often, and from one thread at a time."""

    def __init__(self, server: Server, posing: Posing, title: str) -> None:
        self.server, self.posing, self._builds = server, posing, count()
        gui = server.gui
        gui.configure_theme(show_logo=False, show_share_button=False)
        gui.main_panel.dock_right()
        gui.main_panel.set_width(_PANEL_WIDTH)
        gui.set_panel_label(title.encode(errors="replace").decode())
        self._messages, self._error = gui.add_html("", order=0), ""
        with gui.add_folder("Display", order=3):
            self._see_through = gui.add_checkbox("See-through links", True)
            self._capsules = gui.add_checkbox(
                "Show capsules", posing.subject.settings.show_capsules
            )
            self._warnings = gui.add_checkbox("Show warnings", True)
        self._folders = Folders(gui)
        server.scene.set_up_direction("+y")
        self._zoom = 1 / length_of(posing.mechanism)
        self._build()

    def update(self) -> None:
        if self._controls.poll() or self._look() != self._shown_look:
            self._show()
        places = (handle.resting_place for handle in self._controls.handles)
        self._cameras.fit_windows(place for place in places if place is not None)
        for handle in self._controls.handles:
            if (point := handle.came_to_rest()) is not None:
                self._cameras.keep_in_sight(point)

    def show_error(self, error: str) -> None:
        """Keep this error on the page. An empty text clears it."""
        self._error = error
        self._show_messages()

    def reload(self, subject: Subject) -> None:
        """Show a changed file. The inputs and the camera stay, as far as they still fit."""
        posing = Posing(subject)
        posing.take_over(self.posing)
        self._start_over(posing)

    def load(self, subject: Subject) -> None:
        """Show another subject. A new state of the same mechanism needs no new scene."""
        if not self.posing.subject.looks_like(subject):
            self._start_over(Posing(subject))
            return
        self.posing.subject = subject
        self._controls.reset()
        self._show()

    def _start_over(self, posing: Posing) -> None:
        self.posing, zoom = posing, 1 / length_of(posing.mechanism)
        if not 1 / _SIMILAR_SIZE < zoom / self._zoom < _SIMILAR_SIZE:
            self._zoom = zoom
        self._stage.remove()
        self._controls.remove()
        self._build()

    def _build(self) -> None:
        """The nodes get new names each time, or a browser would keep the poses of those before."""
        server, posing, zoom, build = self.server, self.posing, self._zoom, next(self._builds)
        scene = posing.subject.scene(digit.tip for digit in posing.digits)
        with server.atomic():
            self._cameras = Cameras(server, posing, zoom)
            self._stage = Stage(server, scene, zoom, root := f"/mechanism_{build}")
            studio.add_floor(server.scene, scene, self._cameras, zoom, f"{root}/studio")
            if not build:
                studio.add_light(server.scene, self._cameras)
            self._controls = Controls(
                server, self._folders, posing, zoom, f"/handles_{build}", self._cameras.reset
            )
            self._show()

    def _look(self) -> Look:
        return Look(self._see_through.value, self._capsules.value, self._warnings.value)

    def _show(self) -> None:
        self._shown_look = self._look()
        with self.server.atomic():
            self._stage.show(Moment.of(self.posing.state))
            self._stage.show_obstacles(self.posing.obstacles)
            self._stage.set_look(self._shown_look)
            self._controls.show()
            self._show_messages()

    def _show_messages(self) -> None:
        posing, configuration = self.posing, self.posing.subject.configuration
        failure = posing.problem and f"Showing the last shape that was found: {posing.problem}"
        warnings = [*posing.warnings(), *configuration.warnings]
        errors = filter(None, (self._error, failure))
        remarks = (warnings, configuration.notes) if self._warnings.value else ((), ())
        self._messages.content = readout.messages(errors, *remarks)
