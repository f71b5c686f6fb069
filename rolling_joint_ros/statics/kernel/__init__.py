"""The numerical core, in typed Python that Cython compiles. `CONTRIBUTING.md` has its map.

The build joins `engine.py`, `joining.py` and all their imports into the extension `_compiled`.
With ROLLING_JOINT_UNCOMPILED=1 the same files run as plain Python, for debugging and coverage.
"""

import os
from typing import TYPE_CHECKING

COMPILED = os.environ.get("ROLLING_JOINT_UNCOMPILED") != "1"

if TYPE_CHECKING or not COMPILED:
    from . import layouts
    from .arguments import as_loads, not_a_load
    from .engine import Engine, was_found
    from .joining import Joiner
    from .records import Recorded, record_of
else:
    try:
        from . import _compiled as layouts
        from ._compiled import Engine, Joiner, Recorded, as_loads, not_a_load, record_of, was_found
    except ImportError as error:
        raise ImportError(
            "rolling_joint_ros's kernel is not built for this Python. Build it with `colcon build` "
            "or `pip install`, or run your command through `scripts/env`."
        ) from error

__all__ = [
    "COMPILED",
    "Engine",
    "Joiner",
    "Recorded",
    "as_loads",
    "layouts",
    "not_a_load",
    "record_of",
    "was_found",
]
