//! Rounds each number to the digits that the tolerances behind it support.

use crate::engine::{Graph, Status};
use serde_json::Value;
use std::collections::HashMap;

/// What a number has unless a tolerance allows fewer.
const MOST: usize = 5;

#[derive(Clone, Copy)]
struct Precision {
    digits: usize,
    /// Whether it is in percent, and so as far out as the numbers that it compares, however small.
    is_percentage: bool,
}

/// By the bits of a number, so that its precision follows it into any column of any table.
pub struct Digits(HashMap<u64, Precision>);

impl Digits {
    /// A node's facts are no better than its own tolerance or that of any node behind it.
    pub fn of(graph: &Graph, statuses: &[Status]) -> Self {
        let (mut known, mut tolerances) = (HashMap::new(), Vec::<f64>::new());
        for ((_, node), status) in graph.iter().zip(statuses) {
            let own = status.entry().and_then(|entry| entry.record.recipe.tolerance());
            let behind = node.inputs().into_iter().map(|id| tolerances[id.0]);
            let tolerance = behind.fold(own.unwrap_or(0.0), f64::max);
            tolerances.push(tolerance);
            let Some(entry) = status.entry().filter(|_| tolerance > 0.0) else { continue };
            let of_k = (1e-9 - tolerance.log10()) as usize;
            for (name, fact) in entry.facts().iter().filter(|(name, _)| *name != "history") {
                // The error of k is the square of the fields' error.
                let is_of_fields = ["sensitivity", "imbalance"].contains(&name.as_str());
                let digits = if is_of_fields { of_k.div_ceil(2) } else { of_k }.clamp(1, MOST);
                let precision = Precision { digits, is_percentage: name.ends_with("percent") };
                let values = fact.as_array().map_or(std::slice::from_ref(fact), Vec::as_slice);
                for number in values.iter().filter_map(Value::as_f64) {
                    // A later node that has the same number only passes it on.
                    known.entry(number.to_bits()).or_insert(precision);
                }
            }
        }
        Self(known)
    }

    pub fn rounded(&self, column: &str, value: &Value) -> String {
        match value {
            // It is counted, so no tolerance bears on it.
            Value::Number(x) if column.ends_with("porosity") => {
                format!("{:.4}", x.as_f64().unwrap_or_default())
            }
            Value::Null => "–".to_owned(),
            Value::Bool(yes) => if *yes { "yes" } else { "no" }.to_owned(),
            Value::String(text) => text.clone(),
            _ => value
                .as_f64()
                .filter(|_| value.is_f64())
                .map_or(value.to_string(), |x| self.number(x)),
        }
    }

    fn number(&self, x: f64) -> String {
        let shortest = format!("{x:e}");
        let typed = shortest.bytes().take_while(|&c| c != b'e').filter(u8::is_ascii_digit).count();
        match self.0.get(&x.to_bits()) {
            // No solver gives so short a number, so it was typed.
            _ if typed <= MOST => to_digits(x, typed),
            Some(&Precision { digits, is_percentage: true }) if x.abs() < 100.0 => {
                let text = format!("{x:.*}", digits.saturating_sub(2));
                if text.parse() == Ok(0.0) { text.replace('-', "") } else { text }
            }
            known => to_digits(x, known.map_or(MOST, |precision| precision.digits)),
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
            (-0.00051234567, true, "0.0"),
            (-27.345678, true, "-27.3"),
            (1234.5678, true, "1230"),
        ] {
            let digits = Digits([(x.to_bits(), Precision { digits: 3, is_percentage })].into());
            assert_eq!(digits.number(x), expected);
        }
        assert_eq!(Digits(HashMap::new()).number(2.4999871), "2.5000");
    }
}
