//! What the attributes of an HDF5 file say of a dataset's axes and voxels.

use super::super::axes::Names;
use super::super::blocks::Attributes;
use super::super::{Spacing, bytes::number};
use super::types::coding;
use hdf5_reader::{Attribute, Dataset, group::Group};
use serde::Deserialize;
use std::collections::BTreeMap;

/// Each way in which a dataset names its axes. `all` are the datasets of its file.
pub(super) fn axis_names(dataset: &Dataset, all: &BTreeMap<String, Dataset>) -> Vec<Names> {
    let labels = dataset.attribute("DIMENSION_LABELS").and_then(|it| it.read_strings()).ok();
    let ways = [
        (scale_names(dataset, all), "its dimensions"),
        (labels, "its dimension labels"),
        (axistags(dataset), "its attribute `axistags`"),
    ];
    ways.into_iter().filter_map(|(names, by)| Some(Names { names: names?, by })).collect()
}

/// As ilastik and vigra write them.
fn axistags(dataset: &Dataset) -> Option<Vec<String>> {
    #[derive(Deserialize)]
    struct Tags {
        axes: Vec<Tag>,
    }
    #[derive(Deserialize)]
    struct Tag {
        key: String,
    }
    let text = dataset.attribute("axistags").ok()?.read_string().ok()?;
    let tags: Tags = serde_json::from_str(&text).ok()?;
    Some(tags.axes.into_iter().map(|tag| tag.key).collect())
}

/// In netCDF each axis points at a dataset that bears its name.
fn scale_names(dataset: &Dataset, all: &BTreeMap<String, Dataset>) -> Option<Vec<String>> {
    let list = dataset.attribute("DIMENSION_LIST").ok()?;
    let name = |reference| {
        let target = dataset.resolve_vlen_reference_bytes(reference, 8).ok()?;
        let address = number(&target[..], 8, false).ok()?;
        all.values().find(|scale| scale.address() == address).map(Dataset::name)
    };
    let references = list.raw_data.chunks(dataset.vlen_reference_size());
    Some(references.map(|it| name(it).unwrap_or("unnamed").to_owned()).collect())
}

/// Fiji and ilastik state the edges along z, y and x in this attribute.
pub(super) fn spacing(dataset: &Dataset) -> Option<Spacing> {
    let stated = numbers(&dataset.attribute("element_size_um").ok()?)?;
    let edges: Vec<_> = stated.into_iter().rev().take(3).collect();
    // Their default is 1.
    Spacing::new(&edges, &[if edges == [1.0; 3] { "" } else { "um" }])
}

fn numbers(attribute: &Attribute) -> Option<Vec<f64>> {
    Some(coding(&attribute.datatype).ok()?.values(&attribute.raw_data))
}

impl Attributes for Group {
    fn numbers(&self, name: &str) -> Option<Vec<f64>> {
        numbers(&self.attribute(name).ok()?)
    }

    fn text(&self, name: &str) -> Option<String> {
        self.attribute(name).ok()?.read_string().ok()
    }
}
