"""A run's large files, which must still be found after another run has taken over its folder."""

from __future__ import annotations

import tempfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from ._errors import InputError

_T = TypeVar("_T")


def manifest(folder: Path) -> dict[str, str | None]:
    """The files that the latest run wrote to a folder, each with its digest if that is known."""
    lines = (folder / ".micrite-files").read_text(encoding="utf-8").splitlines()
    pairs = (line[1:].partition(" ") for line in lines if line.startswith("\t"))
    digests = {name: digest for digest, _, name in pairs}
    return {name: digests.get(name) for name in lines if not name.startswith("\t")}


def stamp(path: Path) -> tuple[int, int] | None:
    """The size and time of a file. The program's copy of a cached file has the same."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


@dataclass(frozen=True)
class Export:
    """An exported file, which is too large to hold in memory."""

    folder: Path
    name: str
    digest: str | None
    stamp: tuple[int, int] | None
    # The original in the cache, where its path belongs to its content.
    cached: Path | None

    def read(self, reader: Callable[[Path], _T]) -> _T:
        if self.cached:
            with suppress(FileNotFoundError):
                return reader(self.cached)
        # Another run may replace the copy at any moment, so it is checked afterwards too.
        if self._is_in_folder():
            with suppress(FileNotFoundError):
                content = reader(self.folder / self.name)
                if self._is_in_folder():
                    return content
        cause = f"a later run has replaced the files in {self.folder}"
        raise InputError(cause, "give each run an `out` of its own, or run this one again")

    def _is_in_folder(self) -> bool:
        try:
            is_listed = manifest(self.folder)[self.name] == self.digest
        except (OSError, KeyError):
            return False
        return is_listed and stamp(self.folder / self.name) == self.stamp


class Page:
    """A run's report, packed in memory."""

    def __init__(self, source: Path, home: Path) -> None:
        self._packed = zlib.compress(source.read_bytes(), 1) if source.exists() else None
        self._path = home

    def path(self) -> Path:
        """Where the run left it, or a temporary copy once that file is another run's."""
        if self._packed is None:
            return self._path
        content = zlib.decompress(self._packed)
        with suppress(OSError):
            if self._path.read_bytes() == content:
                return self._path
        self._path = Path(tempfile.mkdtemp(prefix="micrite-report-"), self._path.name)
        self._path.write_bytes(content)
        return self._path
