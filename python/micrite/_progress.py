"""Shows a run as it goes: a bar in a notebook, and lines elsewhere."""

from __future__ import annotations

import html
import sys
import time
from typing import Any

from ._program import Event

# A notebook's front end falls behind if it is sent more than a few updates a second.
_PAUSE_SECONDS = 0.2


class Progress:
    def __init__(self, shown: bool) -> None:
        self._shown, self._total, self._done, self._updated = shown, 1, 0, 0.0
        self._bar: Any = None
        ipython = sys.modules.get("IPython")
        if shown and ipython and hasattr(ipython.get_ipython(), "kernel"):
            from IPython.display import display

            self._bar = display(self._content("starting"), raw=True, display_id=True)

    def advance(self, event: Event) -> None:
        """Takes a `start`, `wait` or `end` event."""
        self._done, self._total = event.get("done", self._done), event.get("total", self._total)
        if event.get("status") in ("cached", "skipped"):
            return
        # A node that starts or waits may do so for hours, so that is always shown.
        if event["event"] != "end" or time.monotonic() > self._updated + _PAUSE_SECONDS:
            self._show(event["message"])

    def finish(self, summary: str, complete: bool) -> None:
        self._done = self._total if complete else self._done
        self._show(summary)

    def _show(self, text: str) -> None:
        if self._bar:
            self._bar.update(self._content(text), raw=True)
            self._updated = time.monotonic()
        elif self._shown:
            print(text, file=sys.stderr)

    def _content(self, text: str) -> dict[str, str]:
        bar = f'<progress value="{self._done}" max="{self._total}"></progress>'
        return {"text/plain": text, "text/html": f"{bar} <code>{html.escape(text)}</code>"}
