"""One page serves all of these, in their order, since a browser without a GPU is slow to start.

Each waits for the answer to its last action, which would overwrite what the next one types.
"""

import socket
import struct
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.browser import CHROMIUM, View, chromium
from support.mechanisms import circle_keys, write_parameters

from rolling_joint_ros import Solver, WorldLoad, mechanism_from_dict
from rolling_joint_ros.analysis.demo import length_of

for module in ("viser", "playwright"):
    pytest.importorskip(module, reason="it comes with ROLLING_JOINT_EXTRAS=view")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="there is no chromium on the PATH")

ODD = "<img src=x onerror=alert(1)> **a**"
KEYS = circle_keys(3, holes={ODD: -8, "right": 8})
SOLVER = Solver(mechanism_from_dict(KEYS))


@pytest.fixture(scope="module")
def view(tmp_path_factory):
    path = write_parameters(tmp_path_factory.mktemp("view") / "m.yaml", KEYS)
    with chromium() as browser, View(browser, path, {"width": 960, "height": 480}) as view:
        view.path = path
        yield view


def shows(view, state):
    return np.allclose(view.tip(), state.poses[-1, :3, 3], rtol=0, atol=2e-5)


def middle_of_the_links(view):
    red, _, blue = np.moveaxis(np.array(view.picture(), int)[:, :560], -1, 0)
    return np.nonzero((blue > red + 30) & (red > 50))[1].mean()


def test_a_slider_moves_the_pose_that_is_shown(view):
    view.until(lambda: np.array(view.picture())[:, :560].std() > 5)
    before, tensions = middle_of_the_links(view), view.inputs()
    view.slide(1, 45)
    view.until(lambda: view.inputs()[1] > tensions[1] + 1)
    view.until(lambda: shows(view, SOLVER.solve_tensions(view.inputs())))
    state = SOLVER.solve_tensions(view.inputs())
    zoomed = state.poses[-1, :3, 3] / length_of(SOLVER.mechanism)
    view.until(lambda: np.allclose(view.placed("/mechanism_0/link_2")[0], zoomed, atol=1e-5))
    turn = Rotation.from_quat(view.placed("/mechanism_0/link_2")[1]).as_matrix()
    assert np.allclose(turn, state.poses[-1, :3, :3], atol=1e-5)
    view.until(lambda: middle_of_the_links(view) > before + 5)
    view.until(lambda: f"{state.contact_forces[0, 1]:.2f}" in view.page.inner_text("body"))


def drag_along_x(view, handle, pixels):
    view.until(lambda: view.has(handle))
    view.settle()
    view.drag(view.on_screen(handle, [0.1, 0, 0]), (pixels, 0))


def test_a_force_can_be_dragged(view):
    field = view.page.get_by_label("Force (N)").first
    view.tick("Apply a force")
    first = view.until(lambda: float(field.input_value()))
    drag_along_x(view, "/handles_0/pull_0", -150)
    view.until(lambda: float(field.input_value()) < first - 0.3)

    def loaded():
        load = WorldLoad(link=2, force=(float(field.input_value()), 0, 0))
        return SOLVER.solve_tensions(view.inputs(), [load])

    view.until(lambda: np.allclose(view.tip(), loaded().poses[-1, :3, 3], atol=2e-4))
    view.tick("Apply a force")
    view.until(lambda: shows(view, SOLVER.solve_tensions(view.inputs())))


def test_a_target_can_be_dragged_and_the_sliders_follow(view):
    first = view.tip()
    view.tick("Reach a target")
    drag_along_x(view, "/handles_0/target_0", -60)
    view.until(lambda: view.tip()[0] < first[0] - 0.004)
    view.until(lambda: shows(view, SOLVER.solve_tensions(view.inputs())))
    view.until(lambda: "out of reach" in view.page.inner_text(".warning"))
    view.tick("Reach a target")
    view.until(lambda: not view.has("/handles_0/target_0"))
    view.until(lambda: "out of reach" not in view.page.inner_text("body"))


def test_a_typed_target_is_reached_and_a_far_one_stays_clear_of_the_panel(view):
    state = SOLVER.solve_tensions([3, 5])
    view.type("Target (mm)", 1e3 * state.poses[-1, :2, 3].round(5))
    view.until(lambda: shows(view, state))
    view.type("Target (mm)", [90])
    view.until(lambda: "out of reach" in view.page.inner_text(".warning"))
    edge = view.page.get_by_role("button", name="Reset").bounding_box()["x"]
    view.until(lambda: view.placed("/handles_0/target_0")[0][0] > 1)
    view.until(lambda: view.on_screen("/handles_0/target_0", [0.1, 0, 0])[0] < edge - 20)


