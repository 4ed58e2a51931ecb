//! `measured`: values quoted from a CSV file, such as a paper's table.

use crate::case::MEAN;
use crate::engine::{Action, Fact, Facts, Job, Output};
use crate::note::CaseNote;
use crate::plan::{Builder, Dim, Draft, Item, Kind, Op, Place, Plan, Role, params};
use crate::text::{self, Row, Sheet};
use crate::units::{Axis, Permeability};
use crate::yaml::{Yaml, is_respelling};
use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::collections::HashSet;
use std::rc::Rc;

/// The files that the built-in workflows name, which copies of those find too.
const BUILT_IN: [(&str, &str); 2] = [
    ("../cases/paper-subsamples.csv", include_str!("../../../cases/paper-subsamples.csv")),
    ("../cases/paper-cores.csv", include_str!("../../../cases/paper-cores.csv")),
];

/// The columns that say what a row is about. A table may leave out the last.
const KEYS: [&str; 3] = ["case", "volume", "axis"];

/// The `column`, in mD.
const K: Fact<Permeability> = Fact::named("k_mD");

pub static OP: Op = Op {
    gives: &[Kind::Permeability, Kind::MacroModel, Kind::Reference],
    ..Op::new::<Params, Quote>(
        "Quotes each row of a CSV file, or the row that matches each result of `beside`",
    )
};

params! {
    struct Params {
        beside: Option<Rc<Item>> = optional(Kind::Any),
        /// A CSV file with the columns case and volume
        file: Option<NamedSheet> = structure(|yaml| Ok(Some(NamedSheet { sheet: sheet(yaml)?, file: yaml.clone() }))),
        /// The permeability that later steps get, without its unit
        column: Option<Yaml> = structure(|yaml| yaml.text().map(|_| Some(yaml.clone()))),
    }
}

struct NamedSheet {
    sheet: Sheet,
    /// Where the workflow names it.
    file: Yaml,
}

/// Its facts are its fields.
#[derive(Serialize, Deserialize)]
struct Quote(Facts);

impl Action for Quote {
    const NAME: &str = "measured";
    const VERSION: u32 = 1;
    type Facts = Facts;

    fn run(self, _: &Job) -> Result<Output> {
        Ok(Output::new(self.0))
    }
}

fn sheet(yaml: &Yaml) -> Result<Sheet> {
    let name = yaml.text()?;
    let exists = yaml.path()?.exists();
    let built_in =
        BUILT_IN.iter().find(|(path, _)| *path == name && !(yaml.is_from_file() && exists));
    let text = match built_in {
        Some((_, text)) => Ok((*text).to_owned()),
        None => text::read(&yaml.path()?, text::MAX_SHEET_BYTES),
    };
    text.and_then(|text| Sheet::parse(name, &text, &["case", "volume"]))
        .map_err(|error| yaml.blame(error))
}

impl Plan for Params {
    fn plan(self, draft: Draft, builder: &mut Builder) -> Result<()> {
        let missing = || Error::input("`file` is missing").fix("add `file:`");
        let NamedSheet { sheet, file } = self.file.ok_or_else(missing)?;
        let beside = self.beside.as_deref();
        // A real case is matched only if it says which published rock it is.
        let wanted_case = beside.and_then(|item| match &item.case {
            Some(case) => case.published.as_deref(),
            None => item.coords.get(&Dim::Case).map(|name| &**name),
        });
        if beside.is_some() && wanted_case.is_none() {
            return Ok(());
        }
        if sheet.rows().next().is_none() {
            return Err(file.error("this table has no rows").fix("add some below its header"));
        }
        let column = self.column.map(|yaml| {
            let column = sheet.permeability_column(yaml.text()?.trim_end_matches("_mD"))?;
            column.ok_or_else(|| yaml.unknown("column", sheet.headers().iter().map(String::as_str)))
        });
        let (column, mut seen) = (column.transpose()?, HashSet::new());
        let (first, mut spellings) = (builder.next(), Spellings::default());
        spellings.known.extend(wanted_case);
        for row in sheet.rows() {
            let key = RowKey::read(&sheet, &row)?;
            if !seen.insert(key) {
                return Err(row.error(KEY_FAULT));
            }
            spellings.check(key.case, beside.is_none());
            let mut draft = match beside {
                None if key.volume == MEAN => continue,
                None => draft.branch(Dim::Case, key.case).branch(Dim::Subvolume, key.volume),
                Some(item) if wanted_case == Some(key.case) && key.is_of(item, &sheet) => {
                    draft.clone()
                }
                Some(_) => continue,
            };
            if let Some(axis) = key.axis.map(|axis| Rc::<str>::from(axis.to_string())) {
                if draft.item.coords.get(&Dim::Axis).is_some_and(|own| *own != axis) {
                    continue;
                }
                draft.item.coords.insert(Dim::Axis, axis);
            }
            let mut facts = numbers(&sheet, &row)?;
            if let Some(column) = column {
                match row.permeability(column)? {
                    Some(k) => facts.insert(K.0.into(), k.millidarcy().into()),
                    None if beside.is_some() => continue,
                    // To pass over it would leave a mean or a pool one value short.
                    None => return Err(row.error("the permeability is missing").fix("fill it in")),
                };
                draft.item.gives_k(K, Role::Other);
            }
            let length = sheet.column("length").map(|column| row.number(column)).transpose()?;
            draft.item.site.length = length.flatten().filter(|&length| length > 0.0);
            builder.add(draft, Quote(facts))?;
        }
        let node = beside.map_or((builder.next() > first).then_some(first), |item| item.node);
        if let Some((node, [name, other])) = node.zip(spellings.alike) {
            let [file, name, other] = [file.text()?, name, other].map(String::from);
            builder.note(node, CaseNote::RockSpeltTwice { file, name, other });
        }
        Ok(())
    }
}

