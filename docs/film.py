"""Films the viewer in a real browser, for the README. It needs Chromium.

ROLLING_JOINT_EXTRAS=view scripts/env python docs/film.py
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image

DOCS = Path(__file__).resolve().parent
sys.path.insert(0, str(DOCS.parent / "test"))
from support.browser import View, chromium  # noqa: E402

WINDOW = {"width": 900, "height": 560}
ROUND = np.linspace(0, 2 * np.pi, 24, endpoint=False)


def dragged(view: View, start: np.ndarray, offsets: np.ndarray) -> Iterator[Image.Image]:
    view.page.mouse.move(*(start - 1))
    view.page.mouse.move(*start)
    view.page.mouse.down()
    for offset in offsets:
        view.page.mouse.move(*(start + offset))
        view.page.wait_for_timeout(700)
        yield view.picture()
    view.page.mouse.up()


def by_a_motor(view: View) -> Iterator[Image.Image]:
    box = view.sliders().nth(1).bounding_box()
    middle = np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])
    return dragged(view, middle, np.outer(1 - np.cos(ROUND), [45, 0]))


def by_a_target(view: View) -> Iterator[Image.Image]:
    view.tick("Drag a target")
    view.page.wait_for_timeout(2000)
    offsets = np.column_stack([130 * np.sin(ROUND), 75 * np.sin(ROUND) ** 2])
    return dragged(view, np.array(view.on_screen("/target", [0.05, 0.05, 0])), offsets)


if __name__ == "__main__":
    frames = []
    with chromium() as browser:
        for name, film in (("snake", by_a_target), ("coupled_finger", by_a_motor)):
            with View(browser, name, WINDOW) as view:
                view.page.wait_for_timeout(5000)
                shots = list(film(view))
            palette = shots[len(shots) // 4].quantize(96, Image.Quantize.FASTOCTREE)
            frames += [shot.quantize(palette=palette, dither=Image.Dither.NONE) for shot in shots]
    first, *rest = frames
    first.save(
        DOCS / "images" / "viewer.gif", save_all=True, append_images=rest, duration=110, loop=0
    )
