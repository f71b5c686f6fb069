"""Sets up a virtual environment under `.venv/`, and runs a command in it.

ROLLING_JOINT_ENV chooses it: `system` (a sourced ROS 2; the default if there is one), `kilted`
(ROS from wheels; the default otherwise), `jazzy`, or without ROS `oldest` or `newest`, for the
dependencies' versions.
ROLLING_JOINT_EXTRAS names more files in `requirements/` to install, such as `lint`.
This file needs only the standard library.
"""

from __future__ import annotations

import hashlib
import importlib.metadata
import os
import platform
import shlex
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SCRIPTS = ROOT / "scripts"
WHEELS = ("kilted", "jazzy")
KINDS = ("system", *WHEELS, "oldest", "newest")
MARK = "ROLLING_JOINT_ACTIVE"
"""Holds the folder of the environment that a process runs in."""


def choose_kind() -> str:
    if kind := os.environ.get("ROLLING_JOINT_ENV"):
        if kind not in KINDS:
            sys.exit(f"error: ROLLING_JOINT_ENV is '{kind}'; expected one of {', '.join(KINDS)}")
        return kind
    if not (os.environ.get("ROS_DISTRO") and os.environ.get("AMENT_PREFIX_PATH")):
        return "kilted"
    probe = subprocess.run([sys.executable, "-c", "import rclpy, tf2_msgs"], capture_output=True)
    if probe.returncode:
        sys.exit(
            f"error: ROS 2 {os.environ['ROS_DISTRO']} is sourced, but {sys.executable} cannot "
            "import its rclpy and tf2_msgs. Set PYTHON to the Python that this ROS was built for, "
            "or use a shell without ROS."
        )
    return "system"


def check_machine(kind: str) -> None:
    libc, version = platform.libc_ver()
    new_glibc = libc == "glibc" and tuple(map(int, version.split(".")[:2])) >= (2, 28)
    supported = platform.system() == "Linux" and platform.machine() == "x86_64" and new_glibc
    if kind in WHEELS and not supported:
        sys.exit(
            f"error: the ROS 2 wheels need Linux on x86-64 with glibc 2.28 or later; this is "
            f"{platform.system()} on {platform.machine()}. Install ROS 2 and source it, or use the "
            "library without ROS: pip install ."
        )
    compilers = [os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc"]
    for compiler in compilers + (["c++", "make"] if kind in WHEELS else []):
        if not shutil.which(shlex.split(compiler)[0]):
            sys.exit(
                f"error: the build needs a C and C++ compiler and make, and '{compiler}' is "
                "missing. On Debian or Ubuntu: sudo apt install build-essential"
            )
    if not Path(sysconfig.get_path("include"), "Python.h").exists():
        sys.exit("error: Python.h is missing. On Debian or Ubuntu: sudo apt install python3-dev")


def variables(kind: str, folder: Path) -> dict[str, str]:
    env = dict(os.environ)
    if kind != "system":  # nothing of another ROS, or of another set of wheels, may leak in
        if env.get("ROS_DISTRO") or env.get(MARK, str(folder)) != str(folder):
            for name in ("PYTHONPATH", "LD_LIBRARY_PATH", "CMAKE_PREFIX_PATH", "ROS_DISTRO"):
                env.pop(name, None)
        env.pop("_ROS_WHEELS_BOOTSTRAP_COMPLETE", None)
        env.pop("RMW_IMPLEMENTATION", None)
        env["AMENT_PREFIX_PATH"] = str(folder)
        env.setdefault("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    env["PATH"] = f"{folder / 'bin'}{os.pathsep}{env.get('PATH', '')}"
    return env | {"VIRTUAL_ENV": str(folder), MARK: str(folder), "ROLLING_JOINT_ENV": kind}


def step(title: str, stamp: Path, inputs: Iterable[Path], run: Callable[[], None]) -> None:
    """Run a step, unless it has succeeded before with the same input files."""
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in inputs)).hexdigest()
    if not stamp.exists() or stamp.read_text() != digest:
        print(f"{title} …", file=sys.stderr, flush=True)
        stamp.unlink(missing_ok=True)
        run()
        stamp.write_text(digest)


def set_up(kind: str, folder: Path, env: dict[str, str]) -> None:
    def call(*command: str | Path, advice: str = "") -> None:
        done = subprocess.run(
            command, env=env, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
        )
        if done.returncode:
            sys.exit(
                f"{done.stdout[-4000:]}\nerror: {shlex.join(map(str, command))} failed. {advice}"
            )

    python, home = folder / "bin" / "python", folder / "home.stamp"
    if not (python.exists() and home.exists() and home.read_text() == str(folder)):
        check_machine(kind)
        shared = ["--system-site-packages"] if kind == "system" else []
        advice = "On Debian or Ubuntu: sudo apt install python3-venv"
        call(sys.executable, "-m", "venv", "--clear", *shared, folder, advice=advice)
        home.write_text(str(folder))

    names, pins = ["common", kind], []
    if kind == "system":  # a sourced ROS must keep the numpy that it was built with
        names, pins = ["common"], [f"numpy=={importlib.metadata.version('numpy')}"]
    base = [SCRIPTS / "requirements" / f"{name}.txt" for name in names]
    for group in (
        names,
        *([extra] for extra in os.environ.get("ROLLING_JOINT_EXTRAS", "").split()),
    ):
        files = [SCRIPTS / "requirements" / f"{name}.txt" for name in group]
        if missing := [file for file in files if not file.exists()]:
            sys.exit(f"error: ROLLING_JOINT_EXTRAS names {missing[0]}, which does not exist")
        step(
            f"Installing Python packages ({', '.join(group)})",
            folder / f"{group[0]}.stamp",
            files,
            partial(
                call,
                python,
                *("-m", "pip", "install", *pins),
                *(f"-r{file}" for file in dict.fromkeys(base + files)),
                advice="Check the network. The pinned versions need Python 3.10 to 3.13 (for "
                "`oldest`, to 3.12); name one in PYTHON.",
            ),
        )
    if kind in WHEELS:
        builder = SCRIPTS / "build_tf2_msgs.py"
        inputs = [builder, SCRIPTS / "requirements" / f"{kind}.txt"]
        step("Building tf2_msgs", folder / "tf2_msgs.stamp", inputs, partial(call, python, builder))

    def install() -> None:
        check_machine(kind)
        call(python, "-m", "pip", "install", "--no-build-isolation", "--no-deps", "-e", ".")

    kernel, stamp = ROOT / "rolling_joint_ros" / "statics" / "kernel", folder / "package.stamp"
    if not (kernel / f"_compiled{sysconfig.get_config_var('EXT_SUFFIX')}").exists():
        stamp.unlink(missing_ok=True)
    step("Compiling the kernel", stamp, [ROOT / "setup.py", *sorted(kernel.rglob("*.py"))], install)


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(f"usage: scripts/env COMMAND…\n\n{__doc__}")
    if os.name != "posix":
        sys.exit("error: these scripts need Linux. Use WSL, or the library alone: pip install .")
    import fcntl

    kind = choose_kind()
    folder = ROOT / ".venv" / f"{kind}-{sys.version_info.major}.{sys.version_info.minor}"
    env = variables(kind, folder)
    folder.parent.mkdir(exist_ok=True)
    with (folder.parent / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        set_up(kind, folder, env)
    try:
        os.execvpe(sys.argv[1], sys.argv[1:], env)
    except OSError as error:
        sys.exit(f"error: cannot run '{sys.argv[1]}': {error.strerror}")


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
