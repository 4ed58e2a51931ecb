//! Darcy labels from a CSV file.

use super::label::{Label, Load};
use super::{numbering::Listed, values};
use crate::image::Values;
use crate::note::CaseNote;
use crate::text::{self, Column, Row, Sheet};
use crate::yaml::Document;
use crate::{Error, Result};
use std::path::Path;

/// Gives a note on any columns that were not used.
pub(super) fn read(path: &Path, labels: &mut Listed, load: Load) -> Result<Option<CaseNote>> {
    let (name, text) = (path.display().to_string(), text::read(path, text::MAX_SHEET_BYTES)?);
    let headed = |first| Sheet::parse(&name, &text, &[first, "porosity", "permeability"]);
    let with_ranges = || headed("min").or_else(|_| headed("max"));
    let sheet = headed("value").or_else(|error| with_ranges().or(Err(error)))?;
    let [value, min, max, from] = ["value", "min", "max", "from"].map(|name| sheet.column(name));
    let (Some(_), Some(porosity), Some(permeability)) = (
        value.or(min).or(max),
        sheet.column("porosity"),
        sheet.permeability_column("permeability")?,
    ) else {
        return Err(Error::input(format!("{name} lacks a column"))
            .fix("name the columns value, porosity and permeability_mD"));
    };
    // The `rest` would take the microporous voxels, and no unlisted value would show that.
    if sheet.rows().next().is_none() && labels.has_rest() {
        return Err(Error::input(format!("{name} lists no label"))
            .fix("add a row for each microporous label, or remove `darcy`"));
    }
    let ends = [sheet.permeability_column("low")?, sheet.permeability_column("high")?];
    let mut read = vec![value, Some(porosity), Some(permeability), ends[0], ends[1], from];
    for row in sheet.rows() {
        let [low, high] =
            ends.map(|column| column.map_or(Ok(None), |column| row.permeability(column)));
        let finer = from.and_then(|column| row.text(column));
        let label = match (
            finer,
            row.number(porosity)?,
            row.permeability(permeability)?,
            low?,
            high?,
        ) {
            (Some(file), None, None, None, None) => Label::finer(load(&path.with_file_name(file))?),
            (None, Some(porosity), Some(k), low, high) if low.is_some() == high.is_some() => {
                Label::darcy(porosity, k, low.zip(high).map(Into::into))
                    .map_err(|error| row.blame(error))?
            }
            _ => {
                return Err(row.error("the row is incomplete").fix(
                    "give a porosity and a permeability, with both or neither of low and high; or `from` alone",
                ));
            }
        };
        let values = match value.filter(|&column| row.text(column).is_some()) {
            Some(column) => in_cell(row, column)?,
            None => {
                read.extend([min, max]);
                in_columns(row, min, max)?
            }
        };
        labels.add(vec![values], label).map_err(|error| row.blame(error))?;
    }
    Ok(sheet.unread(&read))
}

/// A whole number, `rest`, or a range as `118 to 140`, `118-140`, `118..140` or in YAML.
fn in_cell(row: Row, column: Column) -> Result<Values> {
    let cell = row.text(column).unwrap_or_default();
    if cell.starts_with('{') || values::is_rest(cell) {
        let yaml = Document::parse("the cell", None, cell.to_owned());
        return yaml.and_then(|yaml| values::parse(&yaml)).map_err(|error| row.blame(error));
    }
    let around = |(at, mark): (usize, &str)| {
        let end = |text: &str| match text.trim() {
            // `-3` is a number, so only dots may stand beside nothing.
            "" if mark == ".." => Some(None),
            text => text.parse().ok().filter(|end: &f64| end.is_finite()).map(Some),
        };
        end(&cell[..at]).zip(end(&cell[at + mark.len()..]))
    };
    let mut marks = ["..", "to", "–", "-"].into_iter().flat_map(|mark| cell.match_indices(mark));
    if let Some((min, max)) = marks.find_map(around) {
        return values::range(min, max).map_err(|error| row.blame(error));
    }
    let fix = "write a value like 3 or a range like 118 to 140, or use the columns min and max";
    let value = row.integer(column).map_err(|error| error.fix(fix))?.unwrap_or_default();
    let fitted = value.try_into().map_err(|_| row.error(format!("label {value} is too large")))?;
    Ok(Values::One(fitted))
}

fn in_columns(row: Row, min: Option<Column>, max: Option<Column>) -> Result<Values> {
    let [min, max] = [min, max].map(|column| column.map_or(Ok(None), |column| row.real(column)));
    match (min?, max?) {
        (None, None) => Err(row.error("the label's value is missing")),
        (min, max) => values::range(min, max).map_err(|error| row.blame(error)),
    }
}
