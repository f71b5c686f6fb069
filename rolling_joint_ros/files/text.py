"""Reads text however it was saved, and writes files whole or not at all."""

from __future__ import annotations

import codecs
import os
import secrets
from collections.abc import Iterable, Mapping
from pathlib import Path

from rolling_joint_ros.errors import InputError

MAX_FILE_SIZE = 64 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int = MAX_FILE_SIZE) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None
    if len(data) > limit:
        raise InputError(f"{path}: is too large; expected at most {limit // 2**20} MiB")
    return data


def read_text(path: Path, limit: int = MAX_FILE_SIZE) -> str:
    """Return a file's text with \\n line ends: UTF-8, UTF-16, UTF-32 or, failing those, cp1252."""
    data = read_bytes(path, limit)
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "")
    if not encoding and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = "\0" if encoding else data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path}: is not a text file; expected UTF-8 or UTF-16")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def check_targets(paths: Iterable[Path], overwrite: bool) -> None:
    for path in paths:
        if path.is_dir():
            raise InputError(f"{path}: is a folder; expected the name of a file")
        if os.path.lexists(path) and not overwrite:
            raise InputError(
                f"{path}: exists already; choose another name, or ask to overwrite it (--overwrite)"
            )


def write_files(contents: Mapping[Path, str | bytes], overwrite: bool = False) -> None:
    """Write every file beside its place first, and only then move them all in."""
    check_targets(contents, overwrite)
    drafts: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            draft = path.with_name(f".{secrets.token_hex(8)}.part")
            with draft.open("xb") as file:
                drafts[path] = draft
                file.write(content.encode() if isinstance(content, str) else content)
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
