//! The `labels` of a case: which values are pore, solid and microporous, or outside the rock.

use super::Case;
use crate::flow::Phase;
use crate::note::CaseNote;
use crate::text::{self, Sheet};
use crate::units::Permeability;
use crate::yaml::Yaml;
use crate::{Error, Result};
use std::collections::BTreeMap;
use std::path::Path;
use std::rc::Rc;

const MAX_LABELS: usize = 256;

/// By value in the image. A cropped image holds each label's rank in this order.
pub type Labels = BTreeMap<i32, Label>;

/// Reads the case of a finer scan.
type Load<'a> = &'a mut dyn FnMut(&Path) -> Result<Rc<Case>>;

pub struct Label {
    /// Holds zeros where `finer` supplies the values.
    pub phase: Phase,
    /// What the permeability might be at least and at most.
    pub range: Option<[Permeability; 2]>,
    /// A scan of this label's microporosity.
    pub finer: Option<Rc<Case>>,
    /// The share of the image that it is expected to have.
    pub fraction: Option<f64>,
    /// Whether it surrounds a plug. It is then solid to the solvers, and no part of the rock.
    pub outside: bool,
}

impl Label {
    pub const KEYS: [&str; 5] = ["value", "porosity", "permeability", "range", "from"];

    pub(super) fn new(phase: Phase) -> Self {
        Self { phase, range: None, finer: None, fraction: None, outside: false }
    }

    pub(super) fn outside() -> Self {
        Self { outside: true, ..Self::new(Phase::Solid) }
    }

    pub(super) fn darcy(
        porosity: f64,
        permeability: Permeability,
        range: Option<[Permeability; 2]>,
    ) -> Result<Self> {
        if porosity > 1.0 {
            return Err(Error::input(format!("the porosity {porosity} is above 1"))
                .fix("give a fraction, not a percentage"));
        }
        if range.is_some_and(|[low, high]| {
            low.millidarcy() == 0.0 || low > permeability || high < permeability
        }) {
            return Err(Error::input("the range must lie above zero and hold the permeability")
                .fix("give the low end first"));
        }
        Ok(Self { range, ..Self::new(Phase::Darcy { porosity, permeability }) })
    }

    fn finer(case: Rc<Case>) -> Self {
        let phase = Phase::Darcy { porosity: 0.0, permeability: Permeability::default() };
        Self { finer: Some(case), ..Self::new(phase) }
    }
}

pub(super) fn value(yaml: &Yaml) -> Result<i64> {
    yaml.integer(i32::MIN.into(), i32::MAX.into())
}

pub(super) fn insert(labels: &mut Labels, value: i64, label: Label) -> Result<()> {
    let fitted =
        i32::try_from(value).map_err(|_| Error::input(format!("label {value} is too large")))?;
    if labels.insert(fitted, label).is_some() {
        return Err(Error::input(format!("label {value} is listed twice"))
            .fix("list each value once, as pore, solid, darcy or outside"));
    }
    if labels.len() > MAX_LABELS {
        return Err(Error::input(format!("a case has at most {MAX_LABELS} labels"))
            .fix("segment the image into fewer"));
    }
    Ok(())
}

pub(super) fn parse(yaml: &Yaml, load: Load, notes: &mut Vec<CaseNote>) -> Result<Labels> {
    let fields = yaml.fields(&["pore", "solid", "darcy", "outside", "fractions"])?;
    let mut labels = Labels::new();
    for (key, phase) in [("pore", Phase::Pore), ("solid", Phase::Solid)] {
        for item in fields.get(key).map(Yaml::one_or_many).unwrap_or_default() {
            insert(&mut labels, value(&item)?, Label::new(phase)).map_err(|e| item.blame(e))?;
        }
    }
    match fields.get("darcy") {
        Some(file) if file.scalar().is_some() => {
            notes.extend(
                from_csv(&file.path()?, &mut labels, load).map_err(|error| file.blame(error))?,
            );
        }
        Some(list) => {
            for item in list.list()? {
                from_yaml(&item, &mut labels, load)?;
            }
        }
        None => {}
    }
    if labels.is_empty() {
        return Err(yaml.error("no label of the rock is listed").fix("add `pore:` and `solid:`"));
    }
    for item in fields.get("outside").map(Yaml::one_or_many).unwrap_or_default() {
        insert(&mut labels, value(&item)?, Label::outside()).map_err(|error| {
            item.blame(
                error.fix(
                    "list it once; if the rock has this value too, mask the plug with `cylinder`",
                ),
            )
        })?;
    }
    if let Some(fractions) = fields.get("fractions") {
        for (key, share) in fractions.entries()? {
            let label = labels.get_mut(&(value(&key)? as i32)).filter(|label| !label.outside);
            label.ok_or_else(|| key.error("the rock has no such label"))?.fraction =
                Some(share.number(0.0, 1.0)?);
        }
        let total: Option<f64> =
            labels.values().filter(|label| !label.outside).map(|label| label.fraction).sum();
        if total.is_none_or(|total| (total - 1.0).abs() > 0.02) {
            return Err(
                fractions.error("the fractions must cover every label of the rock and add up to 1")
            );
        }
    }
    Ok(labels)
}

fn from_yaml(yaml: &Yaml, labels: &mut Labels, load: Load) -> Result<()> {
    let fields = yaml.fields(&Label::KEYS)?;
    let label = if let Some(file) = fields.get("from") {
        if let Some(other) =
            ["porosity", "permeability", "range"].iter().find_map(|key| fields.get(key))
        {
            return Err(other
                .error("this label takes its values `from` a case")
                .fix("remove one of the two"));
        }
        Label::finer(load(&file.path()?).map_err(|error| file.blame(error))?)
    } else {
        let range = fields.read("range", |range| match range.list()?.as_slice() {
            [low, high] => Ok([low.parse()?, high.parse()?]),
            _ => Err(range.error("a range has two ends").fix("write it like `[5 mD, 20 mD]`")),
        })?;
        let porosity = fields.need("porosity")?.number(0.0, 1.0)?;
        Label::darcy(porosity, fields.need("permeability")?.parse()?, range)
            .map_err(|e| yaml.blame(e))?
    };
    let place = fields.need("value")?;
    insert(labels, value(place)?, label).map_err(|error| place.blame(error))
}

/// Gives a warning of any columns that were not used.
fn from_csv(path: &Path, labels: &mut Labels, load: Load) -> Result<Option<CaseNote>> {
    let text = text::read(path, text::MAX_SHEET_BYTES)?;
    let sheet =
        Sheet::parse(&path.display().to_string(), &text, &["value", "porosity", "permeability"])?;
    let (Some(value), Some(porosity), Some(permeability)) = (
        sheet.column("value"),
        sheet.column("porosity"),
        sheet.permeability_column("permeability")?,
    ) else {
        return Err(Error::input(format!("{} lacks a column", path.display()))
            .fix("name the columns value, porosity and permeability_mD"));
    };
    let ends = [sheet.permeability_column("low")?, sheet.permeability_column("high")?];
    let from = sheet.column("from");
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
        let value = row.integer(value)?.ok_or_else(|| row.error("the label's value is missing"))?;
        insert(labels, value, label).map_err(|error| row.blame(error))?;
    }
    Ok(sheet.unread(&[Some(value), Some(porosity), Some(permeability), ends[0], ends[1], from]))
}
