import ast
import re
from collections import Counter

from support.mechanisms import ROOT

from rolling_joint_ros.files.mechanism_keys import DESCRIPTIONS
from rolling_joint_ros.files.settings import GROUP_DESCRIPTIONS, SCALARS

LEVELS = {
    "model": 0,
    "statics": 1,
    "files": 2,
    "drawing": 3,
    "analysis": 4,
    "viewer": 5,
    "ros": 6,
    "cli": 6,
}
SHARED = ("", "errors", "interrupts", "tabular")
ROS = re.compile(
    r"rclpy|launch|launch_ros|tf2_ros|tf_transformations|transforms3d|\w+_(msgs|srvs|interfaces)"
)
PACKAGE = ROOT / "rolling_joint_ros"
TREES = {path: ast.parse(path.read_text(encoding="utf-8")) for path in PACKAGE.rglob("*.py")}


def test_imports_point_down_and_only_the_nodes_import_ros():
    for folder, level in LEVELS.items():
        for path in (PACKAGE / folder).rglob("*.py"):
            for node in ast.walk(TREES[path]):
                names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
                for name in [node.module] if isinstance(node, ast.ImportFrom) else names:
                    top, inner, *_ = [*(name or "").split("."), ""]
                    may_use_ros = folder == "ros" or path.name == "bag_libraries.py"
                    assert may_use_ros or not ROS.fullmatch(top), (path, name)
                    if top == "rolling_joint_ros" and inner not in (*SHARED, folder):
                        assert LEVELS[inner] < level, (path, name)


def test_the_kernels_imports_point_down():
    order = ["memory", "vectors", "layouts", "budget", "mechanics", "equilibrium", "commands"]
    for level, folder in enumerate(order):
        for path in (PACKAGE / "statics" / "kernel" / folder).glob("*.py"):
            for node in ast.walk(TREES[path]):
                if isinstance(node, ast.ImportFrom) and node.level == 2:
                    assert node.module.split(".")[0] in order[:level], (path, node.module)


def defined_in(tree):
    """Yield the names that a module or a class gives to something."""
    for node in tree.body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            names = (name for name in ast.walk(node) if isinstance(name, ast.Name))
            yield from (name.id for name in names if isinstance(name.ctx, ast.Store))


def test_no_two_of_the_kernels_modules_define_one_name():
    kernel = (PACKAGE / "statics" / "kernel").rglob("*.py")
    counts = Counter(name for path in kernel for name in defined_in(TREES[path]))
    assert [name for name, count in counts.items() if count > 1] == []


def test_no_two_files_have_one_name():
    counts = Counter(path.name for path in TREES if path.name != "__init__.py")
    assert [name for name, count in counts.items() if count > 1] == []


def test_nothing_reaches_into_another_folders_private_names():
    homes = {}
    for path, tree in TREES.items():
        nodes = list(ast.walk(tree))
        names = [n for node in nodes if isinstance(node, ast.ClassDef) for n in defined_in(node)]
        names += [n.attr for n in nodes if isinstance(n, ast.Attribute) and sets_own(n)]
        for name in (*names, *defined_in(tree)):
            homes.setdefault(name, set()).add(path.parent)
    for path, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Attribute) and re.fullmatch(r"_[a-zA-Z]\w*", node.attr):
                assert path.parent in homes.get(node.attr, [path.parent]), (path, node.attr)
            if isinstance(node, ast.ImportFrom) and not node.level:
                assert not [alias for alias in node.names if re.match("_[^_]", alias.name)], path


def sets_own(attribute):
    return isinstance(attribute.ctx, ast.Store) and getattr(attribute.value, "id", "") == "self"


def test_the_docs_name_every_parameter():
    for pages, names in (
        (["geometry", "hardware", "hands"], DESCRIPTIONS),
        (["ros"], [*SCALARS, *GROUP_DESCRIPTIONS]),
    ):
        text = "".join((ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8") for page in pages)
        assert [name for name in names if not re.search(rf"[`.]{name}[`.:]", text)] == []
