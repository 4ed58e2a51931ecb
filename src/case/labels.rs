//! The `labels` of a case: which values are pore, solid and microporous, or outside the rock.

use super::label::{Label, Labels, Load};
use super::numbering::Listed;
use super::{sheet, values};
use crate::Result;
use crate::flow::Phase;
use crate::note::CaseNote;
use crate::yaml::Yaml;

pub(super) fn parse(yaml: &Yaml, load: Load, notes: &mut Vec<CaseNote>) -> Result<Labels> {
    let fields = yaml.fields(&["pore", "solid", "darcy", "outside", "fractions"])?;
    let mut labels = Listed::default();
    for (key, phase) in [("pore", Phase::Pore), ("solid", Phase::Solid)] {
        for item in fields.get(key).map(Yaml::one_or_many).unwrap_or_default() {
            labels
                .add(vec![values::parse(&item)?], Label::new(phase))
                .map_err(|e| item.blame(e))?;
        }
    }
    match fields.get("darcy") {
        Some(file) if file.scalar().is_some() => {
            notes.extend(
                sheet::read(&file.path()?, &mut labels, load).map_err(|error| file.blame(error))?,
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
        labels.add(vec![values::parse(&item)?], Label::outside()).map_err(|error| {
            item.blame(
                error.fix(
                    "list it once; if the rock has this value too, mask the plug with `cylinder`",
                ),
            )
        })?;
    }
    let mut labels = labels.finish().map_err(|error| yaml.blame(error))?;
    if let Some(fractions) = fields.get("fractions") {
        for (key, share) in fractions.entries()? {
            let label = labels.get_mut(&values::number(&key)?).filter(|label| !label.outside);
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

fn from_yaml(yaml: &Yaml, labels: &mut Listed, load: Load) -> Result<()> {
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
    let values = place.one_or_many().iter().map(values::parse).collect::<Result<Vec<_>>>()?;
    if values.is_empty() {
        return Err(place.error("the list is empty").fix("give at least one value"));
    }
    labels.add(values, label).map_err(|error| place.blame(error))
}
