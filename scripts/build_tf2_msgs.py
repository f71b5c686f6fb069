"""Generates `tf2_msgs/TFMessage` in an environment of ROS wheels, which has no wheel for it.

The message has one field, and ROS's own generators give it the official type hash. The interface
package exists only in a temporary folder, so that colcon and rosdep never see it.
"""

import re
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import numpy as np

FILES = {
    "msg/TFMessage.msg": "geometry_msgs/TransformStamped[] transforms\n",
    "CMakeLists.txt": """cmake_minimum_required(VERSION 3.20)
project(tf2_msgs)
find_package(ament_cmake REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(rosidl_default_generators REQUIRED)
rosidl_generate_interfaces(tf2_msgs msg/TFMessage.msg DEPENDENCIES geometry_msgs)
ament_package()
""",
    "package.xml": """<package format="3">
<name>tf2_msgs</name><version>0.0.0</version><description>TFMessage alone</description>
<maintainer email="maintainers@example.invalid">rolling_joint_ros maintainers</maintainer>
<license>Apache-2.0</license>
<buildtool_depend>ament_cmake</buildtool_depend><depend>geometry_msgs</depend>
<member_of_group>rosidl_interface_packages</member_of_group>
</package>
""",
}


def repoint_includes(prefix: Path) -> None:
    """The wheels' CMake files name the Python and numpy headers of the machine that built them."""
    includes = f'"{sysconfig.get_path("include")};{np.get_include()}"'
    for path in prefix.glob("share/*/cmake/*generator_pyExport.cmake"):
        path.write_text(
            re.sub(r'"[^"]*/numpy/_?core/include"', lambda _: includes, path.read_text())
        )


def main() -> None:
    prefix = Path(sys.prefix)
    repoint_includes(prefix)
    with tempfile.TemporaryDirectory() as folder:
        for name, text in FILES.items():
            Path(folder, name).parent.mkdir(exist_ok=True)
            Path(folder, name).write_text(text)
        options = {
            "CMAKE_PREFIX_PATH": prefix,
            "CMAKE_INSTALL_PREFIX": prefix,
            "CMAKE_BUILD_TYPE": "Release",
            "Python3_EXECUTABLE": sys.executable,
            "BUILD_TESTING": "OFF",
        }
        defines = [f"-D{name}={value}" for name, value in options.items()]
        for arguments in (
            ["-B", "build", *defines],
            ["--build", "build", "-j4"],
            ["--install", "build"],
        ):
            subprocess.run(["cmake", *arguments], cwd=folder, check=True)
    subprocess.run([sys.executable, "-c", "from tf2_msgs.msg import TFMessage"], check=True)


if __name__ == "__main__":
    main()
