//! Which values of an image each label takes: single ones, ranges, or all the rest.

use super::Sample;
use serde::{Deserialize, Serialize};
use std::fmt;

/// A cut has one byte for each voxel.
pub(crate) const MAX_LABELS: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Values {
    One(i32),
    /// Both ends belong to it, except a lower end that another range reaches up to.
    Range {
        min: Option<f64>,
        max: Option<f64>,
    },
    /// All that no other label takes.
    Rest,
}

impl Values {
    /// The least and the greatest, which may be infinite. `None` for the rest.
    pub fn ends(self) -> Option<[f64; 2]> {
        match self {
            Self::One(value) => Some([value.into(); 2]),
            Self::Range { min, max } => {
                Some([min.unwrap_or(f64::NEG_INFINITY), max.unwrap_or(f64::INFINITY)])
            }
            Self::Rest => None,
        }
    }

    /// Whether both claim a value, beyond an end that the lower one takes.
    pub fn overlaps(self, other: Self) -> bool {
        let (Some(a), Some(b)) = (self.ends(), other.ends()) else { return self == other };
        let ([_, lower_max], [upper_min, upper_max]) = if a <= b { (a, b) } else { (b, a) };
        upper_min < lower_max || upper_max <= lower_max
    }

    /// An end that leaves no value of the `sample` outside, as `min: 0` often does, is no threshold
    /// and stays.
    fn shifted(self, shift: f64, sample: Sample) -> Self {
        let [lowest, highest] = sample.limits().unwrap_or([f64::NEG_INFINITY, f64::INFINITY]);
        // In decimal, so that 0.1 and 0.2 make 0.3.
        let moved = |end: f64| format!("{:.12e}", end + shift).parse().unwrap_or(end + shift);
        match self {
            Self::Range { min, max } if shift != 0.0 => Self::Range {
                min: min.map(|min| if min > lowest { moved(min) } else { min }),
                max: max.map(|max| if max < highest { moved(max) } else { max }),
            },
            other => other,
        }
    }
}

impl fmt::Display for Values {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::One(value) => value.fmt(f),
            Self::Range { min: Some(min), max: Some(max) } => write!(f, "{min} to {max}"),
            Self::Range { min: Some(min), max: None } => write!(f, "from {min}"),
            Self::Range { min: None, max: Some(max) } => write!(f, "up to {max}"),
            Self::Range { min: None, max: None } => f.write_str("all values"),
            Self::Rest => f.write_str("the rest"),
        }
    }
}

/// The values of each label, by its rank. None overlap.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Classes(pub Vec<Vec<Values>>);

impl Classes {
    /// A label for each value.
    pub fn listed(values: &[i32]) -> Self {
        Self(values.iter().map(|&value| vec![Values::One(value)]).collect())
    }

    fn all(&self) -> impl Iterator<Item = Values> {
        self.0.iter().flatten().copied()
    }

    /// Whether no label has more than a single value.
    pub fn is_plain(&self) -> bool {
        self.0.iter().all(|values| matches!(values[..], [] | [Values::One(_)]))
    }

    /// Whether any range has an end that a shift would move.
    pub fn has_threshold(&self, sample: Sample) -> bool {
        self.all().any(|values| values.shifted(1.0, sample) != values)
    }

    /// With `shift` added to every stated end of a range, but for those at the limits of `sample`.
    pub fn shifted(&self, shift: f64, sample: Sample) -> Self {
        let shifted =
            |values: &Vec<Values>| values.iter().map(|it| it.shifted(shift, sample)).collect();
        Self(self.0.iter().map(shifted).collect())
    }

