"""`rolling-joint view` in a process of its own, and a real Chromium that looks at it."""

import contextlib
import io
import re
import shutil
import subprocess
import sys

import numpy as np
from PIL import Image

CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), ""
)
WINDOW = {"width": 1000, "height": 620}


@contextlib.contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        flags = ["--enable-unsafe-swiftshader", "--disable-quic"]
        yield (browser := playwright.chromium.launch(executable_path=CHROMIUM, args=flags))
        browser.close()


class Tab:
    """A viewer's page in the browser."""

    def __init__(self, browser, url, window=WINDOW):
        self.url, self.page, self.requests = url, browser.new_page(viewport=window), []
        self.page.set_default_timeout(90_000)
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.goto(f"{url}?fixedDpr=1")  # or slow frames would be drawn blurred
        self.page.wait_for_selector(".tip", state="attached")
        self.page.add_style_tag(content=".mantine-Notifications-root { display: none }")

    def until(self, condition):
        for _ in range(200):
            if found := condition():
                return found
            self.page.wait_for_timeout(200)
        raise AssertionError(f"it never came about; the page says: {self.page.inner_text('body')}")

    def settle(self):
        """Let what is on its way be drawn, however slow the frames are."""
        self.page.wait_for_timeout(1000)
        for _ in range(3):
            self.page.evaluate("new Promise(requestAnimationFrame)")

    def has(self, node):
        script = "name => window.__viserMutable.nodeRefFromName[name]?.visible"
        return self.page.evaluate(script, node)

    def root(self):
        """Return the newest scene's node."""
        names = self.page.evaluate("Object.keys(window.__viserMutable.nodeRefFromName)")
        builds = [int(found[1]) for name in names if (found := re.match(r"/mechanism_(\d+)", name))]
        return f"/mechanism_{max(builds)}"

    def tip(self):
        """As the panel gives it (m)."""
        return np.array(self.page.inner_text(".tip").split(","), float) / 1e3

    def sliders(self):
        return self.page.get_by_role("slider")

    def inputs(self):
        """Return the values of the sliders that are not a joint's."""
        script = """() => [...document.querySelectorAll("label")]
            .filter(label => /\\((N|mm|rad)\\)$/.test(label.textContent))
            .map(label => document.getElementById(label.htmlFor)?.querySelector("[role=slider]"))
            .filter(Boolean).map(slider => slider.getAttribute("aria-valuenow"))"""
        return np.array(self.page.evaluate(script), float)

    def slide(self, index, pixels):
        box = self.sliders().nth(index).bounding_box()
        self.drag((box["x"] + box["width"] / 2, box["y"] + box["height"] / 2), (pixels, 0))

    def drag(self, start, by):
        self.page.mouse.move(start[0] - 1, start[1])
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(start[0] + by[0], start[1] + by[1], steps=3)
        self.page.mouse.up()

    def tick(self, label):
        self.page.get_by_label(label).click()

    def click(self, label):
        self.page.get_by_role("button", name=label).click()

    def type(self, label, values):
        """Type into the first fields of a row."""
        row = self.page.get_by_text(label, exact=True).first.locator(
            "xpath=ancestor::*[.//input][1]"
        )
        for index, value in enumerate(values):
            row.locator("input:visible").nth(index).fill(f"{value:g}")

    def picture(self):
        return Image.open(io.BytesIO(self.page.screenshot())).convert("RGB")

    def placed(self, node):
        """Return a node's position and quaternion in the browser's own 3D scene.

        They are NaN while the node is not there, since it may come or go between any two calls.
        """
        script = """name => {
            const node = window.__viserMutable.nodeRefFromName[name];
            return node ? [...node.position, ...node.quaternion] : Array(7).fill(NaN);
        }"""
        return np.split(np.array(self.page.evaluate(script, node)), [3])

    def on_screen(self, node, offset):
        """Return the pixel at which a point of a node is seen, or NaN as `placed` does."""
        script = """([name, offset]) => {
            const viewer = window.__viserMutable, box = viewer.canvas.getBoundingClientRect();
            const node = viewer.nodeRefFromName[name];
            if (!node) return [NaN, NaN];
            const seen = node.localToWorld(node.position.clone().set(...offset));
            seen.project(viewer.camera);
            return [box.x + (1 + seen.x) * box.width / 2, box.y + (1 - seen.y) * box.height / 2];
        }"""
        return self.page.evaluate(script, [node, offset])


class View(Tab):
    """The page of `rolling-joint view`, which runs for as long as a `with` block."""

    def __init__(self, browser, source, window=WINDOW):
        command = "view", str(source), "--port", "0", "--no-browser"
        self.process = subprocess.Popen(
            [sys.executable, "-m", "rolling_joint_ros.cli", *command],
            stdout=subprocess.PIPE,
            text=True,
        )
        try:
            url = re.search(r"http://\S+", self.process.stdout.readline())[0]
            super().__init__(browser, url, window)
        except BaseException:
            self.process.kill()
            raise

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.page.close()
        self.process.kill()
        self.process.communicate()
