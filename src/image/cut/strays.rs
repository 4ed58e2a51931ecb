//! Names the values of a cut that no label takes.

use crate::Error;
use crate::image::{Classes, Histogram};

/// With this many unlisted values, only the first and the last are named.
const DOZENS: usize = 24;

pub(super) fn refusal(strays: &Histogram, classes: &Classes) -> Error {
    let voxels = |count: u64| format!("{count} voxel{}", if count == 1 { "" } else { "s" });
    if strays.undefined > 0 {
        let cause = format!("the value NaN ({}) belongs to no label", voxels(strays.undefined));
        return Error::input(cause)
            .fix("give those voxels a number, as `numpy.nan_to_num` does, or cut clear of them");
    }
    // As briefly as the file's own precision allows.
    let shown = |value: f64| match f64::from(value as f32) == value && value.fract() != 0.0 {
        true => (value as f32).to_string(),
        false => value.to_string(),
    };
    let each =
        strays.counts.iter().map(|it| format!("{} ({})", shown(it.value), voxels(it.voxels)));
    let each: Vec<_> = each.collect();
    let named = match &each[..] {
        [first, .., last] if !strays.is_exact => format!("values from about {first} to {last}"),
        [first, .., last] if each.len() >= DOZENS => {
            format!("{} of its values, from {first} to {last}", each.len())
        }
        [only] if classes.is_plain() => format!("label {only}"),
        [only] => format!("the value {only}"),
        _ if classes.is_plain() => format!("labels {}", each.join(", ")),
        _ => format!("the values {}", each.join(", ")),
    };
    if !classes.is_plain() {
        Error::input(format!("no label covers {named}")).fix(
            "close the gap, or write `solid: rest`; leave out the outer ends of ranges, as `threshold_shift` moves those too",
        )
    } else if each.len() >= DOZENS || !strays.is_whole {
        Error::input(format!("the image looks unsegmented: the case does not list {named}")).fix(
            "give ranges, like `pore: { max: 117 }` and `solid: rest`; `micrite init --image FILE` proposes them",
        )
    } else {
        Error::input(format!("the case does not list {named}")).fix(
            "add each under `labels` as pore, solid or darcy; `micrite inspect` shows them all",
        )
    }
}