def test_reset_play_and_a_joints_slider(view):
    far = view.on_screen("/mechanism_0", [1, 0, 0])[0]
    view.click("Reset")
    view.until(lambda: abs(view.tip()[0]) < 1e-5 and not view.has("/handles_0/target_0"))
    view.until(lambda: view.on_screen("/mechanism_0", [1, 0, 0])[0] > far + 20)
    view.click("Play")
    view.until(lambda: abs(view.tip()[0]) > 1e-3)
    view.click("Pause")
    view.until(view.page.get_by_role("button", name="Play").is_visible)
    view.until(lambda: shows(view, SOLVER.solve_tensions(view.inputs())))
    view.type("joint_1 (°)", [-10])
    angle = lambda: SOLVER.solve_tensions(view.inputs()).joint_angles[1]  # noqa: E731
    view.until(lambda: abs(np.degrees(angle()) + 10) < 0.01)
    view.click("Reset")
    view.until(lambda: abs(view.tip()[0]) < 1e-5)


def test_each_tendon_is_drawn_once_over_a_floor_with_a_scale(view):
    names = view.page.evaluate("Object.keys(window.__viserMutable.nodeRefFromName)")
    assert [name for name in names if "tendon" in name] == ["/mechanism_0/tendons"]
    assert {f"/mechanism_0/studio/{part}" for part in ("floor", "x", "scale")} <= set(names)


def test_a_ball_can_be_dragged_into_the_links(view):
    first = view.tip()
    view.tick("Add a ball")
    view.tick("Show capsules")
    view.until(
        lambda: view.has("/mechanism_0/obstacle_0") and view.has("/mechanism_0/link_1/capsule")
    )
    drag_along_x(view, "/handles_0/obstacle", 150)
    view.until(lambda: view.tip()[0] > first[0] + 0.003)
    view.until(lambda: ", (ball)" in view.page.inner_text("body"))
    view.until(lambda: view.has("/mechanism_0/touches"))
    view.tick("Add a ball")
    view.until(lambda: np.allclose(view.tip(), first, atol=2e-5))


def test_names_are_text_and_nothing_leaves_the_machine(view):
    view.until(lambda: view.page.inner_text("body").count(ODD) == 2)
    assert view.page.locator("img[src=x]").count() == 0
    assert all(url.removeprefix("blob:").startswith((view.url, "data:")) for url in view.requests)
    port = f":{int(view.url.rpartition(':')[2]):04X}"
    tables = (Path(f"/proc/net/{name}") for name in ("tcp", "tcp6"))
    rows = [
        line.split()
        for table in tables
        if table.exists()
        for line in table.read_text().splitlines()
    ]
    (address,) = [row[1][: -len(port)] for row in rows if row[1].endswith(port) and row[3] == "0A"]
    assert socket.inet_ntoa(struct.pack("=I", int(address, 16))) == "127.0.0.1"


def test_it_reloads_and_keeps_the_last_good_mechanism(view):
    view.type("right (N)", [6])
    view.until(lambda: view.inputs()[1] == 6)
    tensions = view.inputs()
    view.path.write_text(view.path.read_text().replace("radius:", "<b>radios:"))
    view.until(lambda: "<b>radios: unknown key" in view.page.inner_text(".error"))
    view.until(lambda: shows(view, SOLVER.solve_tensions(tensions)))
    write_parameters(view.path, longer := KEYS | {"chain": ["even", "odd"] * 2})
    view.until(lambda: shows(view, Solver(mechanism_from_dict(longer)).solve_tensions(tensions)))
    view.until(lambda: view.page.locator(".error").count() == 0)
    view.until(lambda: np.array_equal(view.inputs(), tensions))


def test_a_reload_to_a_straight_chain_leaves_no_link_turned(view):
    def turn():
        return np.linalg.norm(view.placed(f"{view.root()}/link_2")[1][:3])

    view.type("right (N)", [7])
    view.until(lambda: turn() > 0.01)
    write_parameters(view.path, circle_keys(4, holes={"a": -8, "b": 8}))
    view.until(lambda: turn() < 1e-6)


def test_a_reload_leaves_the_folders_as_they_were_and_drops_those_it_has_no_use_for(view):
    def save_hand(*names):
        digits = {name: {"base": {"xyz": [0.0, 0.0, 30.0 * z]}} for z, name in enumerate(names)}
        write_parameters(view.path, circle_keys(3) | {"digit_names": list(names), "digits": digits})
        view.until(view.page.get_by_text(names[-1], exact=True).count)

    save_hand("thumb", "fore")
    view.until(lambda: "Joint angles" not in view.page.inner_text("body"))
    slider = view.page.get_by_text("fore/left (N)")
    view.until(lambda: slider.count() and not slider.is_visible())
    view.page.get_by_text("fore", exact=True).click()
    view.until(slider.is_visible)
    view.tick("Add a ball")
    view.until(lambda: view.has(f"{view.root()}/obstacle_0"))
    save_hand("thumb", "fore", "little")
    view.until(slider.is_visible)
    view.until(view.page.get_by_label("Add a ball").is_checked)
    view.until(lambda: view.has(f"{view.root().replace('mechanism', 'handles')}/obstacle"))
