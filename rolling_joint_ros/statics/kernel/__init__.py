"""The numerical core, in typed Python that Cython compiles. `CONTRIBUTING.md` has its map.

The build joins `engine.py`, `joining.py` and all their imports into the extension `_compiled`.
With ROLLING_JOINT_UNCOMPILED=1 the same files run as plain Python, for debugging and coverage.
"""

import os
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

COMPILED = os.environ.get("ROLLING_JOINT_UNCOMPILED") != "1"


def _installed_twin() -> list[str]:
    """Return the folder of another copy of this kernel, whose sources are exactly the same.

    Python run in a checkout imports that and not what pip has installed, but only pip's is built.
    """

    def sources(folder: Path) -> dict[Path, bytes]:
        return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.py")}

    here = Path(__file__).parent
    folders = (Path(entry, *__name__.split(".")) for entry in sys.path)
    others = (folder for folder in folders if folder.is_dir() and not folder.samefile(here))
    return [str(folder) for folder in others if sources(folder) == sources(here)]


if TYPE_CHECKING or not COMPILED:
    from . import layouts
    from .arguments import as_loads, not_a_load
    from .engine import Engine, was_found
    from .joining import Joiner
    from .records import Recorded, record_of
else:
    if not find_spec(f"{__name__}._compiled"):
        __path__ += _installed_twin()
    try:
        from . import _compiled as layouts
        from ._compiled import Engine, Joiner, Recorded, as_loads, not_a_load, record_of, was_found
    except ImportError as error:
        raise ImportError(
            f"the kernel in {Path(__file__).parent} is not built for this Python, or has changed "
            "since. Run `pip install .` or `colcon build` again, or use `scripts/env`."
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
