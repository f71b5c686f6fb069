"""viser's server, for this machine's own pages alone."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Callable, Iterator
from http import HTTPStatus
from typing import Any
from urllib.parse import urlsplit

import rich
import viser
import websockets.asyncio.server

from rolling_joint_ros.errors import InputError

LOOPBACK = "127.0.0.1"
_LOCAL_NAMES = (LOOPBACK, "localhost", "::1")
_FIRST_PORT = 8080
_STARTING = threading.Lock()


class Server(viser.ViserServer):
    """Without a `port`, it takes the first free one from 8080."""

    def __init__(self, port: int | None) -> None:
        with _STARTING, _quietly(), _checking_requests() as checked:
            super().__init__(LOOPBACK, _FIRST_PORT if port is None else port, verbose=False)
        if not checked:
            self.stop()
            raise InputError(
                f"viser {viser.__version__} would let other web sites connect; install viser 1.1"
            )
        if port and self.get_port() != port:
            self.stop()
            raise InputError(f"port: {port} is in use; choose another, or leave it out")
        self.url = f"http://{LOOPBACK}:{self.get_port()}"

    def stop(self) -> None:
        with _quietly():
            super().stop()

    def request_share_url(self, verbose: bool = True) -> None:
        """Any client may ask for a tunnel to the internet, and none gets one."""


def is_own_request(hosts: list[str], origins: list[str]) -> bool:
    """Whether a request with these headers comes from the viewer's own page, or from no page.

    A browser lets any site open a WebSocket to 127.0.0.1, but names that site in `Origin`. A site
    that points its own name at 127.0.0.1 has a matching origin, and shows in `Host` instead.
    """
    try:
        is_local = len(hosts) == 1 and urlsplit(f"//{hosts[0]}").hostname in _LOCAL_NAMES
    except ValueError:
        return False
    return is_local and all(origin.lower() == f"http://{hosts[0].lower()}" for origin in origins)


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """viser prints a banner through rich, which in a notebook does not go to stdout."""
    console = rich.get_console()
    was_quiet, console.quiet = console.quiet, True
    try:
        yield
    finally:
        console.quiet = was_quiet


@contextlib.contextmanager
def _checking_requests() -> Iterator[list[bool]]:
    """viser has no hook for a handshake, so wrap the `serve` that it calls while it starts.

    The list stays empty if viser has not called it.
    """
    serve, checked = websockets.asyncio.server.serve, []

    def serve_checked(*args: Any, process_request: Callable[..., Any], **keywords: Any) -> Any:
        def check(connection: Any, request: Any) -> Any:
            if is_own_request(*map(request.headers.get_all, ("Host", "Origin"))):
                return process_request(connection, request)
            return connection.respond(HTTPStatus.FORBIDDEN, "Open this page at 127.0.0.1.\n")

        checked.append(True)
        return serve(*args, process_request=check, **keywords)

    vars(websockets.asyncio.server)["serve"] = serve_checked
    try:
        yield checked
    finally:
        vars(websockets.asyncio.server)["serve"] = serve
