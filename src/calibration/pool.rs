//! Pools values of λ₀ in log space.

use statrs::distribution::{ContinuousCDF, StudentsT};
use statrs::statistics::Statistics;

/// What several values of λ₀ say together. One value gives no intervals.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pooled {
    /// The geometric mean.
    pub mean: f64,
    /// The 95 % Student-t interval of the mean.
    pub confidence: Option<[f64; 2]>,
    /// The 95 % interval of one more value.
    pub prediction: Option<[f64; 2]>,
}

/// Pools `values`. `None` if there are none, or one is not a finite number above zero.
pub fn pool(values: &[f64]) -> Option<Pooled> {
    pool_worth(values, values.len() as f64)
}

/// Pools correlated values, whose mean is as certain as that of `independent` ones would be.
pub(crate) fn pool_worth(values: &[f64], independent: f64) -> Option<Pooled> {
    let mut logs: Vec<f64> = values.iter().map(|value| value.ln()).collect();
    if logs.is_empty() || !logs.iter().all(|log| log.is_finite()) {
        return None;
    }
    // The same values in any order give the same bits, and so leave later solves cached.
    logs.sort_by(f64::total_cmp);
    let (n, centre, spread) = (logs.len() as f64, logs.iter().mean(), logs.iter().std_dev());
    let distribution = StudentsT::new(0.0, 1.0, independent - 1.0).ok();
    let Some(t) = distribution.filter(|_| independent >= 2.0) else {
        let mean = if let [only] = values { *only } else { centre.exp() };
        return Some(Pooled { mean, confidence: None, prediction: None });
    };
    // Correlated values scatter less about their own mean than the rock does.
    let reach = t.inverse_cdf(0.975) * spread * ((n - 1.0) / (n - n / independent)).sqrt();
    let interval = |variance: f64| {
        Some([-1.0, 1.0].map(|side| (centre + side * reach * variance.sqrt()).exp()))
    };
    Some(Pooled {
        mean: centre.exp(),
        confidence: interval(1.0 / independent),
        prediction: interval(1.0 + 1.0 / independent),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_values_use_the_tabulated_t_of_12_706() {
        let pooled = pool(&[(-0.1_f64).exp(), 0.1_f64.exp()]).unwrap();
        assert!((pooled.mean - 1.0).abs() < 1e-12);
        assert!((pooled.confidence.unwrap()[1].ln() - 1.2706).abs() < 1e-4);
        assert!((pooled.prediction.unwrap()[0].ln() + 1.2706 * 3_f64.sqrt()).abs() < 1e-4);
    }

    #[test]
    fn copies_of_values_add_no_certainty() {
        let (once, twice) = (pool(&[1.0, 2.0, 3.0]), pool_worth(&[1.0, 2.0, 3.0].repeat(2), 3.0));
        let [once, twice] = [once, twice].map(|it| it.unwrap().confidence.unwrap()[1]);
        assert!((once / twice - 1.0).abs() < 1e-12);
        assert_eq!(pool_worth(&[1.0, 2.0, 3.0], 1.9).unwrap().confidence, None);
    }

    #[test]
    fn one_value_has_no_interval_and_none_has_no_mean() {
        assert_eq!(pool(&[2.5]), Some(Pooled { mean: 2.5, confidence: None, prediction: None }));
        assert_eq!(pool(&[]), None);
        assert_eq!(pool(&[1.0, 0.0]), None);
    }
}
