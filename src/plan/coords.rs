//! The dimensions that steps fan out over, and matching points that lie in different ones.

use serde_json::Value;
use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Dim {
    Case,
    Subvolume,
    Part,
    Axis,
    Sweep(String),
}

impl Dim {
    pub const FIXED: [&str; 4] = ["case", "subvolume", "part", "axis"];

    pub fn name(&self) -> &str {
        match self {
            Self::Case => "case",
            Self::Subvolume => "subvolume",
            Self::Part => "part",
            Self::Axis => "axis",
            Self::Sweep(name) => name,
        }
    }

    pub fn named(name: &str) -> Self {
        match name {
            "case" => Self::Case,
            "subvolume" => Self::Subvolume,
            "part" => Self::Part,
            "axis" => Self::Axis,
            sweep => Self::Sweep(sweep.to_owned()),
        }
    }
}

/// A value in each of some dimensions.
pub type Coords = BTreeMap<Dim, Rc<str>>;

/// A swept value as names and tables show it.
pub fn label(value: &Value) -> Rc<str> {
    match value {
        Value::String(text) => text.as_str().into(),
        other => other.to_string().trim_end_matches(".0").into(),
    }
}

/// Finds the points that agree with another wherever both have a dimension.
pub struct Lookup<'a> {
    /// The points, by which dimensions they have.
    shapes: BTreeMap<Vec<&'a Dim>, Shape<'a>>,
}

#[derive(Default)]
struct Shape<'a> {
    points: Vec<(usize, &'a Coords)>,
    /// For each set of dimensions asked about so far, the points by their values there.
    indices: HashMap<Vec<&'a Dim>, Index>,
}

type Index = HashMap<Vec<Rc<str>>, Vec<usize>>;

impl<'a> Lookup<'a> {
    pub fn new(points: impl Iterator<Item = &'a Coords>) -> Self {
        let mut shapes = BTreeMap::<_, Shape>::new();
        for (i, point) in points.enumerate() {
            shapes.entry(point.keys().collect()).or_default().points.push((i, point));
        }
        Self { shapes }
    }

    /// The positions of the points that agree with `other`, in rising order.
    pub fn matches(&mut self, other: &Coords) -> Vec<usize> {
        let mut found = Vec::new();
        for (dims, shape) in &mut self.shapes {
            let shared: Vec<_> =
                dims.iter().copied().filter(|dim| other.contains_key(dim)).collect();
            let values = |point: &Coords| {
                shared.iter().map(|dim| Rc::clone(&point[dim])).collect::<Vec<_>>()
            };
            let index = shape.indices.entry(shared.clone()).or_insert_with(|| {
                let mut index = Index::new();
                for (i, point) in &shape.points {
                    index.entry(values(point)).or_default().push(*i);
                }
                index
            });
            found.extend(index.get(&values(other)).into_iter().flatten());
        }
        found.sort_unstable();
        found
    }
}
