"""Reads text however it was saved, and writes files whole or not at all."""

from __future__ import annotations

import codecs
import os
import secrets
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO

from rolling_joint_ros.errors import InputError

Content = str | bytes | IO[bytes]

MAX_FILE_SIZE = 64 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CHUNK = 2**20
LEGACY = "cp1252"
_KEEP = "rolling_joint_keep"
# The five bytes that cp1252 leaves out are letters in other code pages, so none is dropped.
codecs.register_error(_KEEP, lambda e: (chr(e.object[e.start]), e.start + 1))  # type: ignore


def read_bytes(path: Path, limit: int = MAX_FILE_SIZE) -> bytes:
    with _reading(path), path.open("rb") as file:
        data = file.read(limit + 1)
    if len(data) > limit:
        raise InputError(f"{path}: is too large; expected at most {limit // 2**20} MiB")
    return data


def read_text(path: Path, limit: int = MAX_FILE_SIZE) -> str:
    """Return a file's text with \\n line ends: UTF-8, UTF-16, UTF-32 or, failing those, cp1252."""
    data = read_bytes(path, limit)
    text = data.decode(_encoding_of(path, lambda: [data]), _KEEP)
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


class Lines:
    """A text file of any size, which is decoded as by `read_text` unless `encoding` is given."""

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self.path = self._stored = path
        with _reading(path):
            if not path.is_file():  # a pipe can be read only once
                self._copy = tempfile.NamedTemporaryFile()  # noqa: SIM115
                for index, chunk in enumerate(self._chunks()):
                    if index == 0 and not chunk.strip(b"\0"):
                        raise InputError(f"{path}: is not a text file")
                    self._copy.write(chunk)
                self._copy.flush()
                self._stored = Path(self._copy.name)
            self.encoding = _encoding_of(path, self._chunks, encoding)

    def _chunks(self) -> Iterator[bytes]:
        with self._stored.open("rb") as file:
            yield from iter(partial(file.read, _CHUNK), b"")

    def __iter__(self) -> Iterator[str]:
        with _reading(self.path), self._stored.open(encoding=self.encoding, errors=_KEEP) as file:
            for line in file:
                yield line.lstrip("\ufeff").rstrip("\x1a")


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None


def _encoding_of(
    path: Path, chunks: Callable[[], Iterable[bytes]], given: str | None = None
) -> str:
    head = next(iter(chunks()), b"")
    marked = next((name for mark, name in _MARKS if head.startswith(mark)), "")
    if not marked and b"\0" in head[:2]:
        marked = "utf-16-be" if head[0] == 0 else "utf-16-le"
    for encoding in [marked or given] if marked or given else ["utf-8", LEGACY]:
        errors = _KEEP if encoding == LEGACY else "strict"
        try:
            if not any("\0" in text for text in codecs.iterdecode(chunks(), str(encoding), errors)):
                return str(encoding)
        except UnicodeError:
            continue
        except (LookupError, TypeError, AssertionError):
            raise InputError(f"encoding: got {given!r}; expected one such as cp1251") from None
    raise InputError(f"{path}: is not a text file; expected {given or 'UTF-8 or UTF-16'}")


def check_targets(paths: Iterable[Path], overwrite: bool) -> None:
    for path in paths:
        if path.is_dir():
            raise InputError(f"{path}: is a folder; expected the name of a file")
        if os.path.lexists(path) and not overwrite:
            raise InputError(
                f"{path}: exists already; choose another name, or ask to overwrite it "
                "(--overwrite, or in Python overwrite=True)"
            )


def claim_file(path: Path | None, kinds: Sequence[str], overwrite: bool) -> str:
    """Before any long work, refuse a file that exists or has the wrong type. Return its type."""
    if path is None:
        return ""
    kind = path.suffix.lower().lstrip(".")
    if kinds and kind not in kinds:
        raise InputError(f"{path}: expected a name that ends in .{' or .'.join(kinds)}")
    check_targets([path], overwrite)
    return kind


def write_files(contents: Mapping[Path, Content], overwrite: bool = False) -> None:
    """Write every file beside its place first, and only then move them all in."""
    check_targets(contents, overwrite)
    drafts: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            draft = path.with_name(f".{secrets.token_hex(8)}.part")
            with draft.open("xb") as file:
                drafts[path] = draft
                if isinstance(content, str | bytes):
                    file.write(content.encode() if isinstance(content, str) else content)
                else:
                    shutil.copyfileobj(content, file)
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
