//! The paper's method: hypre's BoomerAMG on the whole system, with a row for every cell and pore.
//!
//! Products are taken link by link, from differences of pressure. A stored diagonal would round
//! away the weak links of a strongly linked row, and those can decide k.

use super::solution::{Effort, Solution};
use super::system::{Pressures, System};
use crate::image::Size;
use crate::network::End;
use crate::ranks::{Progress, Setup, Team};
use crate::solver::assembly::{Assembly, Subassembly};
use crate::solver::cg::{self, Parabola, Problem, Vector};
use crate::solver::node::{FIRST_FREE, INLET, Link, OUTLET, outflows};
use crate::solver::vector::{serial_dot, zeros};
use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use std::time::Instant;

/// Where the baseline stops, and where it gives up, as xpm does.
const PLAIN_RESIDUAL: f64 = 1e-6;
const PLAIN_CYCLES: usize = 1000;

/// How BoomerAMG is used.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Amg {
    /// As a cheap preconditioner of conjugate gradients, which stop on the error of k.
    #[default]
    Tuned,
    /// The baseline: alone and with hypre's defaults, to a residual of 1e-6.
    Plain,
}

/// The peak bytes of a solve over all ranks, beside what each takes to start.
pub(crate) fn memory(size: Size, darcy_voxels: u64, amg: Amg) -> u64 {
    let per_cell = match amg {
        Amg::Tuned => 350,
        Amg::Plain => 600,
    };
    darcy_voxels.saturating_mul(per_cell).saturating_add((size.voxels() as u64).saturating_mul(3))
}

/// `started` is when the set-up began.
pub(super) fn solve(system: System, amg: Amg, started: Instant) -> Result<Solution> {
    if system.spanning.unknowns() == 0 {
        return Solution::without_unknowns(system);
    }
    let (team, part) = (&system.subdomain.team, links(&system)?);
    let first_node = part.nodes.start;
    let Iterated { mut pressures, history, iterations, setup_seconds } = match amg {
        Amg::Tuned => tuned(team, part, system.model.params.tolerance, started)?,
        Amg::Plain => plain(team, part, started)?,
    };
    let iteration_seconds = started.elapsed().as_secs_f64() - setup_seconds;
    let pores = pressures.split_off(first_node).split_off(FIRST_FREE);
    let mut solution = Solution::new(system, Pressures { pores, cells: pressures }, history)?;
    solution.iterations = iterations;
    solution.effort = Effort { setup_seconds, iteration_seconds, bytes_per_iteration: 0 };
    Ok(solution)
}

/// What either use of BoomerAMG gives.
struct Iterated {
    /// By slot.
    pressures: Vec<f64>,
    history: Vec<f64>,
    iterations: usize,
    setup_seconds: f64,
}

/// See [`Amg::Tuned`].
fn tuned(team: &Team, part: Subassembly, tolerance: f64, started: Instant) -> Result<Iterated> {
    let assembly = Assembly::new(team, &part, Setup::Preconditioner)?;
    let setup_seconds = started.elapsed().as_secs_f64();
    // All of it is in double precision, so no part needs to be kept apart as nodes.
    let mut x = Vector { cells: zeros(part.nodes.end), nodes: vec![] };
    x.cells[part.nodes.start + INLET as usize] = 1.0;
    let mut problem = Whole { team, links: part.links, assembly };
    let history = cg::minimise(&mut problem, &mut x, tolerance)?;
    Ok(Iterated { pressures: x.cells, iterations: history.len(), history, setup_seconds })
}

/// See [`Amg::Plain`].
fn plain(team: &Team, part: Subassembly, started: Instant) -> Result<Iterated> {
    // At first the right-hand side, which is each slot's conductance to the inlet.
    let mut values: Vec<f64> = zeros(part.nodes.end);
    let inlet = part.nodes.start as u32 + INLET;
    for &Link { ends: [a, b], conductance } in &part.links {
        for (near, far) in [(a, b), (b, a)] {
            if far == inlet {
                values[near as usize] += conductance;
            }
        }
    }
    let setup = Setup::Solver { residual: PLAIN_RESIDUAL, cycles: PLAIN_CYCLES };
    let mut assembly = Assembly::new(team, part, setup)?;
    let setup_seconds = started.elapsed().as_secs_f64();
    let Progress { cycles, residual } = assembly.solve(|slot| values[slot]);
    if residual > PLAIN_RESIDUAL || residual.is_nan() {
        return Err(Error::failed(format!(
            "BoomerAMG did not converge: its residual is {residual:.1e} after {cycles} cycles"
        ))
        .fix("use `amg=tuned`"));
    }
    values.iter_mut().enumerate().for_each(|(slot, it)| *it = assembly.value(slot));
    let iterations = team.all_gather(&[cycles]).concat().into_iter().fold(0, usize::max);
    Ok(Iterated { pressures: values, history: vec![], iterations, setup_seconds })
}

