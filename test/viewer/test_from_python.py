"""`view` as a library call, and who may connect to its server."""

import http.client
import socket
import subprocess
import sys
import time
from urllib.parse import urlsplit

import numpy as np
import pytest

from rolling_joint_ros import InputError, Solver, Sphere, load_mechanism, view

viser = pytest.importorskip("viser", reason="it comes with ROLLING_JOINT_EXTRAS=view")
from websockets.exceptions import InvalidStatus  # noqa: E402
from websockets.sync.client import connect  # noqa: E402


@pytest.fixture(scope="module")
def viewer():
    with view("gripper", port=0, browser=False, block=False) as viewer:
        yield viewer


def first_message(viewer, origin, host=None):
    """Connect as a page from this origin would, having used this name for the server."""
    address = urlsplit(viewer.url)
    with (
        socket.create_connection((address.hostname, address.port)) as sock,
        connect(
            f"ws://{host or address.netloc}",
            sock=sock,
            origin=origin,
            subprotocols=[f"viser-v{viser.__version__}"],
            max_size=None,
            close_timeout=0,
        ) as connection,
    ):
        return connection.recv(60)


def test_its_own_page_connects_also_through_a_forwarded_port(viewer):
    assert first_message(viewer, viewer.url)
    assert first_message(viewer, "http://localhost:9000", "localhost:9000")
    assert first_message(viewer, None)


@pytest.mark.parametrize(
    ("origin", "host"),
    [
        ("https://example.com", None),
        ("null", None),
        ("http://127.0.0.1:1", None),
        ("{url}.example.com", None),
        ("http://example.com:8080", "example.com:8080"),
        ("http://localhost.example.com", "localhost.example.com"),
    ],
)
def test_another_sites_page_is_refused(viewer, origin, host):
    with pytest.raises(InvalidStatus, match="403"):
        first_message(viewer, origin.format(url=viewer.url), host)


@pytest.mark.parametrize(("host", "status"), [("localhost", 200), ("example.com", 403), ("[", 403)])
def test_the_page_is_served_only_under_this_machines_name(viewer, host, status):
    connection = http.client.HTTPConnection(urlsplit(viewer.url).netloc)
    connection.request("GET", "/", headers={"Host": host})
    assert connection.getresponse().status == status


def test_each_digit_has_a_folder_and_a_shared_motor_stands_above_them(viewer):
    def labels_in(folder):
        for child in getattr(folder, "_children", {}).values():
            yield getattr(child, "label", "")
            yield from labels_in(child)

    gui = viewer._page.server.gui
    folders = {
        handle.label: list(labels_in(handle))
        for handle in gui._container_handle_from_uuid.values()
        if hasattr(handle, "label")
    }
    assert "close (rad)" in folders["Motion"]
    for digit in "abc":
        assert {"joint_2 (°)", "Target (mm)", "Force (N)"} <= set(folders[digit])


def test_it_shows_one_state_after_another_and_frees_its_port():
    solver, ball = Solver(load_mechanism("gripper")), Sphere((0, 0.064, 0), 0.032)
    other = Solver(load_mechanism("paper")).solve_tensions([6, 3])
    with view(solver.mechanism, port=0, browser=False, block=False) as viewer:
        assert f'<iframe src="{viewer.url}"' in viewer._repr_html_()
        for state in (solver.solve_motors([1.3], [ball]), solver.solve_motors([0.2]), other):
            viewer.show(state)
            with viewer._lock:
                viewer._page.update()
                assert np.array_equal(viewer._page.posing.state.poses, state.poses)
        with pytest.raises(InputError, match="expected a Mechanism"):
            viewer.show(solver)
    with pytest.raises(InputError, match="closed"):
        viewer.show(other)
    deadline = time.monotonic() + 60
    while socket.socket().connect_ex(("127.0.0.1", urlsplit(viewer.url).port)) == 0:
        assert time.monotonic() < deadline


def test_a_script_waits_until_ctrl_c():
    script = "from rolling_joint_ros import view; view('paper', port=0, browser=False); print('on')"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as process:
        assert "until Ctrl-C" in process.stdout.readline()
        process.send_signal(2)
        assert process.communicate(timeout=60) == ("on\n", "")
