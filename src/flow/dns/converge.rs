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

/// Fields whose flow rate is within the tolerance.
#[derive(Default)]
pub(super) struct Converged {
    pub fields: Fields,
    pub flow: f64,
    /// The estimated relative error of `flow` after each iteration.
    pub history: Vec<f64>,
}

/// MINRES works with rounded coefficients and follows its residual by recurrence, so its word is not
/// taken: it starts again from the true residual until that needs no further step.
pub(super) fn converge(stokes: &mut Stokes, tolerance: f64) -> Result<Converged> {
    let mut fields = stokes.first_guess();
    let (mut history, mut smallest) = (Vec::new(), SMALLEST_AT_MOST);
    loop {
        let (flow, residual) = stokes.evaluate(&fields);
        let mut error = f64::NAN;
        let last = minres(stokes, &mut fields, residual, |progress| {
            smallest = smallest.min(progress.smallest / SAFETY);
            let bound = progress.residual / smallest;
            error = bound / (flow + progress.gain - bound).max(0.0);
            if progress.steps > 0 {
                history.push(error.min(1.0));
            }
            error <= tolerance || error.is_nan() || history.len() >= MAX_ITERATIONS
        });
        if last.steps == 0 && error <= tolerance {
            return Ok(Converged { fields, flow, history });
        }
        if last.steps == 0 || error.is_nan() {
            let what = if error.is_nan() { "broke down" } else { "did not converge" };
            let (steps, error) = (history.len(), error.min(1.0));
            return Err(Error::failed(format!(
                "DNS {what} after {steps} iterations, with an estimated error of {error:.1e}"
            ))
            .fix("loosen `dns_tolerance`, or narrow the range of the labels' permeabilities"));
        }
    }
}