/// This rank's links. Its nodes are the inlet, the outlet and the pores.
fn links(system: &System) -> Result<Subassembly> {
    let System { model, spanning, subdomain, .. } = system;
    let ([nx, ny, _], cells, planes) = (model.size.0, &spanning.cells, system.planes());
    let darcy = system.cells();
    let (own, first_node) = (cells.before_row(ny * planes.len()), cells.count());
    if let Some(hypre) = &subdomain.team.hypre {
        // The links of so many would take long to list, and gigabytes.
        hypre.identity().check(&subdomain.team.all_gather(&[own]).concat())?;
    }
    let nodes = FIRST_FREE + model.network.pores.len();
    let ghosts = subdomain.ghosts(&model.network.pores, FIRST_FREE as u32);
    let mut part = Subassembly::new(&subdomain.team, own, first_node, nodes, &ghosts)?;
    let slot = |end| match end {
        End::Inlet => first_node + INLET as usize,
        End::Outlet => first_node + OUTLET as usize,
        End::Pore(i) => first_node + FIRST_FREE + i as usize,
    };
    let contacts: usize = system.contacts.iter().map(Vec::len).sum();
    part.links.reserve(3 * own + contacts + 2 * ny * planes.len() + model.network.throats.len());
    for row in 0..ny * planes.len() {
        let along_y = Some(row + 1).filter(|next| !next.is_multiple_of(ny));
        let along_z = Some(row + ny).filter(|&next| next < darcy.rows());
        for (x, cell) in cells.runs(row).flatten().zip(cells.before_row(row)..) {
            let label = system.row(row)[x];
            let next = [(x + 1, Some(row).filter(|_| x + 1 < nx)), (x, along_y), (x, along_z)];
            for (x, row) in next.into_iter().filter_map(|(x, row)| Some((x, row?))) {
                part.link(cell, cells.rank(x, row), darcy.between(label, system.row(row)[x]));
            }
            if x == 0 {
                part.link(cell, slot(End::Inlet), darcy.to_face(label));
            }
            if x == nx - 1 {
                part.link(cell, slot(End::Outlet), darcy.to_face(label));
            }
        }
    }
    for (z, contacts) in system.contacts.iter().enumerate() {
        for &contact in contacts {
            let [x, y, _] = contact.position(z);
            let g = model.to_pore(system.row(y + ny * z)[x], contact, planes.start + z);
            part.link(cells.rank(x, y + ny * z), slot(End::Pore(contact.pore)), g);
        }
    }
    system.throat_links().for_each(|([a, b], g)| part.link(slot(a), slot(b), g));
    Ok(part)
}

/// The whole system, with a value for each of this rank's slots.
struct Whole<'a> {
    team: &'a Team,
    links: Vec<Link>,
    assembly: Assembly,
}

impl Problem<f64> for Whole<'_> {
    fn residual(&mut self, x: &Vector<f64>, r: &mut Vector<f64>) -> f64 {
        self.team.sum([outflows(&self.links, &x.cells, -1.0, &mut r.cells)])[0]
    }

    fn precondition(&mut self, r: &Vector<f64>, z: &mut Vector<f64>) -> f64 {
        self.assembly.solve(|slot| r.cells[slot]);
        let mut overlap = 0.0;
        for (slot, z) in z.cells.iter_mut().enumerate() {
            let new = self.assembly.value(slot);
            overlap += new * *z;
            *z = new;
        }
        self.team.sum([overlap])[0]
    }

    fn multiply(&mut self, p: &Vector<f64>, r: &Vector<f64>, q: &mut Vector<f64>) -> Parabola {
        let curvature = outflows(&self.links, &p.cells, 1.0, &mut q.cells);
        let [curvature, slope] = self.team.sum([curvature, serial_dot(&p.cells, &r.cells)]);
        Parabola { curvature, slope }
    }

    fn drift(&self) -> f64 {
        // Rounding squared, times a range of conductances as wide as double precision can hold.
        f64::EPSILON
    }
}
