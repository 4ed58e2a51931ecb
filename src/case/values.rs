//! The values that a label takes, as a case writes them, and the numbers that labels go by.

use super::{Label, Labels};
use crate::image::{MAX_LABELS, Values};
use crate::yaml::Yaml;
use crate::{Error, Result};

/// No image has larger values.
const LARGEST: f64 = 1e38;

pub const RANGE_KEYS: [&str; 2] = ["min", "max"];

pub(super) fn number(yaml: &Yaml) -> Result<i32> {
    Ok(yaml.integer(i32::MIN.into(), i32::MAX.into())? as i32)
}

/// A whole number, a range or `rest`.
pub(super) fn parse(yaml: &Yaml) -> Result<Values> {
    if yaml.scalar().is_some_and(is_rest) {
        return Ok(Values::Rest);
    } else if !yaml.is_map() {
        let fix = "write a value like 3, a range like `{ min: 118, max: 140 }`, or `rest`";
        return number(yaml).map(Values::One).map_err(|error| error.fix(fix));
    }
    let fields = yaml.fields(&RANGE_KEYS)?;
    let [min, max] = RANGE_KEYS.map(|key| fields.read(key, |end| end.number(-LARGEST, LARGEST)));
    range(min?, max?).map_err(|error| yaml.blame(error))
}

pub(super) fn is_rest(text: &str) -> bool {
    text.trim().eq_ignore_ascii_case("rest")
}

pub(super) fn range(min: Option<f64>, max: Option<f64>) -> Result<Values> {
    match (min, max) {
        (None, None) => Err(Error::input("the range has no end").fix("give `min`, `max` or both")),
        (Some(min), Some(max)) if min > max => {
            Err(Error::input(format!("the range from {min} to {max} is empty"))
                .fix("give the lower end as `min`"))
        }
        _ => Ok(Values::Range { min, max }),
    }
}

pub(super) fn overlap(a: Values, b: Values) -> Error {
    let once = "list each value once, as pore, solid, darcy or outside";
    match (a, b) {
        (Values::One(value), Values::One(_)) => {
            Error::input(format!("label {value} is listed twice")).fix(once)
        }
        (Values::Rest, _) => Error::input("two labels take the `rest`").fix(once),
        _ => {
            let ([a_min, a_max], [b_min, b_max]) =
                (a.ends().unwrap_or_default(), b.ends().unwrap_or_default());
            let [min, max] = [a_min.max(b_min), a_max.min(b_max)];
            let shared = match [min, max].map(|end| end.is_finite().then_some(end)) {
                _ if min == max => format!("the value {min}"),
                [min, max] => format!("the values {}", Values::Range { min, max }),
            };
            Error::input(format!("`{a}` and `{b}` overlap: both take {shared}"))
                .fix("two ranges may share only an end, which goes to the lower; `rest` takes all that is not listed")
        }
    }
}

/// The labels of a case as they are read.
#[derive(Default)]
pub(super) struct Listed {
    labels: Vec<Label>,
    /// All their values, from the lowest, after any `rest`.
    taken: Vec<Values>,
}

impl Listed {
    pub fn is_empty(&self) -> bool {
        self.labels.is_empty()
    }

    pub fn add(&mut self, values: Vec<Values>, label: Label) -> Result<()> {
        for &new in &values {
            let place = self.taken.partition_point(|taken| taken.ends() < new.ends());
            let mut neighbours = self.taken.iter().skip(place.saturating_sub(1)).take(2);
            if let Some(&taken) = neighbours.find(|taken| taken.overlaps(new)) {
                return Err(overlap(taken, new));
            }
            self.taken.insert(place, new);
        }
        self.labels.push(Label { values, ..label });
        Ok(())
    }

    /// Numbers them. A single value is its own number. A range takes the first whole number from
    /// its lower end, or else the last up to its upper end, and moves on if that is taken.
    pub fn finish(mut self) -> Result<Labels> {
        // One is kept for what a cylinder masks.
        if self.labels.len() >= MAX_LABELS {
            self.merge_alike();
        }
        if self.labels.len() > MAX_LABELS {
            return Err(too_many());
        }
        let first_unlisted = self.first_unlisted();
        let wanted = |label: &Label| match label.values[0] {
            Values::One(value) => value,
            Values::Range { min: Some(min), .. } => min.ceil() as i32,
            Values::Range { max, .. } => max.unwrap_or(0.0).floor() as i32,
            Values::Rest => first_unlisted,
        };
        let is_single = |label: &Label| matches!(label.values[0], Values::One(_));
        let (singles, mut others): (Vec<_>, Vec<_>) = self.labels.into_iter().partition(is_single);
        let start = |label: &Label| label.values[0].ends().map_or(f64::INFINITY, |[min, _]| min);
        others.sort_by(|a, b| start(a).total_cmp(&start(b)));
        let mut labels = Labels::new();
        for label in singles.into_iter().chain(others) {
            labels.insert(free_from(&labels, wanted(&label)), label);
        }
        Ok(labels)
    }

    /// Makes one label of all pore values, one of all solid ones and one of those outside, unless
    /// all are single and fit as they are.
    fn merge_alike(&mut self) {
        let is_plain = self.taken.iter().all(|values| matches!(values, Values::One(_)));
        if is_plain && self.taken.len() == MAX_LABELS {
            return;
        }
        for label in std::mem::take(&mut self.labels) {
            let is_alike = |it: &&mut Label| (it.phase, it.outside) == (label.phase, label.outside);
            match self.labels.iter_mut().find(is_alike).filter(|_| !label.is_darcy()) {
                Some(alike) => alike.values.extend(label.values),
                None => self.labels.push(label),
            }
        }
    }

    /// The first whole number from 0 that only the `rest` takes, or 0 if there is none.
    fn first_unlisted(&self) -> i32 {
        let mut first = 0.0;
        for [min, max] in self.taken.iter().filter_map(|values| values.ends()) {
            if (min..=max).contains(&first) {
                first = max.floor() + 1.0;
            }
        }
        if first.is_finite() { first as i32 } else { 0 }
    }
}

/// The first number from `first` on that no label has.
pub(super) fn free_from(labels: &Labels, first: i32) -> i32 {
    (first..=i32::MAX).chain(0..).find(|number| !labels.contains_key(number)).unwrap_or(first)
}

pub(super) fn too_many() -> Error {
    Error::input(format!("a case has at most {MAX_LABELS} labels"))
        .fix("give Darcy labels of like permeability one range of values")
}
