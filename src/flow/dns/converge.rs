//! Runs MINRES until the error of k is within the tolerance.

use super::fields::Fields;
use super::stokes::Stokes;
use crate::solver::minres::minres;
use crate::{Error, Result};

/// The smallest eigenvalue is estimated from above, and early on it is too large. The error bound
/// therefore divides the estimate by this...
const SAFETY: f64 = 4.0;
/// ...and never takes more than this, whatever the iteration has found.
const SMALLEST_AT_MOST: f64 = 0.01;
const MAX_ITERATIONS: usize = 3000;
const MAX_STARTS: usize = 12;
/// The starts after which an imbalance is put down to rounding, and only reported.
const BALANCING_STARTS: usize = 6;

/// Fields whose flow rate is within the tolerance.
#[derive(Default)]
pub(super) struct Converged {
    pub fields: Fields,
    pub flow: f64,
    pub imbalance: f64,
    /// The estimated relative error of `flow` after each iteration.
    pub history: Vec<f64>,
}

/// MINRES works with rounded coefficients and follows its residual by recurrence, so its word is not
/// taken: it starts again from the true residual until that needs no further step.
pub(super) fn converge(stokes: &mut Stokes, tolerance: f64) -> Result<Converged> {
    let mut fields = stokes.first_guess();
    let (mut history, mut smallest, mut error) = (Vec::new(), SMALLEST_AT_MOST, f64::NAN);
    for start in 0..MAX_STARTS {
        let (flow, residual) = stokes.evaluate(&fields);
        // In tight rock, a large imbalance in the pores at the inlet costs next to no energy, so k
        // is right long before the velocities there are.
        let imbalance = (stokes.lost(&fields) / flow).abs();
        let excess = 10.0 * imbalance * imbalance / tolerance;
        let mut goal = tolerance;
        let last = minres(stokes, &mut fields, residual, |progress| {
            smallest = smallest.min(progress.smallest / SAFETY);
            let bound = progress.residual / smallest;
            error = bound / (flow + progress.gain - bound).max(0.0);
            // At a new start, the true estimate replaces the recurrence's.
            if progress.steps > 0 || history.pop().is_some() {
                history.push(error.min(1.0));
            }
            if progress.steps == 0 && error <= goal && excess > 1.0 && start < BALANCING_STARTS {
                goal = error / (4.0 * excess).min(1e10);
            }
            error <= goal || error.is_nan() || history.len() >= MAX_ITERATIONS
        });
        if last.steps == 0 && error <= tolerance {
            return Ok(Converged { fields, flow, imbalance, history });
        }
        if error.is_nan() || (error > tolerance && history.len() >= MAX_ITERATIONS) {
            break;
        }
    }
    let what = match error {
        _ if error.is_nan() => "it broke down".into(),
        _ if error <= tolerance => "rounding errors exceed the tolerance".into(),
        _ => format!("the estimated error is {:.1e}", error.min(1.0)),
    };
    Err(Error::failed(format!("DNS did not converge in {} iterations: {what}", history.len()))
        .fix("loosen `dns_tolerance`, or narrow the range of the labels' permeabilities"))
}
