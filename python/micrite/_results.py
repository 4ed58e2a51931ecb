"""The results of a run."""

from __future__ import annotations

import base64
import csv
import html
import json
import os
import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import unquote

import pandas as pd
from numpy.typing import NDArray

from . import _vtk
from ._errors import InputError
from ._files import Export, Page, manifest, stamp

# Columns of names, which may look like numbers.
_NAMES = ("case", "volume", "axis")
# The tables that a notebook shows, and the most places that a note lists.
_HEADLINES = ("results", "calibration")
_PLACES = 6


@dataclass(frozen=True)
class Figure:
    """A plot or a picture of slices, which a notebook shows."""

    svg: str = field(repr=False)

    def _repr_html_(self) -> str:
        # As an image, its styles and ids cannot meet those of the page or of other figures.
        data = base64.b64encode(self.svg.encode()).decode()
        return f'<img style="max-width: 100%" src="data:image/svg+xml;base64,{data}">'

    def _repr_svg_(self) -> str:
        return self.svg


class Run:
    """The results of a run, which stay its own whatever runs beside or after it.

    `Run(folder)` opens those of an earlier run, or of the command line.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).absolute()
        before = stamp(self.folder / "run.json")
        try:
            self._read(self.folder, {})
        except OSError:
            raise InputError(f"{folder} holds no results", "name a run's `out` folder") from None
        if stamp(self.folder / "run.json") != before:
            raise InputError(f"a run is writing to {folder}", "open it when that run has ended")

    @classmethod
    def _of_snapshot(cls, folder: Path, snapshot: Path, cached: dict[str, Path]) -> Run:
        """From the files that the program set apart, and those that it exported from the cache."""
        run = cls.__new__(cls)
        run.folder = folder.absolute()
        run._read(snapshot, cached)
        return run

    def _read(self, source: Path, cached: dict[str, Path]) -> None:
        digests = manifest(source)
        files = [PurePosixPath(name) for name in digests]
        self.provenance: dict[str, Any] = json.loads((source / "run.json").read_bytes())
        self.tables: dict[str, pd.DataFrame] = {
            _name(file): _table(source / file)
            for file in files
            if len(file.parts) == 1 and file.suffix == ".csv"
        }
        self.figures: dict[str, Figure] = {
            _name(file.relative_to("plots")): Figure((source / file).read_text("utf-8"))
            for file in files
            if file.parts[0] == "plots" and file.suffix == ".svg"
        }
        self.notes: list[str] = [_note(**note) for note in self.provenance["notes"]]
        self._page = Page(source / "report.html", self.folder / "report.html")
        self._exports = {
            PurePosixPath(name): Export(
                self.folder, name, digest, stamp(cached.get(name, source / name)), cached.get(name)
            )
            for name, digest in digests.items()
            if name.endswith((".vti", ".vtp"))
        }

    @property
    def report(self) -> Path:
        """The path of `report.html`, or of a temporary copy once another run has replaced it."""
        return self._page.path()

    def fields(self, *place: str | float) -> dict[str, NDArray[Any]]:
        """A volume's `labels`, `pressure`, `dns_pressure` and `dns_velocity`, as far as computed.

        They are indexed `[z, y, x]`, and mapped from their files. The run needs `export=True`.
        `place` is as much of the case, volume, axis and swept values as tells which is meant.
        """
        return {
            file.stem.replace("-", "_"): self._exports[file].read(_vtk.field)
            for file in self._exported(".vti", place)
        }

    def network(self, *place: str | float) -> dict[str, NDArray[Any]]:
        """A volume's pores and throats, in SI units. `place` and `export` are as for `fields`."""
        return self._exports[self._exported(".vtp", place)[0]].read(_vtk.network)

    def _exported(self, suffix: str, place: tuple[str | float, ...]) -> list[PurePosixPath]:
        wanted = [name if isinstance(name, str) else str(name).removesuffix(".0") for name in place]
        files = [file for file in self._exports if file.suffix == suffix]
        if not files:
            what = "fields" if suffix == ".vti" else "network"
            raise InputError(f"this run exported no {what}", "run it with `export=True`")
        places = {file.parent: tuple(map(unquote, file.parent.parts[1:])) for file in files}
        found = [folder for folder, names in places.items() if _is_among(wanted, names)]
        if len(found) != 1:
            known = ", ".join(str(places[folder]) for folder in found or places)
            cause = "several volumes fit" if found else f"no exported volume is called {place}"
            raise InputError(cause, f"give enough of the names in one of {known}")
        return [file for file in files if file.parent == found[0]]

    def __repr__(self) -> str:
        tables = ", ".join(name for name, table in self.tables.items() if len(table))
        return f"<Run of {self.provenance['workflow']} in {self.folder}: {tables}>"

    def _repr_html_(self) -> str:
        filled = {name: table for name, table in self.tables.items() if len(table)}
        parts = [
            f"<h4>{html.escape(name)}</h4>"
            + filled[name]
            .dropna(axis=1, how="all")
            .to_html(index=False, na_rep="", max_rows=60, float_format="{:.4g}".format)
            for name in [name for name in _HEADLINES if name in filled] or filled
        ]
        parts += [f"<p><b>Note:</b> {html.escape(note)}</p>" for note in self.notes]
        # The slices of one volume are welcome, and those of many would bury the plots.
        volumes = {name.rpartition("/")[0] for name in self.figures} - {""}
        shown = [name for name in self.figures if len(volumes) < 2 or "/" not in name]
        parts += [
            self.figures[name]._repr_html_() for name in sorted(shown, key=lambda n: "/" in n)
        ]
        rest = f"{len(filled)} tables and {len(self.figures)} figures"
        report = html.escape(str(self.report))
        parts.append(
            f"<p>All {rest} are in <code>.tables</code>, <code>.figures</code> and {report}.</p>"
        )
        return "\n".join(parts)


def _name(file: PurePosixPath) -> str:
    return unquote(str(file.with_suffix("")))


def _table(path: Path) -> pd.DataFrame:
    # pandas' own parser would take a rock called NA for a gap, and may round the last digit.
    with path.open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    return pd.DataFrame(
        {name: _column(name, [row[i] for row in rows]) for i, name in enumerate(header)}
    )


def _column(name: str, cells: list[str]) -> list[Any]:
    if name not in _NAMES:
        if set(cells) <= {"true", "false", ""} and any(cells):
            return [cell == "true" if cell else None for cell in cells]
        with suppress(ValueError):
            # A permeability that happens to be whole is still a float.
            is_count = all(map(str.isdigit, cells)) and not name.endswith(("_mD", "lambda"))
            return [int(cell) if is_count else float(cell or "nan") for cell in cells]
    # The mark keeps a spreadsheet from running a name as a formula.
    return [re.sub(r"^'(?=[=+\-@])", "", cell) or None for cell in cells]


def _note(text: str, places: list[str], **_: object) -> str:
    more = f" and {len(places) - _PLACES} more" if len(places) > _PLACES else ""
    return f"{', '.join(places[:_PLACES])}{more}: {text}" if places else text


def _is_among(wanted: list[str], names: tuple[str, ...]) -> bool:
    """Whether `names` has all that are `wanted`, in that order."""
    # Each `in` uses the iterator up as far as its match.
    rest = iter(names)
    return all(name in rest for name in wanted)
