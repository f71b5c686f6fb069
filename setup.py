"""Builds the package and its kernel. It must print nothing: colcon parses its output."""

import copy
import re
from pathlib import Path

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py

PACKAGE = "rolling_joint_ros"
KERNEL = Path(PACKAGE, "statics", "kernel")
CONFIG = sorted(map(str, Path("config").iterdir()))
NODES = ("solver_node", "sweep_node", "tip_controller", "force_estimator")
SIBLING_IMPORT = re.compile(r"^from \.(\w+) import (?:\([^)]*\)|.*)$", re.MULTILINE)


def join_kernel(module: str, seen: set[str]) -> str:
    """Return a kernel module's source, with each sibling that it imports put in its place."""
    if module in seen:
        return ""
    seen.add(module)
    source = (KERNEL / f"{module}.py").read_text(encoding="utf-8")
    return SIBLING_IMPORT.sub(lambda match: join_kernel(match[1], seen), source)


class BuildKernel(build_ext):
    """Compiles the kernel's modules as one unit, so that calls between them are inlined."""

    def build_extension(self, ext: Extension) -> None:
        from Cython.Build import cythonize

        joined = Path(self.build_temp, "_compiled.py")
        joined.parent.mkdir(parents=True, exist_ok=True)
        # Code that runs without the GIL raises nothing, so its callers need not check.
        source = join_kernel("engine", set()).replace(
            "@cython.nogil\n", "@cython.nogil\n@cython.exceptval(check=False)\n"
        )
        if not joined.exists() or joined.read_text(encoding="utf-8") != source:
            joined.write_text(source, encoding="utf-8")
        if self.compiler.compiler_type == "unix":
            ext.extra_compile_args = ["-O3", "-g0", "-fno-math-errno", "-Wno-unused-function"]
        (unit,) = cythonize(
            Extension(ext.name, [str(joined)]),
            quiet=True,
            compiler_directives={
                "language_level": 3,
                "boundscheck": False,
                "wraparound": False,
                "initializedcheck": False,
                "cdivision": True,
                "infer_types": True,
            },
        )
        compiled = copy.copy(ext)
        compiled.sources = unit.sources
        super().build_extension(compiled)


class BuildWithExamples(build_py):
    """Also puts `config/` inside the package, where the library finds it without ROS."""

    def run(self) -> None:
        super().run()
        self.copy_tree("config", str(Path(self.build_lib, PACKAGE, "config")))


setup(
    name=PACKAGE,
    version="0.1.0",
    description="Statics of tendon-driven rolling-contact mechanisms, for ROS 2 and Python",
    maintainer="rolling_joint_ros maintainers",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[PACKAGE, f"{PACKAGE}.*"]),
    package_data={PACKAGE: ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml"]),
        (f"share/{PACKAGE}/launch", sorted(map(str, Path("launch").glob("*.launch.py")))),
        (f"share/{PACKAGE}/config", CONFIG),
    ],
    install_requires=[
        "ezdxf>=1.1.3",
        "matplotlib>=3.6",
        "numpy>=1.26.4",
        "Pillow",
        "PyYAML",
        "scipy>=1.11.4",
        "tqdm",
    ],
    extras_require={"test": ["pytest"]},
    entry_points={
        "console_scripts": [
            f"rolling-joint = {PACKAGE}.cli.main:main",
            *(f"{node} = {PACKAGE}.ros.{node}:main" for node in NODES),
        ]
    },
    ext_modules=[
        Extension(f"{PACKAGE}.statics.kernel._compiled", sorted(map(str, KERNEL.glob("*.py"))))
    ],
    cmdclass={"build_ext": BuildKernel, "build_py": BuildWithExamples},
)