    /// Whether the rest lies next to ranges in more than one place. A shift then gives it values on
    /// one side of a range that it takes from it on the other, which no change of threshold does.
    pub fn splits_the_rest(&self, sample: Sample) -> bool {
        let claims = self.sorted();
        // `None` stands for what lies before the first claim, and after the last.
        let below = std::iter::once(None).chain(claims.iter().map(Some));
        let above = claims.iter().map(Some).chain([None]);
        let gaps = below.zip(above).filter(|&(below, above)| {
            let from = below.map_or(f64::NEG_INFINITY, |claim| claim.ends[1]);
            let to = above.map_or(f64::INFINITY, |claim| claim.ends[0]);
            let holds_a_value = match sample.limits() {
                Some([lowest, highest]) => {
                    lowest.max(from.floor() + 1.0) <= highest.min(to.ceil() - 1.0)
                }
                None => from < to,
            };
            let is_range = |claim: &Claim| matches!(claim.values, Values::Range { .. });
            holds_a_value && (below.is_some_and(is_range) || above.is_some_and(is_range))
        });
        self.all().any(|values| values == Values::Rest) && gaps.count() > 1
    }

    /// Two that overlap, if any do.
    pub fn overlap(&self) -> Option<[Values; 2]> {
        let sorted = self.sorted();
        let mut neighbours = sorted.windows(2).map(|pair| [pair[0].values, pair[1].values]);
        neighbours.find(|[lower, upper]| lower.overlaps(*upper))
    }

    /// With the labels gathered in groups, which `group` gives by rank. Values that no label takes
    /// go to the group `unlisted`.
    pub fn grouped(&self, group: impl Fn(usize) -> u8, unlisted: u8) -> Self {
        let mut groups = vec![Vec::new(); usize::from(unlisted) + 1];
        for (rank, values) in self.0.iter().enumerate() {
            let group = usize::from(group(rank));
            groups.resize(groups.len().max(group + 1), Vec::new());
            groups[group].extend(values);
        }
        if self.all().all(|values| values != Values::Rest) {
            groups[usize::from(unlisted)].push(Values::Rest);
        }
        Self(groups)
    }

    /// All but the rest, from the lowest.
    fn sorted(&self) -> Vec<Claim> {
        let mut claims = Vec::new();
        for (rank, label) in (0..=u8::MAX).zip(&self.0) {
            let claim = |&values: &Values| Some(Claim { ends: values.ends()?, values, rank });
            claims.extend(label.iter().filter_map(claim));
        }
        claims
            .sort_by(|a, b| a.ends[0].total_cmp(&b.ends[0]).then(a.ends[1].total_cmp(&b.ends[1])));
        claims
    }

    /// Cuts the whole line of numbers into pieces. `round` is applied to the ends of ranges.
    pub fn scale(&self, round: impl Fn(f64) -> f64) -> Scale {
        let rest = (0..=u8::MAX).zip(&self.0).find(|(_, it)| it.contains(&Values::Rest));
        let rest = rest.map(|(rank, _)| rank);
        let (mut pieces, mut next) = (Vec::new(), f64::NEG_INFINITY);
        for Claim { ends, values, rank } in self.sorted() {
            let [min, max] = if let Values::One(_) = values { ends } else { ends.map(&round) };
            if next < min {
                pieces.push(Piece { min: next, max: min.next_down(), rank: rest });
            }
            pieces.push(Piece { min: min.max(next), max, rank: Some(rank) });
            next = max.next_up();
        }
        pieces.push(Piece { min: next, max: f64::INFINITY, rank: rest });
        Scale(pieces)
    }
}

/// Values of the label of this rank, with their least and greatest.
struct Claim {
    ends: [f64; 2],
    values: Values,
    rank: u8,
}

/// Values that have one label, or none. Both ends belong to it.
#[derive(Clone, Copy)]
pub(crate) struct Piece {
    pub min: f64,
    pub max: f64,
    pub rank: Option<u8>,
}

impl Piece {
    pub fn holds(self, value: f64) -> bool {
        self.min <= value && value <= self.max
    }
}

/// All numbers in pieces, from the lowest.
pub(crate) struct Scale(Vec<Piece>);

impl Scale {
    /// The piece that holds a value. NaN gets one that has no label and holds nothing.
    pub fn piece(&self, value: f64) -> Piece {
        match value.is_nan() {
            true => Piece { min: value, max: value, rank: None },
            false => self.0[self.0.partition_point(|piece| piece.max < value)],
        }
    }
}
