"""The panel's folders."""

from __future__ import annotations

from contextlib import nullcontext
from typing import Any


class Folders:
    """They outlive the controls in them, since only the browser knows which the user has opened.

    To replace the controls, call `empty`, then `add` for each folder, and then `drop_unused`.
    """

    def __init__(self, gui: Any) -> None:
        self._gui = gui
        self._folders: dict[tuple[str, ...], Any] = {}
        self._contents: dict[tuple[str, ...], Any] = {}

    def add(self, *labels: str, is_open: bool = True, visible: bool = True) -> Any:
        """Return a container for the controls of a folder, which earlier labels put in another.

        `is_open` counts only if the folder is new.
        """
        if labels not in self._folders:
            with self._folders[labels[:-1]] if labels[:-1] else nullcontext():
                self._folders[labels] = self._gui.add_folder(labels[-1], expand_by_default=is_open)
        if labels not in self._contents:
            with self._folders[labels] as folder:
                folder.order, folder.visible = 1 + len(self._contents) / 100, visible
                self._contents[labels] = self._gui.add_folder(None, order=0)
        return self._contents[labels]

    def empty(self) -> None:
        while self._contents:
            self._contents.popitem()[1].remove()

    def drop_unused(self) -> None:
        for labels in sorted(self._folders.keys() - self._contents.keys(), key=len, reverse=True):
            self._folders.pop(labels).remove()
