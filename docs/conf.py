"""Sphinx's settings for the manual. `scripts/docs` builds it, with the repository as its source.

The pages are plain Markdown that reads well in the repository. What only a web site needs, the
sidebar and the API's docstrings, is added here.
"""

import inspect
import re
import shutil
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.ext.napoleon import Config, GoogleDocstring

import rolling_joint_ros
from rolling_joint_ros.statics.loads import Load

DOCS = Path(__file__).resolve().parent

project, release = "rolling_joint_ros", rolling_joint_ros.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx_copybutton"]
root_doc = "README"
include_patterns = ["*.md", "docs/*.md", "examples/README.md", "test/*/README.md"]
exclude_patterns = [".*", "build", "install", "log", "site"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
default_role = "literal"
add_module_names = toc_object_entries = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"
python_maximum_signature_line_length = 100
html_theme, html_title = "furo", f"{project} {release}"
html_math_renderer = "mathml"
html_show_copyright = html_copy_source = False

MECHANISM_MEMBERS = (
    "link_names, joint_names, tendon_names, tie_names, motor_names, digit_names, is_planar, "
    "rest_contacts, rest_lengths, free_lengths, spools, poses, tendon_paths, without_friction"
)
API_EXTRAS = {
    "Classes that calls return": [
        "viewer.viewing.Viewer",
        "statics.touches.Touch",
        "analysis.calibration.results.FittedParameter",
    ],
    "The paper's algorithms": [
        f"statics.paper.{name}" for name in ("solve_tensions", "solve_lengths", "Solution")
    ],
}


def sidebar() -> str:
    """Each section of the manual's index is a group, with the pages that its table links to."""
    text = "\n```{toctree}\n:hidden:\n\nOverview <self>\nContents <docs/README>\n```\n"
    for section in (DOCS / "README.md").read_text("utf-8").split("\n## ")[1:]:
        links = re.findall(r"^\| \[.*?\]\((.*?)\.md\)", section, re.MULTILINE)
        pages = "\n".join(str((DOCS / link).resolve().relative_to(DOCS.parent)) for link in links)
        text += f"\n```{{toctree}}\n:hidden:\n:caption: {section.splitlines()[0]}\n\n{pages}\n```\n"
    return text


def with_docstrings(page: str) -> str:
    """Follow each section of the API's page with the docstrings of the names in its table."""
    sections = page.split("\n## ")
    for index, section in enumerate(sections[1:], 1):
        cells = " ".join(re.findall(r"^\| (`.*?`) \|", section, re.MULTILINE))
        names = [
            name for name in re.findall(r"`(\w+)`", cells) if name in rolling_joint_ros.__all__
        ]
        names += API_EXTRAS.get(section.splitlines()[0], [])
        sections[index] += f"\n```{{eval-rst}}\n{''.join(map(directive, names))}```\n"
    return "\n## ".join(sections)


def directive(name: str) -> str:
    path = f"rolling_joint_ros.{name}"
    if not callable(found := resolve_name(path)):
        return ""
    if not inspect.isclass(found):
        return f".. autofunction:: {path}\n\n"
    if issubclass(found, Exception):
        return f".. autoexception:: {path}\n\n"
    if name == "Mechanism":
        return f".. autoclass:: {path}()\n   :members: {MECHANISM_MEMBERS}\n\n"
    if issubclass(found, Load):
        return f".. autoclass:: {path}\n\n"
    signature = "" if name == "Solver" else "()"  # users build no other class themselves
    return f".. autoclass:: {path}{signature}\n   :members:\n   :inherited-members: tuple\n\n"


def add_to_page(app: Any, name: str, source: list[str]) -> None:
    if name == root_doc:
        source[0] += sidebar()
    elif name == "docs/api":
        source[0] = with_docstrings(source[0])
    elif name.startswith("test/"):  # these are linked to, but are no chapters
        source[0] = f"---\norphan: true\n---\n{source[0]}"


def read_sections(app: Any, kind: str, name: str, thing: Any, options: Any, lines: list) -> None:
    """Read `Args:` and the like. In a property's docstring, napoleon takes any colon for a type."""
    if kind in ("function", "class"):
        lines[:] = GoogleDocstring(lines, Config(napoleon_use_ivar=True)).lines()


def write_math(translator: Any, node: nodes.Element) -> None:
    """Browsers draw MathML themselves, so the site needs no script from the internet."""
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    translator.body.append(convert(node.astext(), display=display))
    raise nodes.SkipNode


def add_index(app: Any, error: Exception | None) -> None:
    if not error:
        shutil.copy(app.outdir / "README.html", app.outdir / "index.html")


def setup(app: Any) -> None:
    app.add_html_math_renderer("mathml", (write_math, None), (write_math, None))
    app.connect("source-read", add_to_page)
    app.connect("autodoc-process-docstring", read_sections)
    app.connect("build-finished", add_index)
