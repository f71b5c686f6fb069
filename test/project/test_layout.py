import ast
import re

from support.mechanisms import ROOT

from rolling_joint_ros.files.geometry import DESCRIPTIONS
from rolling_joint_ros.files.settings import GROUP_DESCRIPTIONS, SCALARS

LEVELS = {"model": 0, "statics": 1, "files": 2, "analysis": 3, "drawing": 3, "ros": 4, "cli": 4}
ROS = re.compile(
    r"rclpy|launch|launch_ros|tf2_ros|tf_transformations|transforms3d|\w+_(msgs|srvs|interfaces)"
)


def test_imports_point_down_and_only_the_nodes_import_ros():
    for folder, level in LEVELS.items():
        for path in (ROOT / "rolling_joint_ros" / folder).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
                for name in [node.module] if isinstance(node, ast.ImportFrom) else names:
                    top, inner, *_ = [*name.split("."), ""]
                    assert folder == "ros" or not ROS.fullmatch(top), (path, name)
                    if top == "rolling_joint_ros" and inner not in ("errors", folder):
                        assert LEVELS[inner] < level, (path, name)


def test_the_docs_name_every_parameter():
    for page, names in (("geometry", DESCRIPTIONS), ("ros", [*SCALARS, *GROUP_DESCRIPTIONS])):
        text = (ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8")
        assert [name for name in names if not re.search(rf"[`.]{name}[`.:]", text)] == []
