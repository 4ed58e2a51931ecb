//! Sets the Stokes solver up for each kind of equations, and runs it to the tolerance.

use super::coupling::{Contacts, Coupled, DarcyFlow};
use super::medium::Medium;
use super::stencil::Stencil;
use crate::flow::stokes::{
    AggregateNetwork, Aggregates, Coarse, Faces, Grid, Inlet, Momentum, MomentumMatrix, Rough,
    Start, Uzawa, smooth,
};
use crate::solver::stop::Stop;
use crate::solver::vector::Real;
use crate::{Error, Result};

/// The stopping rule is an estimate, and gets a tolerance this much tighter.
const SAFETY: f64 = 10.0;
/// In pore space alone, convergence is steady, and this leaves k within about an eighth of the
/// tolerance.
const SAFETY_IN_PORES: f64 = 3.0;
/// Single-precision velocities move the flow rate by up to this share, however long one iterates.
const ROUNDING: f64 = 1e-11;

const INLET_PRESSURE: Inlet<'static> = &|_| 1.0;

/// Fields on the grid whose flow rate is within the tolerance.
#[derive(Default)]
pub(super) struct Converged {
    pub pressure: Vec<f64>,
    pub velocity: Vec<Faces>,
    pub imbalance: f64,
    /// The estimated relative error of the flow rate after each iteration.
    pub history: Vec<f64>,
}

pub(super) fn stokes(grid: &Grid, tolerance: f64) -> Result<Converged> {
    let mut momentum = Momentum::new(grid, grid);
    let aggregates = Aggregates::new(grid, momentum.mobility(), &[], |_| 1.0);
    let (mut network, mut guess) =
        AggregateNetwork::<f32>::with_first_guess(aggregates, grid.length())?;
    smooth(grid, &mut guess, INLET_PRESSURE);
    let weights = momentum.weights(&[]);
    iterate(momentum, weights, &mut network, guess, tolerance / SAFETY_IN_PORES)
}

pub(super) fn brinkman(grid: &Grid, medium: &Medium, tolerance: f64) -> Result<Converged> {
    let mut momentum = Momentum::new(grid, Stencil::new(grid, Some(medium)).matrix());
    let viscosity = |place| medium.at(place).viscosity as f32;
    let aggregates = Aggregates::new(grid, momentum.mobility(), &[], viscosity);
    // The guess is not smoothed, as that would carry the drop across a tight label into the pores.
    let (mut network, guess) =
        AggregateNetwork::<f64>::with_first_guess(aggregates, grid.length())?;
    let weights = momentum.weights(&[]);
    iterate(momentum, weights, &mut network, guess, tolerance / SAFETY)
}

pub(super) fn stokes_darcy(
    grid: &Grid,
    contacts: Contacts,
    tolerance: f64,
) -> Result<(Converged, DarcyFlow)> {
    fn solve<T: Real>(
        mut momentum: Momentum<&Grid>,
        contacts: Contacts,
        aggregates: Aggregates,
        tolerance: f64,
    ) -> Result<(Converged, DarcyFlow)> {
        let (mut coupled, mut guess) = Coupled::<T>::new(momentum.grid(), contacts, aggregates)?;
        smooth(momentum.grid(), &mut guess, INLET_PRESSURE);
        let weights = momentum.weights(&coupled.contact_conductances());
        let mut converged = iterate(momentum, weights, &mut coupled, guess, tolerance / SAFETY)?;
        let flow = coupled.finish(&mut converged.pressure);
        Ok((converged, flow))
    }
    let mut momentum = Momentum::new(grid, grid);
    let aggregates = Aggregates::new(grid, momentum.mobility(), &[], |_| 1.0);
    match contacts.precision(&aggregates).wide_cells {
        true => solve::<f64>(momentum, contacts, aggregates, tolerance),
        false => solve::<f32>(momentum, contacts, aggregates, tolerance),
    }
}

/// Until the estimated relative error of the flow rate is within `aim`.
pub(super) fn iterate(
    mut momentum: Momentum<impl MomentumMatrix>,
    weights: Vec<Rough>,
    coarse: &mut impl Coarse<1>,
    guess: Vec<f64>,
    aim: f64,
) -> Result<Converged> {
    let start = Start { pressure: guess, inlet: INLET_PRESSURE };
    let mut uzawa = Uzawa::new(&mut momentum, &weights, coarse, start);
    let mut stop = Stop::unclamped(aim, ROUNDING);
    // In tight rock, a large imbalance in the pores at the inlet costs next to no energy, so k is
    // right long before the velocities there are. Rounding may prevent a balance, so it gets only
    // as many steps again.
    let (mut steps, mut last_step) = (0, usize::MAX);
    let imbalance = loop {
        uzawa.descend();
        let progress = uzawa.settle();
        // Far from the solution the Lagrangian can have any sign.
        let within = stop.converged(progress.change, progress.flow.abs());
        let imbalance = (uzawa.net_inflow() / progress.flow).abs();
        steps += 1;
        if within.map_err(failure)? {
            last_step = last_step.min(2 * steps + 10);
            if imbalance * imbalance <= aim || steps >= last_step {
                break imbalance;
            }
        }
    };
    let pressure = uzawa.into_pressure();
    let (velocity, history) = (momentum.into_velocity(), stop.into_history());
    Ok(Converged { pressure, velocity, imbalance, history })
}

fn failure(error: Error) -> Error {
    error
        .about("DNS")
        .fix("loosen `dns_tolerance`, or narrow the range of the labels' permeabilities")
}
