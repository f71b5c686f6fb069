"""`view`: starts the viewer, for Python and for the command. It loads viser only then."""

from __future__ import annotations

import os
import sys
import threading
import time
import webbrowser
from contextlib import suppress
from html import escape
from importlib.util import find_spec
from typing import TYPE_CHECKING

from rolling_joint_ros.analysis.subject import Given, subject_of
from rolling_joint_ros.errors import InputError, RollingJointError
from rolling_joint_ros.viewer.posing import Posing
from rolling_joint_ros.viewer.watching import WatchedFile

if TYPE_CHECKING:
    from rolling_joint_ros.viewer.page import Page

_PERIOD = 1 / 50
_FRAME_HEIGHT = 600


def view(
    subject: Given,
    *,
    port: int | None = None,
    browser: bool | None = None,
    block: bool | None = None,
) -> Viewer:
    """Show a mechanism in 3D in the browser, with sliders, targets and forces to move it by.

    It needs the extra `view`. In a notebook, the result shows the page below the cell.

    Args:
        subject: A `Mechanism`, a `State` with its loads, a parameter file or the name of an
            example. A file is read again whenever it is saved.
        port: The port on 127.0.0.1; by default the first free one from 8080.
        browser: Open a browser tab. By default it does, except in a notebook.
        block: Wait for Ctrl-C, and then close the viewer and return. By default a script waits,
            and a notebook or a prompt does not.

    Returns:
        The running viewer.
    """
    viewer = Viewer(subject, port)
    if "ipykernel" not in sys.modules if browser is None else browser:
        # Some browsers return only when they are closed.
        threading.Thread(target=webbrowser.open, args=(viewer.url,), daemon=True).start()
    if not hasattr(sys, "ps1") if block is None else block:
        with viewer, suppress(KeyboardInterrupt):
            print(f"Showing {viewer._title} at {viewer.url} until Ctrl-C", flush=True)
            viewer._thread.join()
        if viewer._failure:
            raise viewer._failure
    return viewer


class Viewer:
    """A running viewer, as `view` returns it. A `with` block closes it at its end.

    Attributes:
        url: The address of its page.
    """

    def __init__(self, subject: Given, port: int | None) -> None:
        if port is not None and (isinstance(port, bool) or port not in range(2**16)):
            raise InputError(f"port: got {port!r}; expected 0 to 65535")
        if not find_spec("viser"):
            raise InputError(
                'view needs the extra `view`: in this package\'s folder, run pip install ".[view]"'
            )
        from rolling_joint_ros.viewer.page import Page
        from rolling_joint_ros.viewer.server import Server

        self._file = WatchedFile(subject) if isinstance(subject, str | os.PathLike) else None
        self._title = self._file.path.name if self._file else "the mechanism"
        posing = Posing(self._file.subject if self._file else subject_of(subject))
        server = Server(port)
        self.url: str = server.url
        self._page: Page = Page(server, posing, self._title if self._file else "Mechanism")
        self._lock, self._closed = threading.Lock(), threading.Event()
        self._failure: Exception | None = None
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def show(self, subject: Given) -> None:
        """Show another state or mechanism on the same page. Calls in a loop make an animation."""
        found = subject_of(subject)
        with self._lock:
            if self._closed.is_set():
                raise InputError("this viewer is closed; call `view` for a new one")
            if self._file:
                self._file = None
                self._page.show_error("")
            self._page.load(found)

    def close(self) -> None:
        """Stop the server, and free its port."""
        if not self._closed.is_set():
            self._closed.set()
            with self._lock:
                self._page.server.stop()

    def __enter__(self) -> Viewer:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Viewer: {'closed' if self._closed.is_set() else self.url}>"

    def _repr_html_(self) -> str | None:
        if self._closed.is_set():
            return None
        style = f"width: 100%; height: {_FRAME_HEIGHT}px; border: 0"
        return f'<iframe src="{escape(self.url)}" style="{style}"></iframe>'

    def _run(self) -> None:
        try:
            began = time.monotonic()
            while not self._closed.wait(max(began + _PERIOD - time.monotonic(), _PERIOD / 4)):
                began = time.monotonic()
                with self._lock:
                    if not self._closed.is_set():
                        self._watch()
                        self._page.update()
        except Exception as error:
            self._failure = error
            self._page.show_error(f"The viewer has stopped: {error!r}")
            raise

    def _watch(self) -> None:
        if file := self._file:
            before = file.error
            try:
                if file.refresh(time.monotonic()):
                    self._page.reload(file.subject)
            except RollingJointError as error:
                file.error = str(error)
            if file.error != before:
                self._page.show_error(file.error and f"Showing the last good version: {file.error}")
                if file.error:
                    print(f"error: {file.error}", file=sys.stderr, flush=True)
