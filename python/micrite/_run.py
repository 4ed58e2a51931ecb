"""Turns a call into the program's command line, and what comes back into results or errors."""

from __future__ import annotations

import json
import os
import signal
import warnings
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ._case import Case, Shelf, plain
from ._errors import Error, InputError, Note, RunError
from ._program import Event, Exit, execute
from ._progress import Progress
from ._results import Run
from ._scratch import scratch_in

_Path = str | os.PathLike[str]


def run(
    workflow: _Path,
    cases: Case | _Path | Iterable[Case | _Path] = (),
    *,
    out: _Path = "results",
    cache: _Path | None = None,
    cores: int | None = None,
    memory: int | str | None = None,
    keep_going: bool = False,
    force: str | Iterable[str] = (),
    progress: bool = True,
    **settings: Any,
) -> Run:
    """Runs a built-in workflow or a workflow file, and computes only what is not cached.

    `cases` is a `Case`, a case file, a folder of such files, or a list of any of them. The named
    keywords are the options of `micrite run`, and the others are as its `--set`, with `lambda_`
    for `lambda`. Each of the run's notes is issued as a `Note`. Raises `InputError` or `RunError`.

    Calls may run at once, from threads or processes. They then share the machine.
    """
    listed = [cases] if isinstance(cases, Case | str | os.PathLike) else list(cases)
    if not all(isinstance(case, Case | str | os.PathLike) for case in listed):
        raise InputError("a case is a `Case` or a path", "wrap an image in `micrite.Case(…)`")
    folder = Path(out).expanduser()
    cache = None if cache is None else Path(cache).expanduser()
    options = {"out": folder, "cache": cache, "cores": cores, "memory": memory}
    arguments = [f"--{name}={value}" for name, value in options.items() if value is not None]
    arguments += ["--keep-going"] if keep_going else []
    arguments += [f"--force={step}" for step in ([force] if isinstance(force, str) else force)]
    for key, value in plain(settings).items():
        arguments.append(f"--set={key}={value if isinstance(value, str) else json.dumps(value)}")

    shown = Progress(progress)
    events: defaultdict[str, list[Event]] = defaultdict(list)

    def receive(event: Event) -> None:
        if event["event"] in ("start", "wait", "end"):
            shown.advance(event)
        else:
            events[event["event"]].append(event)

    try:
        with scratch_in(folder) as scratch:
            objects = list(dict.fromkeys(case for case in listed if isinstance(case, Case)))
            save = Shelf(lambda number: scratch / f"case-{number}.yaml", objects)
            files = [save(c) if isinstance(c, Case) else Path(c).expanduser() for c in listed]
            arguments += [f"--case={file}" for file in files]
            snapshot = scratch / "results"
            arguments += [f"--snapshot={snapshot}", "--", os.path.expanduser(workflow)]
            ended = execute(["run", "--events", "--share", *arguments], scratch, receive)
            if ended.status in (-signal.SIGINT, 128 + signal.SIGINT):
                raise KeyboardInterrupt
            cached = {export["file"]: Path(export["cached"]) for export in events["export"]}
            has_results = events["summary"] and snapshot.exists()
            result = Run._of_snapshot(folder, snapshot, cached) if has_results else None
    except BaseException:
        shown.finish("stopped; finished work is cached", complete=False)
        raise

    summary = events["summary"][0]["message"] if events["summary"] else "stopped"
    shown.finish(summary, complete=ended.status == 0)
    for text, note in zip(result.notes if result else [], events["note"], strict=False):
        warnings.warn(Note(text, note["kind"]), stacklevel=2)
    for change in events["folder"]:
        warnings.warn(Note(change["message"], "folder"), stacklevel=2)
    if ended.status != 0 or result is None:
        raise _error(ended, events["error"], scratch, result)
    return result


def _error(ended: Exit, errors: list[Event], scratch: Path, result: Run | None) -> Error:
    if errors:
        # The case files that stood for `Case` objects are gone, so their folder says nothing.
        causes = "\n".join(error["cause"] for error in errors).replace(f"{scratch}{os.sep}", "")
        fixes = "\n".join(dict.fromkeys(error["fix"] for error in errors if error["fix"]))
        kind = InputError if any(error["kind"] == "input" for error in errors) else RunError
        return kind(causes, fixes.replace(f"{scratch}{os.sep}", "") or None, result)
    if ended.status < 0 or ended.status == 128 + signal.SIGTERM:
        name = signal.Signals(-ended.status if ended.status < 0 else signal.SIGTERM).name
        cause = f"the micrite program was ended by {name}"
        return RunError(
            cause, "check that it had the memory and time; finished work is cached", result
        )
    cause = f"the micrite program ended with status {ended.status}\n{ended.stderr}".strip()
    return RunError(cause, "if MICRITE_PROGRAM is set, it must name this release of micrite")
