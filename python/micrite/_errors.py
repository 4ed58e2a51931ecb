"""The program's errors and notes, as exceptions and warnings."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._results import Run


class Error(Exception):
    """Why something could not be done, and what to do about it.

    `run` holds whatever finished, if the fault came to light after the run had started.
    """

    def __init__(self, cause: str, fix: str | None = None, run: Run | None = None) -> None:
        super().__init__(cause, fix)
        self.cause, self.fix, self.run = cause, fix, run

    def __str__(self) -> str:
        return f"{self.cause}\nhelp: {self.fix}" if self.fix else self.cause


class InputError(Error, ValueError):
    """A case, an image, a workflow or an argument is wrong."""


class RunError(Error, RuntimeError):
    """A computation, a program or the machine failed."""


class Note(UserWarning):
    """Something to know before trusting a result.

    `kind` is as in `run.json`, or `folder` for what became of earlier files in `out`.
    """

    def __init__(self, message: str = "", kind: str | None = None) -> None:
        super().__init__(message)
        self.kind = kind
