//! Rounds each number to the digits that the tolerances behind it support.

use crate::engine::NodeId;
use crate::plan::Precision;
use crate::workflow::PlannedRun;
use serde_json::Value;

/// What a number has unless a tolerance allows fewer.
const MOST: usize = 5;

#[derive(Clone, Copy)]
pub enum Rounding {
    Significant(usize),
    /// A difference of two numbers that have `digits`. Its error does not shrink with it, so it gets
    /// a fixed number of decimals.
    Percent {
        digits: usize,
    },
    Decimals(usize),
}

impl Default for Rounding {
    fn default() -> Self {
        Self::Significant(MOST)
    }
}

/// For each node, the loosest tolerance of itself and all nodes behind it, if any has one.
pub struct Tolerances(Vec<Option<f64>>);

impl Tolerances {
    pub fn of(plan: &PlannedRun) -> Self {
        let mut tolerances = vec![None; plan.graph.len()];
        for item in plan.steps.iter().flat_map(|step| &step.items) {
            if let Some((id, tolerance)) = item.node.zip(item.made.tolerance) {
                tolerances[id.0] = Some(tolerance);
            }
        }
        for (id, node) in plan.graph.iter() {
            let behind = node.inputs().into_iter().filter_map(|input| tolerances[input.0]);
            tolerances[id.0] = behind.chain(tolerances[id.0]).reduce(f64::max);
        }
        Self(tolerances)
    }

    /// How to round a fact of a node.
    pub fn rounding(&self, node: NodeId, precision: Precision) -> Rounding {
        let Some(tolerance) = self.0[node.0] else {
            return match precision {
                Precision::LikeK | Precision::OfFields => Rounding::Significant(MOST),
                Precision::Percent => Rounding::Percent { digits: MOST },
                Precision::Counted => Rounding::COUNTED,
            };
        };
        // The digits of k: 3 for 1e-3, even if its logarithm comes out a little short.
        let of_k = (1e-9 - tolerance.log10()) as usize;
        match precision {
            Precision::LikeK => Rounding::Significant(of_k.clamp(1, MOST)),
            Precision::OfFields => Rounding::Significant(of_k.div_ceil(2).clamp(1, MOST)),
            Precision::Percent => Rounding::Percent { digits: of_k.clamp(1, MOST) },
            Precision::Counted => Rounding::COUNTED,
        }
    }
}

impl Rounding {
    pub const COUNTED: Self = Self::Decimals(4);

    pub fn text(self, value: &Value) -> String {
        match (value, value.as_f64()) {
            (Value::Null, _) => "–".to_owned(),
            (Value::Bool(yes), _) => if *yes { "yes" } else { "no" }.to_owned(),
            (Value::String(text), _) => text.clone(),
            (_, Some(x)) if value.is_f64() => self.number(x),
            _ => value.to_string(),
        }
    }

    pub fn number(self, x: f64) -> String {
        let shortest = format!("{x:e}");
        let typed = shortest.bytes().take_while(|&c| c != b'e').filter(u8::is_ascii_digit).count();
        match self {
            _ if !x.is_finite() => "–".to_owned(),
            Self::Decimals(decimals) => format!("{x:.decimals$}"),
            // No solver gives so short a number, so it was typed.
            _ if typed <= MOST => to_digits(x, typed),
            Self::Percent { digits } if x.abs() < 100.0 => {
                let text = format!("{x:.*}", digits.saturating_sub(2));
                if text.parse() == Ok(0.0) { text.replace('-', "") } else { text }
            }
            Self::Significant(digits) | Self::Percent { digits } => to_digits(x, digits),
        }
    }
}

/// Zeros at the end stay, as they are significant too.
fn to_digits(x: f64, digits: usize) -> String {
    let scientific = format!("{:.*e}", digits - 1, x + 0.0);
    match scientific.split_once('e').and_then(|(_, exponent)| exponent.parse::<i32>().ok()) {
        Some(exponent @ -4..7) => {
            let decimals = (digits as i32 - 1 - exponent).max(0) as usize;
            format!("{:.decimals$}", scientific.parse().unwrap_or(x))
        }
        _ => scientific,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_the_digits_that_mean_something() {
        for (x, is_percentage, expected) in [
            (2.4999871_f64, false, "2.50"),
            (32801.37, false, "32800"),
            (999.7312, false, "1000"),
            (1.2345678e-7, false, "1.23e-7"),
            (2.4567, false, "2.4567"),
            (0.0, false, "0"),
            (f64::NAN, false, "–"),
            (-0.00051234567, true, "0.0"),
            (-27.345678, true, "-27.3"),
            (1234.5678, true, "1230"),
        ] {
            let rounding = if is_percentage {
                Rounding::Percent { digits: 3 }
            } else {
                Rounding::Significant(3)
            };
            assert_eq!(rounding.number(x), expected);
        }
        assert_eq!(Rounding::default().number(2.4999871), "2.5000");
    }
}
