//! How well two fields agree, from one pass over their values.

/// Running moments, updated as in Welford's method so that billions of values lose no digits.
#[derive(Default)]
pub(crate) struct Agreement {
    count: u64,
    means: [f64; 2],
    squares: [f64; 2],
    product: f64,
    squared_difference: f64,
}

impl Agreement {
    pub fn add(&mut self, pair: [f64; 2]) {
        self.count += 1;
        let before = [0, 1].map(|i| pair[i] - self.means[i]);
        for i in 0..2 {
            self.means[i] += before[i] / self.count as f64;
            self.squares[i] += before[i] * (pair[i] - self.means[i]);
        }
        self.product += before[0] * (pair[1] - self.means[1]);
        self.squared_difference += (pair[0] - pair[1]).powi(2);
    }

    pub fn count(&self) -> u64 {
        self.count
    }

    /// Pearson's coefficient, which a constant field lacks.
    pub fn correlation(&self) -> Option<f64> {
        Some(self.product / (self.squares[0] * self.squares[1]).sqrt()).filter(|r| r.is_finite())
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
