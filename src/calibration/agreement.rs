//! How well two fields agree, from one pass over their values.

/// Running moments, updated as in Welford's method so that billions of values lose no digits.
#[derive(Default)]
pub(crate) struct Agreement {
    count: u64,
    first: Moments,
    second: Moments,
    /// The sum of the products of both fields' deviations from their means.
    product: f64,
    squared_difference: f64,
}

/// Of one field.
#[derive(Default)]
struct Moments {
    mean: f64,
    /// The sum of the squared deviations from the mean.
    squares: f64,
}

impl Moments {
    /// `count` includes this value.
    fn add(&mut self, value: f64, count: u64) {
        let deviation = value - self.mean;
        self.mean += deviation / count as f64;
        self.squares += deviation * (value - self.mean);
    }
}

impl Agreement {
    /// Takes the values of both fields at one point.
    pub fn add(&mut self, [first, second]: [f64; 2]) {
        self.count += 1;
        let from_old_mean = first - self.first.mean;
        self.first.add(first, self.count);
        self.second.add(second, self.count);
        self.product += from_old_mean * (second - self.second.mean);
        self.squared_difference += (first - second).powi(2);
    }

    pub fn count(&self) -> u64 {
        self.count
    }

    /// Pearson's coefficient, which a constant field lacks.
    pub fn correlation(&self) -> Option<f64> {
        Some(self.product / (self.first.squares * self.second.squares).sqrt())
            .filter(|r| r.is_finite())
    }

    pub fn rms_difference(&self) -> Option<f64> {
        (self.count > 0).then(|| (self.squared_difference / self.count as f64).sqrt())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn three_pairs_match_the_sums_done_by_hand() {
        let mut agreement = Agreement::default();
        assert_eq!((agreement.correlation(), agreement.rms_difference()), (None, None));
        [[1.0, 1.0], [2.0, 3.0], [3.0, 2.0]].into_iter().for_each(|pair| agreement.add(pair));
        assert!((agreement.correlation().unwrap() - 0.5).abs() < 1e-12);
        assert!((agreement.rms_difference().unwrap() - (2.0_f64 / 3.0).sqrt()).abs() < 1e-12);
    }
}
