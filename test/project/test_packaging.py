import os
import re
import shutil
import subprocess
import sys
from xml.etree import ElementTree

import pytest
import yaml
from support.mechanisms import ROOT

from rolling_joint_ros import __version__
from rolling_joint_ros.cli.main import main


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is not a git checkout")
def test_an_sdist_installs_a_library_that_works_elsewhere(tmp_path):
    listing = ["git", "ls-files", "--cached", "--others", "--exclude-standard"]
    for name in subprocess.check_output(listing, cwd=ROOT, text=True).splitlines():
        if (ROOT / name).is_file():
            (tmp_path / "source" / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, tmp_path / "source" / name)

    def python(*arguments, cwd=tmp_path, **env):
        command = [sys.executable, *arguments]
        return subprocess.check_output(command, cwd=cwd, env=os.environ | env, text=True)

    # colcon parses what setup.py prints.
    assert python("setup.py", "--name", cwd=tmp_path / "source") == "rolling_joint_ros\n"
    python(
        "-c", "from setuptools import build_meta as b; b.build_sdist('..')", cwd=tmp_path / "source"
    )
    (sdist,) = tmp_path.glob("*.tar.gz")
    # The optimiser takes minutes, and every other test runs on what it has made.
    python(
        "-m",
        "pip",
        "install",
        "--no-build-isolation",
        "--no-deps",
        "--no-index",
        "--target=site",
        sdist,
        CFLAGS="-O0",
    )
    script = """
import rolling_joint_ros as r
print(r.__file__, r.COMPILED, r.Solver(r.load_mechanism("cam")).solve_tensions([2, 1]).stable)
"""
    path, *flags = python("-c", script, PYTHONPATH=str(tmp_path / "site")).split()
    assert path.startswith(str(tmp_path / "site")) and flags == ["True", "True"]

    # In the folder that it was installed from, Python imports the sources, which are not built.
    # -S keeps the tests' own editable install out of it.
    folders = [str(tmp_path / "site"), *filter(lambda entry: "-packages" in entry, sys.path)]
    inside = {"cwd": tmp_path / "source", "PYTHONPATH": os.pathsep.join(folders)}
    path, *flags = python("-S", "-c", script, **inside).split()
    assert path.startswith(str(tmp_path / "source")) and flags == ["True", "True"]
    with (tmp_path / "source/rolling_joint_ros/statics/kernel/layouts.py").open("a") as file:
        file.write("CHANGED = 1\n")
    with pytest.raises(subprocess.CalledProcessError):
        python("-S", "-c", script, **inside)


@pytest.mark.parametrize(
    ("variables", "advice"),
    [
        ({"CC": "no-such-compiler", "ROLLING_JOINT_ENV": "oldest"}, "apt install build-essential"),
        ({"ROLLING_JOINT_ENV": "foxy"}, "expected one of system, kilted"),
        ({"PYTHON": "no-such-python"}, "name one in PYTHON"),
    ],
)
def test_the_scripts_say_what_to_do(tmp_path, variables, advice):
    shutil.copytree(ROOT / "scripts", tmp_path / "scripts")
    env = os.environ | {"PYTHON": sys.executable} | variables
    done = subprocess.run(
        [tmp_path / "scripts/env", "true"], env=env, capture_output=True, text=True
    )
    assert done.returncode == 1 and advice in done.stderr and "Traceback" not in done.stderr


@pytest.mark.parametrize("module", ['__version__ = "0.29.37"', '__version__ = "3.0.0a11"', ""])
def test_too_old_a_cython_stops_the_build_with_one_line(tmp_path, module):
    (tmp_path / "Cython" / "Distutils").mkdir(parents=True)
    (tmp_path / "Cython" / "__init__.py").write_text(module)
    (tmp_path / "Cython" / "Compiler").mkdir()
    (tmp_path / "Cython" / "Compiler" / "Main.py").touch()
    # setuptools builds on this class where it finds it.
    (tmp_path / "Cython" / "Distutils" / "build_ext.py").write_text(
        "from distutils.command import build_ext as base\n"
        "class build_ext(base.build_ext):\n"
        "    def build_extensions(self): raise SystemExit('thousands of errors')\n"
    )
    done = subprocess.run(
        [sys.executable, "setup.py", "-q", "build_ext", "-b", tmp_path, "-t", tmp_path],
        cwd=ROOT,
        env=os.environ | {"PYTHONPATH": str(tmp_path), "PYTHONWARNINGS": "ignore"},
        capture_output=True,
        text=True,
    )
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1 and "needs Cython 3.0.8" in line and "pip install" in line


def test_the_version_is_the_same_everywhere(capsys):
    with pytest.raises(SystemExit) as ended:
        main(["--version"])
    assert ended.value.code == 0 and capsys.readouterr().out == f"rolling-joint {__version__}\n"
    assert ElementTree.parse(ROOT / "package.xml").findtext("version") == __version__
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == __version__


def test_package_xml_declares_each_ros_package_that_is_imported():
    declared = {each.text for each in ElementTree.parse(ROOT / "package.xml").iter("exec_depend")}
    code = "".join(path.read_text() for path in (ROOT / "rolling_joint_ros").rglob("*.py"))
    names = r"ament_\w+|launch\w*|rcl\w+|rosbag2_py|tf\w+|\w+_(?:msgs|srvs|interfaces)"
    imported = set(re.findall(rf"^ *(?:from|import) ({names})\b", code, re.MULTILINE))
    assert "ament_index_python" in imported
    assert {name.replace("tf2_ros", "tf2_ros_py") for name in imported} <= declared
