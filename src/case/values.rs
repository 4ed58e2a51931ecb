//! The values that a label takes, as a case writes them.

use crate::image::Values;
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
