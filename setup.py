"""Builds the package and its kernel. It must print nothing: colcon parses its output."""

import copy
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py

PACKAGE = "rolling_joint_ros"
VERSION = ElementTree.parse("package.xml").findtext("version")
KERNEL = Path(PACKAGE, "statics", "kernel")
CONFIG = sorted(map(str, Path("config").iterdir()))
NODES = ("solver_node", "sweep_node", "tip_controller", "force_estimator")
COMPILER_FLAGS = (
    *("-O3", "-g0", "-fno-math-errno", "-fno-trapping-math"),
    *("-Wno-unused-function", "-Wno-maybe-uninitialized", "-Wno-unknown-warning-option"),
    "-fno-tree-slp-vectorize",  # packing the structs' fields costs more than it saves
)
OLDEST_CYTHON = (3, 0, 8)
KERNEL_IMPORT = re.compile(r"^from (\.+)([\w.]+) import (?:\([^)]*\)|.*)$", re.MULTILINE)
OUR_INLINE = re.compile(r"CYTHON_INLINE(?= [\w *]+__pyx_f_)")
# Where the compiler can, it also builds these for processors with FMA, and the loader picks a copy.
# Each inlines all it calls except the others, so the last rows keep rare work out of the loops.
HOT_FUNCTIONS = (
    *("count_negative_pivots", "substitute", "search_line", "advance", "write_result"),
    *("place_chain", "place_links", "sum_terms"),
    *("measure_over_pulleys", "transmit", "call_function", "differentiate_function"),
    *("add_contacts", "add_contact_stiffness", "slide_to_nearest"),
)
HOT = re.compile(rf"^static (?!HOT )(?=[\w *]+_compiled_({'|'.join(HOT_FUNCTIONS)})\()", re.M)
CLONES = '__attribute__((flatten, target_clones("fma", "default")))'
CLONES_PROBE = f"""
static {CLONES} double square(double x) {{ return x * x; }}
double probe(double x);
double probe(double x) {{ return square(x); }}
"""
# Cython checks each part that a call passes on, such as `model.chain`. None of them is ever None.
NONE_CHECK = re.compile(
    r"if \(unlikely\(.* == Py_None\)\)(?= \{[^{}]*PyGILState_Ensure[^{}]*cannot pass None)"
)
CONSTANT = re.compile(r"^([A-Z][A-Z\d_]+) = (-?[\d.e-]+)(?= +#|$)", re.MULTILINE)


def with_imports(path: Path, seen: set[Path]) -> str:
    """Return a kernel module's source, with each one that it imports put in its place."""
    if path in seen:
        return ""
    seen.add(path)

    def imported(match: re.Match[str]) -> str:
        folder = path.parents[len(match[1]) - 1]
        return with_imports(folder / f"{match[2].replace('.', '/')}.py", seen)

    return KERNEL_IMPORT.sub(imported, path.read_text(encoding="utf-8"))


def join_kernel() -> str:
    """Return the kernel as one module, with its constants written out for the C compiler."""
    seen: set[Path] = set()
    source = "".join(with_imports(KERNEL / name, seen) for name in ("engine.py", "joining.py"))
    for name, value in CONSTANT.findall(source):
        source = re.sub(rf"(?<![\w.]){name}\b(?! = )", f"({value})", source)
    # Code that runs without the GIL raises nothing, so its callers need not check.
    return source.replace("@cython.nogil\n", "@cython.nogil\n@cython.exceptval(check=False)\n")


def tune_c_source(translated: Path) -> None:
    """Make `@cython.inline` binding, so that constant sizes reach the loops that they unroll.

    Also drop the checks for None in code without the GIL, and mark the hot functions with `HOT`.
    """
    source = translated.read_text(encoding="utf-8")
    tuned = OUR_INLINE.sub("inline __attribute__((always_inline))", source)
    tuned = NONE_CHECK.sub("if (0)", tuned)
    tuned = HOT.sub("static HOT ", tuned)
    if tuned != source:
        translated.write_text(tuned, encoding="utf-8")


def can_clone(command: list[str]) -> bool:
    """Ask the compiler itself, since it may be clang, or build for another processor or libc."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "probe.c").write_text(CLONES_PROBE)
        arguments = ["-Werror=attributes", "-c", f"{folder}/probe.c", "-o", f"{folder}/probe.o"]
        try:
            return subprocess.run([*command, *arguments], capture_output=True).returncode == 0
        except OSError:  # the build itself will say that the compiler is missing
            return False


def check_cython() -> None:
    """An older one fails too, but with thousands of errors."""
    try:
        from Cython import __version__ as version
    except ImportError:
        version = "none"
    if tuple(map(int, re.findall(r"\d+", version)[:3])) < OLDEST_CYTHON:
        oldest = ".".join(map(str, OLDEST_CYTHON))
        sys.exit(
            f"error: {PACKAGE} needs Cython {oldest} or later, and found {version}. Use Ubuntu "
            f"24.04 or later, or run: {sys.executable} -m pip install 'Cython>={oldest}'"
        )


class BuildKernel(build_ext):
    """Compiles the kernel's modules as one unit, so that calls between them are inlined."""

    def run(self) -> None:
        check_cython()
        super().run()

    def build_extensions(self) -> None:
        """Where Cython is installed, the base class would first translate each file on its own."""
        for ext in self.extensions:
            self.build_extension(ext)

    def build_extension(self, ext: Extension) -> None:
        from Cython.Build import cythonize

        joined = Path(self.build_temp, "_compiled.py")
        joined.parent.mkdir(parents=True, exist_ok=True)
        source = join_kernel()
        if not joined.exists() or joined.read_text(encoding="utf-8") != source:
            joined.write_text(source, encoding="utf-8")
        if self.compiler.compiler_type == "unix":
            # The optimiser takes most of the build's time, so a user may turn it off.
            is_quick = {"-O0", "-Og"} & set(os.environ.get("CFLAGS", "").split())
            ext.extra_compile_args = [*COMPILER_FLAGS, *sorted(is_quick)]
            ext.define_macros = [("HOT", CLONES if can_clone(self.compiler.compiler_so) else "")]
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
        if self.compiler.compiler_type == "unix":
            tune_c_source(Path(unit.sources[0]))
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
    version=VERSION,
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
    extras_require={
        "bags": ["rosbags>=0.11"],
        "drill": ["manifold3d>=3.2"],
        "test": ["pytest"],
        "view": ["viser>=1.1,<2"],
    },
    entry_points={
        "console_scripts": [
            f"rolling-joint = {PACKAGE}.cli.main:main",
            *(f"{node} = {PACKAGE}.ros.{node}:main" for node in NODES),
        ]
    },
    ext_modules=[
        Extension(f"{PACKAGE}.statics.kernel._compiled", sorted(map(str, KERNEL.rglob("*.py"))))
    ],
    cmdclass={"build_ext": BuildKernel, "build_py": BuildWithExamples},
)
