//! An axis of a chart: its range, its round ticks, and where a value lies along it.

use crate::artifact::round::{round_down, round_numbers, round_up, tidy};

/// A range wider than this factor is drawn logarithmically, where the chart leaves the choice open.
const WIDE: f64 = 30.0;

#[derive(Clone)]
pub struct Scale {
    log: bool,
    low: f64,
    high: f64,
    pub ticks: Vec<f64>,
}

/// The least and the greatest of the finite values.
fn range(values: impl Iterator<Item = f64>) -> Option<(f64, f64)> {
    let each = values.filter(|x| x.is_finite()).map(|x| (x, x));
    each.reduce(|(low, high), (x, _)| (low.min(x), high.max(x)))
}

/// Whether the values above 0 span decades.
pub fn is_wide(values: impl Iterator<Item = f64>) -> bool {
    range(values.filter(|&x| x > 0.0)).is_some_and(|(low, high)| high > WIDE * low)
}

impl Scale {
    /// It always includes 0.
    pub fn linear(values: impl Iterator<Item = f64>) -> Self {
        let (low, high) = range(values.chain([0.0])).filter(|(a, b)| a < b).unwrap_or((0.0, 1.0));
        Self::between(low, high)
    }

    /// Linear, from a round number below `low` to one above `high`.
    pub fn between(low: f64, high: f64) -> Self {
        let step = round_up((high - low) / 7.0);
        let (first, last) = ((low / step).floor(), (high / step).ceil());
        let ticks = (first as i64..=last as i64).map(|i| tidy(i as f64 * step)).collect();
        Self { log: false, low: first * step, high: last * step, ticks }
    }

    /// It leaves out values that are not above 0.
    pub fn log(values: impl Iterator<Item = f64>) -> Self {
        let (low, high) = range(values.filter(|&x| x > 0.0)).unwrap_or((1.0, 1.0));
        let (low, high) = (round_down(low / 1.02), round_up(high * 1.02));
        let mut ticks: Vec<_> = round_numbers(low).take_while(|&x| x <= high).collect();
        ticks.retain(|&x| x >= low);
        if ticks.len() > 8 {
            // Only powers of ten stay, and of those every n-th.
            let every = ((high / low).log10() / 7.0).ceil();
            ticks.retain(|x| (x.log10() / every - (x.log10() / every).round()).abs() < 1e-6);
        }
        Self { log: true, low, high, ticks }
    }

    /// Logarithmic if the values span decades.
    pub fn fitting(values: impl Iterator<Item = f64> + Clone) -> Self {
        if is_wide(values.clone()) { Self::log(values) } else { Self::linear(values) }
    }

    pub fn is_log(&self) -> bool {
        self.log
    }

    /// Whether a value has no place on it, as 0 has none among logarithms.
    pub fn lacks(&self, x: f64) -> bool {
        self.log && x <= 0.0
    }

    pub fn ends(&self) -> [f64; 2] {
        [self.low, self.high]
    }

    /// From 0 to 1 within the range. A value that it lacks is at 0.
    pub fn share(&self, x: f64) -> f64 {
        match self.log {
            true if x <= 0.0 => 0.0,
            true => (x / self.low).ln() / (self.high / self.low).ln(),
            false => (x - self.low) / (self.high - self.low),
        }
    }

    pub fn label(&self, tick: f64) -> String {
        let exponent = tick.log10();
        let plain = self.ticks.iter().all(|&x| x == 0.0 || (1e-3..1e6).contains(&x.abs()));
        if plain || !self.log || (exponent - exponent.round()).abs() > 1e-6 {
            return number(tick, 6);
        }
        format!("10{}", raised(exponent.round() as i32))
    }
}

fn raised(exponent: i32) -> String {
    let digits: Vec<_> = "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().collect();
    exponent
        .to_string()
        .chars()
        .map(|c| c.to_digit(10).map_or('⁻', |d| digits[d as usize]))
        .collect()
}

/// To so many significant digits, as a figure prints it.
pub fn number(x: f64, digits: usize) -> String {
    let rounded: f64 = format!("{x:.*e}", digits - 1).parse().unwrap_or(x);
    let text = match format!("{rounded:e}").split_once('e') {
        Some((mantissa, exponent)) if x != 0.0 && !(1e-4..1e6).contains(&x.abs()) => {
            format!("{mantissa}×10{}", raised(exponent.parse().unwrap_or(0)))
        }
        _ => (rounded + 0.0).to_string(),
    };
    text.replace('-', "−")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(scale: &Scale) -> String {
        scale.ticks.iter().map(|&tick| scale.label(tick)).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn ticks_are_round_and_enclose_the_values() {
        assert_eq!(labels(&Scale::linear([0.21, 0.55].into_iter())), "0 0.1 0.2 0.3 0.4 0.5 0.6");
        assert_eq!(labels(&Scale::linear([0.0].into_iter())), "0 0.2 0.4 0.6 0.8 1");
        assert_eq!(labels(&Scale::log([0.25, 8.0, 0.0].into_iter())), "0.2 0.5 1 2 5 10");
        assert_eq!(labels(&Scale::log([3e-9, 0.9].into_iter())), "10⁻⁸ 10⁻⁶ 10⁻⁴ 10⁻² 10⁰");
        assert!((Scale::log([0.25, 4.0].into_iter()).share(1.0) - 0.5).abs() < 1e-12);
        assert_eq!([number(-0.05, 3), number(2.345e-7, 2)], ["−0.05", "2.3×10⁻⁷"]);
    }
}
