//! Collects the labels of a case as they are read, and gives each the number that it goes by.

use super::{Label, Labels, values::overlap};
use crate::image::{MAX_LABELS, Values};
use crate::{Error, Result};

/// Labels that have no numbers yet.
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

    pub fn has_rest(&self) -> bool {
        self.taken.first() == Some(&Values::Rest)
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
        // Merging starts one short of the limit, to leave a label for what a cylinder masks.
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
