"""The numerical core, in typed Python that Cython compiles.

The build joins `engine.py` and all that it imports into the one extension `_compiled`, so the
modules import each other only as `from .module import name`, and their names share one namespace.
With ROLLING_JOINT_UNCOMPILED=1 the same files run as plain Python, for debugging and coverage.
"""

import os

COMPILED = os.environ.get("ROLLING_JOINT_UNCOMPILED") != "1"

if COMPILED:
    try:
        from ._compiled import Engine
    except ImportError as error:
        raise ImportError(
            "rolling_joint_ros's kernel is not built for this Python. Build it with `colcon build` "
            "or `pip install`, or run your command through `scripts/env`."
        ) from error
else:
    from .engine import Engine

__all__ = ["COMPILED", "Engine"]
