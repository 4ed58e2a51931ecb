//! DNS permeabilities that a case gives, so that they need not be computed.

use super::{Rules, WHOLE};
use crate::note::{CaseNote, RowName};
use crate::settings::Settings;
use crate::text::{self, Sheet};
use crate::units::{Axis, Permeability};
use crate::yaml::{Fields, Yaml, is_respelling, near_miss};
use crate::{Error, Result};
use std::collections::{HashMap, HashSet};
use std::path::Path;

#[derive(Default)]
pub struct GivenDns {
    values: HashMap<Simulation, Permeability>,
    /// What a value that names no axis is for: the case's own axis, if it has just one. A run
    /// along another axis must not use it.
    axis: Option<Axis>,
}

/// What a given value is the result of.
#[derive(PartialEq, Eq, Hash)]
struct Simulation {
    volume: String,
    axis: Axis,
    /// Whether it takes in the whole rock, and not the pores alone.
    full: bool,
}

impl GivenDns {
    pub fn get(&self, volume: &str, axis: Axis, full: bool) -> Option<Permeability> {
        self.values.get(&Simulation { volume: volume.to_owned(), axis, full }).copied()
    }

    pub(super) fn parse(
        case: &Fields,
        name: &str,
        rules: &Rules,
        settings: &Settings,
        notes: &mut Vec<CaseNote>,
    ) -> Result<Self> {
        let axis = match settings.get("axis").map(|given| given.yaml.one_or_many()).as_deref() {
            None => Some(Axis::X),
            Some([axis]) => Some(axis.parse()?),
            Some(_) => None,
        };
        let mut given = Self { axis, ..Self::default() };
        given.add_fields(WHOLE, case)?;
        for (volume, yaml) in rules.by_hand() {
            given.add_fields(volume, &yaml.fields(&Rules::KEYS)?)?;
        }
        if let Some(file) = case.get("dns_values") {
            notes.extend(
                given.add_csv(&file.path()?, name, rules).map_err(|error| file.blame(error))?,
            );
        }
        Ok(given)
    }

    fn add(&mut self, volume: &str, axis: Option<Axis>, full: bool, k: Permeability) -> Result<()> {
        let axis = axis.or(self.axis).ok_or_else(|| {
            Error::input("the case has several axes, and this DNS value names none")
                .fix("write `{ x: 150 mD, y: 120 mD }`, or add an `axis` column to the CSV file")
        })?;
        match self.values.insert(Simulation { volume: volume.to_owned(), axis, full }, k) {
            None => Ok(()),
            Some(_) => {
                Err(Error::input(format!("`{volume}` has two DNS values along {axis}"))
                    .fix("keep one"))
            }
        }
    }

    fn add_fields(&mut self, volume: &str, fields: &Fields) -> Result<()> {
        for (key, full) in [("dns_macro", false), ("dns", true)] {
            let mut add =
                |axis, k: &Yaml| self.add(volume, axis, full, k.parse()?).map_err(|e| k.blame(e));
            match fields.get(key) {
                Some(map) if map.is_map() => {
                    map.entries()?.iter().try_for_each(|(axis, k)| add(Some(axis.parse()?), k))?;
                }
                Some(k) => add(None, k)?,
                None => {}
            }
        }
        Ok(())
    }

    /// The columns are those of `results.csv`, so one run's results can feed the next. Gives
    /// notes on any that were not used, and of rows that look meant for this case.
    fn add_csv(&mut self, path: &Path, case: &str, rules: &Rules) -> Result<Vec<CaseNote>> {
        let text = text::read(path, text::MAX_SHEET_BYTES)?;
        let sheet = Sheet::parse(&path.display().to_string(), &text, &["volume"])?;
        let macro_dns =
            sheet.permeability_column("k_macro_dns")?.or(sheet.permeability_column("dns_macro")?);
        let full_dns = sheet.permeability_column("k_dns")?.or(sheet.permeability_column("dns")?);
        let [cases, volumes, axes] = ["case", "volume", "axis"].map(|name| sheet.column(name));
        let (before, mut known) = (self.values.len(), rules.names());
        known.push(WHOLE.to_owned());
        let names: HashSet<_> = known.iter().map(String::as_str).collect();
        let mut missed = Vec::new();
        for row in sheet.rows() {
            let cell = |column: Option<_>| column.and_then(|column| row.text(column));
            if let Some(name) = cell(cases).filter(|it| it.to_lowercase() != case.to_lowercase()) {
                if is_respelling(name, case) {
                    let volume = cell(volumes).unwrap_or_default().to_owned();
                    missed.push(RowName { case: name.to_owned(), volume });
                }
                continue;
            }
            let volume = cell(volumes).unwrap_or_default();
            if !names.contains(volume) {
                let error = row.error(format!("the case has no volume `{volume}`"));
                return Err(error.fix(near_miss(volume, known.iter().map(String::as_str))));
            }
            let axis = cell(axes).map(str::parse).transpose().map_err(|error| row.blame(error))?;
            for (column, full) in [(macro_dns, false), (full_dns, true)] {
                if let Some(k) = column.map_or(Ok(None), |column| row.permeability(column))? {
                    self.add(volume, axis, full, k).map_err(|error| row.blame(error))?;
                }
            }
        }
        let missed = (!missed.is_empty()).then(|| CaseNote::RowsPassedOver {
            file: path.file_name().unwrap_or_default().display().to_string(),
            rows: missed,
            case: case.to_owned(),
        });
        if self.values.len() == before {
            let columns = "give the columns volume and k_macro_dns_mD or k_dns_mD; case and axis are optional";
            return Err(Error::input(format!("{} has no DNS value for `{case}`", path.display()))
                .fix(missed.map_or(columns.into(), |note| note.to_string())));
        }
        Ok(missed
            .into_iter()
            .chain(sheet.unread(&[cases, volumes, axes, macro_dns, full_dns]))
            .collect())
    }
}
