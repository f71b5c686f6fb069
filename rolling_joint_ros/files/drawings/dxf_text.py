"""Opens a DXF file as CAD programs and scripts really write it."""

from __future__ import annotations

import io
import re
from itertools import groupby
from pathlib import Path
from typing import Any

from rolling_joint_ros.files.text import read_bytes, read_text

_SUBCLASSES = {"LWPOLYLINE": "AcDbPolyline", "SPLINE": "AcDbSpline", "ELLIPSE": "AcDbEllipse"}
_COMMON_CODES = {"6", "8", "48", "60", "62", "67", "370", "420"}
_FRAME_CODES = {"5", "100", "102", "330", "360"}
_CODE_PAGE = re.compile(rb"\$DWGCODEPAGE\s+3\s+(?:ANSI_|DOS)(\d+)", re.IGNORECASE)


def open_dxf(path: Path) -> tuple[Any, int]:
    """Return the document and its $INSUNITS, which is zero if it has none."""
    import ezdxf
    from ezdxf import recover

    data = read_bytes(path)
    if data.startswith(b"AutoCAD Binary DXF"):
        document = ezdxf.readfile(path)
        return document, document.units if b"$INSUNITS" in data else 0
    lines = [line.rstrip() for line in _decoded(path, data).strip().split("\n")]
    text = "".join(f"{line}\n" for line in _with_subclasses(lines))
    try:
        document = ezdxf.read(io.StringIO(text))
    except ezdxf.DXFError:
        if "\nEOF\n" not in text:  # what is lost from a file that is cut short, nobody knows
            raise
        document, _ = recover.read(io.BytesIO(text.encode("ascii", "dxfreplace")))
    # ezdxf fills in a default for a drawing that has no header.
    return document, document.units if "$INSUNITS" in text else 0


def _decoded(path: Path, data: bytes) -> str:
    """Before 2007, a drawing was written in the code page that it names."""
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        if page := _CODE_PAGE.search(data):
            try:
                text = data.decode(f"cp{int(page[1])}", errors="replace")
                return text.rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
            except LookupError:
                pass
    return read_text(path)


def _with_subclasses(lines: list[str]) -> list[str]:
    """Put in the markers that some exporters leave out, and without which ezdxf loses data."""
    version = lines[lines.index("$ACADVER") :][2:3] if "$ACADVER" in lines else []
    count, is_old = 0, version <= ["AC1009"]

    def entity_of(tag: tuple[str, str]) -> int:
        nonlocal count
        count += tag[0] == "0"
        return count

    mended: list[tuple[str, str]] = []
    for _, group in groupby(zip(map(str.strip, lines[::2]), lines[1::2], strict=False), entity_of):
        first, *tags = group
        if first[1] == "VIEWPORT":  # it has no geometry, and ezdxf fails on some old ones
            continue
        subclass, marks = (
            _SUBCLASSES.get(first[1].strip()),
            [v for code, v in tags if code == "100"],
        )
        if subclass and (is_old or not {"AcDbEntity", subclass} <= set(marks)):
            handles = [tag for tag in tags if tag[0] == "5"]
            common = [tag for tag in tags if tag[0] in _COMMON_CODES]
            own = [tag for tag in tags if tag[0] not in _COMMON_CODES | _FRAME_CODES]
            # In an old file, ezdxf looks for the layer before the first marker.
            tags = [
                *handles,
                *common * is_old,
                ("100", "AcDbEntity"),
                *common,
                ("100", subclass),
                *own,
            ]
        mended += [first, *tags]
    return [line for tag in mended for line in tag]
