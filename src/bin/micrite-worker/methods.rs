//! The two uses of BoomerAMG. Each gives the pressures of this rank's rows.

use crate::hypre::{BoomerAmg, Settings};
use crate::matrix::{Matrix, inflow};
use crate::team::Ranks;
use micrite::Result;
use micrite::flow::hybrid::boomeramg::worker::{Plan, Report, Rows, failure, minimise};
use mpi::topology::SimpleCommunicator;

/// Conjugate gradients around one cycle, until the error of k is within the tolerance.
pub fn tuned(
    plan: &Plan,
    ranks: &SimpleCommunicator,
    rows: Rows,
    log: impl Fn(&str),
) -> Result<(Vec<f64>, Report)> {
    let amg = BoomerAmg::new(ranks, Matrix::new(&rows), &Settings::Preconditioner)?;
    log("BoomerAMG set up");
    let mut team = Ranks::new(plan, ranks, &rows, amg);
    let (pressures, history) = minimise(&rows, &mut team, plan.params.tolerance)?;
    Ok((pressures, Report { iterations: history.len(), history, peak_bytes: 0 }))
}

/// The baseline: BoomerAMG alone with hypre's defaults, until the residual is small.
pub fn plain(
    ranks: &SimpleCommunicator,
    rows: Rows,
    log: impl Fn(&str),
) -> Result<(Vec<f64>, Report)> {
    const RESIDUAL: f64 = 1e-6;
    let (matrix, inflow) = (Matrix::new(&rows), inflow(&rows));
    drop(rows);
    let settings = Settings::Solver { residual: RESIDUAL, cycles: 1000 };
    let mut amg = BoomerAmg::new(ranks, matrix, &settings)?;
    log("BoomerAMG set up");
    let mut pressures = Vec::with_capacity(inflow.len());
    amg.solve(&inflow, |_, piece| pressures.extend(piece))?;
    match amg.progress()? {
        (iterations, ..=RESIDUAL) => Ok((pressures, Report { iterations, ..Report::default() })),
        (cycles, residual) => Err(failure(
            format!(
                "BoomerAMG did not converge: its residual is {residual:.1e} after {cycles} cycles"
            ),
            Some("use `amg=tuned`"),
        )),
    }
}
