//! Numbers and lists as sentences have them.

use crate::report::digits::Rounding;

/// To three digits, which is all that any k deserves in a sentence. A typed number keeps its own.
pub fn figure(x: f64) -> String {
    Rounding::Significant(3).number(x)
}

/// Like `4.3 %` or `27 %`, without its sign.
pub fn percent(x: f64) -> String {
    let decimals = usize::from(x.abs() < 9.95);
    format!("{:.decimals$} %", x.abs())
}

/// Like `4.3 % above`, which a reference follows.
pub fn above_or_below(percent_more: f64) -> String {
    format!("{} {}", percent(percent_more), if percent_more < 0.0 { "below" } else { "above" })
}

/// Like `+4.3 %`.
pub fn change(percent_more: f64) -> String {
    format!("{}{}", if percent_more < 0.0 { "−" } else { "+" }, percent(percent_more))
}

/// The least and the greatest of some values.
#[derive(Clone, Copy)]
pub struct Extremes {
    pub low: f64,
    pub high: f64,
}

impl Extremes {
    pub fn of(values: impl IntoIterator<Item = f64>) -> Option<Self> {
        let each = values.into_iter().map(|value| Self { low: value, high: value });
        each.reduce(|a, b| Self { low: a.low.min(b.low), high: a.high.max(b.high) })
    }

    /// Of values that are not negative. Zeros alone give 1.
    pub fn ratio(self) -> f64 {
        if self.high > 0.0 { self.high / self.low } else { 1.0 }
    }

    /// Like `12 to 30`, or one number if both read the same.
    pub fn told(self, tell: impl Fn(f64) -> String) -> String {
        let (low, high) = (tell(self.low), tell(self.high));
        if low == high { low } else { format!("{low} to {high}") }
    }
}

/// Like `a, b and c`.
pub fn listed(items: impl IntoIterator<Item: ToString>) -> String {
    let mut items: Vec<_> = items.into_iter().map(|item| item.to_string()).collect();
    let last = items.pop().unwrap_or_default();
    if items.is_empty() { last } else { format!("{} and {last}", items.join(", ")) }
}

/// Like `1 volume` or `3 volumes`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Each once, in the order in which they first come. It suits a few distinct values.
pub fn distinct<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut all = Vec::new();
    for item in items {
        if !all.contains(&item) {
            all.push(item);
        }
    }
    all
}