/// What a row is about.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct RowKey<'a> {
    case: &'a str,
    volume: &'a str,
    axis: Option<Axis>,
}

const KEY_FAULT: &str = "each row needs a case and a volume, and no two the same";

impl<'a> RowKey<'a> {
    fn read(sheet: &Sheet, row: &Row<'a>) -> Result<Self> {
        let [case, volume, axis] = KEYS.map(|name| cell(sheet, row, name));
        let axis = axis.map(str::parse::<Axis>).transpose().map_err(|error| row.blame(error))?;
        let (case, volume) = case.zip(volume).ok_or_else(|| row.error(KEY_FAULT))?;
        Ok(Self { case, volume, axis })
    }

    /// Whether it names the volume of a result. The first of three parts is not the first of two.
    fn is_of(self, item: &Item, sheet: &Sheet) -> bool {
        let is_part = |volume: &str| volume.starts_with("part-");
        let is_own_part = |row: &Row| {
            cell(sheet, row, "case") == Some(self.case)
                && cell(sheet, row, "volume").is_some_and(is_part)
        };
        item.site.volume.as_deref() == Some(self.volume)
            && (!is_part(self.volume) || is_one_of(item, sheet.rows().filter(is_own_part).count()))
    }
}

/// Finds two names of rocks that look like one.
#[derive(Default)]
struct Spellings<'a> {
    known: Vec<&'a str>,
    /// The first such name, and the known one that it resembles.
    alike: Option<[&'a str; 2]>,
}

impl<'a> Spellings<'a> {
    /// Every pair of names is compared, so a very long table is checked only in part.
    const MOST: usize = 100;

    fn check(&mut self, name: &'a str, remember: bool) {
        if self.known.contains(&name) {
            return;
        }
        let other = self.known.iter().find(|known| is_respelling(known, name));
        self.alike = self.alike.or(other.map(|&other| [name, other]));
        if remember && self.known.len() < Self::MOST {
            self.known.push(name);
        }
    }
}

/// Every cell except the keys, named by its header in lower case. `mD` keeps its capital.
fn numbers(sheet: &Sheet, row: &Row) -> Result<Facts> {
    let mut facts = Facts::new();
    for header in sheet.headers().iter().filter(|h| !KEYS.contains(&&*h.to_lowercase())) {
        if let Some(column) = sheet.column(header) {
            let value = row.number(column).map_or_else(|_| row.text(column).into(), Value::from);
            facts.insert(header.to_lowercase().replace(' ', "_").replace("_md", "_mD"), value);
        }
    }
    Ok(facts)
}

fn cell<'a>(sheet: &Sheet, row: &Row<'a>, name: &str) -> Option<&'a str> {
    row.text(sheet.column(name)?)
}

/// Whether a part is as long as one of `count` would be.
fn is_one_of(part: &Item, count: usize) -> bool {
    let scan = part.case.as_ref().and_then(|case| case.scan.as_ref());
    scan.zip(part.site.place).is_none_or(|(scan, Place { region, flow: axis })| {
        let whole = scan.plug.outline.get().map_or(scan.size, |it| it.whole(scan.size, axis).size);
        let [whole, own] = [whole, region.size].map(|size| size.0[axis as usize]);
        (whole / count..=whole.div_ceil(count)).contains(&own)
    })
}
