//! Finds the multiplier at which a permeability meets a target, by Newton steps in log space.

use crate::{Error, Result};

/// The multipliers that are tried lie between these two.
const LEAST: f64 = 1e-3;
const MOST: f64 = 1e3;
/// A step that would change the multiplier by less than this share ends the search.
const SMALLEST_STEP: f64 = 1e-5;
const MAX_SOLVES: usize = 30;

/// The last solve.
#[derive(Debug)]
pub(crate) struct Inverted {
    pub multiplier: f64,
    pub k: f64,
    pub sensitivity: f64,
    /// Whether k meets the target. If not, k is zero, or `multiplier` is [`LEAST`] or [`MOST`].
    pub reached: bool,
    pub solves: usize,
}

/// `solve` gives k, which must not fall as the multiplier rises, and `∂ln k/∂ln multiplier`.
/// `noise` is the relative error of k.
pub(crate) fn invert(
    target: f64,
    noise: f64,
    mut solve: impl FnMut(f64) -> Result<(f64, f64)>,
) -> Result<Inverted> {
    // `x` is the log of the multiplier, and the answer lies between `below` and `above`.
    let (least, most) = (LEAST.ln(), MOST.ln());
    let mut x = 0.0_f64;
    let (mut below, mut above) = (f64::NEG_INFINITY, f64::INFINITY);
    for solves in 1..=MAX_SOLVES {
        let (k, sensitivity) = solve(x.exp())?;
        let miss = (target / k).ln();
        let step = miss / sensitivity.max(f64::MIN_POSITIVE);
        let reached = miss.abs() <= noise || step.abs() <= SMALLEST_STEP;
        let is_out_of_range = (x == most && miss > 0.0) || (x == least && miss < 0.0);
        if reached || k == 0.0 || is_out_of_range {
            return Ok(Inverted { multiplier: x.exp(), k, sensitivity, reached, solves });
        }
        if miss > 0.0 {
            below = x;
        } else {
            above = x;
        }
        x = (x + step).clamp(least, most);
        if x <= below || x >= above {
            x = (below + above) / 2.0;
        }
    }
    Err(Error::failed(format!("the fit did not settle in {MAX_SOLVES} solves"))
        .fix("tighten `tolerance`"))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A scaled conductance in series with 4, and the two in parallel with 1: k runs from 1 to 5.
    fn circuit(multiplier: f64) -> Result<(f64, f64)> {
        let series = 1.0 / (1.0 / multiplier + 0.25);
        Ok((1.0 + series, series * series / multiplier / (1.0 + series)))
    }

    #[test]
    fn planted_multipliers_are_found_in_a_few_solves() {
        for planted in [0.02, 0.7, 3.0, 60.0] {
            let found = invert(circuit(planted).unwrap().0, 1e-9, circuit).unwrap();
            assert!(found.reached && (found.multiplier / planted - 1.0).abs() < 1e-4, "{found:?}");
            assert!(found.solves <= 8, "{found:?}");
        }
    }

    #[test]
    fn a_target_beyond_either_limit_is_out_of_reach() {
        for (target, end) in [(0.9, LEAST), (5.5, MOST)] {
            let found = invert(target, 1e-9, circuit).unwrap();
            assert!(!found.reached && (found.multiplier / end - 1.0).abs() < 1e-12, "{found:?}");
        }
        assert!(!invert(2.0, 1e-9, |_| Ok((1.0, 0.0))).unwrap().reached);
    }
}
