"""Films the viewer in a real browser, for the README and the manual. It needs Chromium.

ROLLING_JOINT_EXTRAS=view scripts/env python docs/film.py
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image

from rolling_joint_ros import Solver, Sphere, load_mechanism, view

IMAGES = Path(__file__).resolve().parent / "images"
sys.path.insert(0, str(IMAGES.parents[1] / "test"))
from support.browser import Tab, View, chromium  # noqa: E402

WINDOW = {"width": 1060, "height": 600}
FRAME_TIME = 90  # ms
BALL = Sphere((-0.007, 0.104, -0.033), 0.04, name="ball")
CLOSED = [1.85, 2.15] * 4 + [1.5, -0.4, 0.7]


def grasp(browser: object) -> Iterator[Image.Image]:
    """The hand closes on a ball, holds it, and opens again."""
    solver = Solver(load_mechanism("hand"))
    state, shots = solver.solve_motors(np.zeros(11), [BALL]), []
    with view(state, port=0, browser=False, block=False) as viewer:
        tab = Tab(browser, viewer.url, WINDOW)
        tab.tick("See-through links")
        tab.tick("Show warnings")
        tab.page.get_by_text("Motion", exact=True).scroll_into_view_if_needed()
        tab.settle()
        for share in np.sin(np.linspace(0, np.pi / 2, 15)) ** 2:
            viewer.show(state := solver.solve_motors(share * np.array(CLOSED), [BALL], state))
            tab.settle()
            shots.append(tab.picture())
        tab.page.close()
    yield from [shots[0]] * 2 + shots + [shots[-1]] * 8 + shots[::-2]


def follow(browser: object) -> Iterator[Image.Image]:
    """The snake follows a target that is dragged round a loop."""
    with View(browser, "snake", WINDOW) as tab:
        tab.tick("Show warnings")
        tab.tick("Reach a target")
        tab.page.get_by_text("Motion", exact=True).scroll_into_view_if_needed()
        tab.settle()
        start = np.array(tab.on_screen("/handles_0/target_0", [0.04, 0.04, 0]))
        tab.page.mouse.move(*(start - 1))
        tab.page.mouse.move(*start)
        tab.page.mouse.down()
        for turn in np.linspace(0, 2 * np.pi, 24, endpoint=False):
            tab.page.mouse.move(*(start + [120 * np.sin(turn), 60 * np.sin(turn) ** 2]))
            tab.settle()
            yield tab.picture()


def with_one_palette(shots: list[Image.Image]) -> list[Image.Image]:
    """What stands still then keeps its pixels, and costs the GIF nothing."""
    sample = Image.fromarray(np.vstack([np.array(shot) for shot in shots[::6]]))
    palette = sample.quantize(255, Image.Quantize.MEDIANCUT, kmeans=2)
    return [shot.quantize(palette=palette, dither=Image.Dither.NONE) for shot in shots]


if __name__ == "__main__":
    with chromium() as browser:
        scenes = [list(film(browser)) for film in (grasp, follow)]
    scenes[0][20].save(IMAGES / "viewer.png", optimize=True)
    first, *rest = (frame for shots in scenes for frame in with_one_palette(shots))
    first.save(
        IMAGES / "viewer.gif", save_all=True, append_images=rest, duration=FRAME_TIME, loop=0
    )
