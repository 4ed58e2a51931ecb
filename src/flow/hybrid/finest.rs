//! A system as the finest level of the Darcy multigrid, whose nodes are the network's pores.

use super::system::{Pressures, System};
use crate::flow::darcy::{Board, Couplings, FloatWidths, Links, ListedCoupling, falling_pressure};
use crate::image::Size;
use crate::network::End;
use crate::solver::cg::Vector;
use crate::solver::node::{FIRST_FREE, INLET, Link, OUTLET};
use crate::solver::vector::Real;
use rayon::prelude::*;

pub(super) fn precision(system: &System) -> FloatWidths {
    let throats = system.model.throat_links().filter(|link| system.spanning.holds(link.0));
    let cells = system.spanning.has_cells().then(|| system.cells());
    let weakest = if cells.is_some() { weakest_contact(system) } else { f64::INFINITY };
    FloatWidths::new(cells, throats.map(|(_, g)| g), weakest)
}

/// About the least conductance that a pore could give a link to a cell: that to a far corner.
/// It is infinite with measured conductances, where the cell alone resists.
fn weakest_contact(system: &System) -> f64 {
    let model = &system.model;
    let pores = (0..).zip(&model.network.pores).zip(&system.spanning.pores);
    let linked = pores.filter(|&((_, pore), &spans)| spans && pore.radius > 0.0);
    let corners =
        linked.flat_map(|((i, _), _)| [[0; 3], model.size.0].map(|at| model.within_pore(at, i)));
    corners.fold(0.0, f64::max).recip()
}

/// The links of the spanning clusters, with every conductance multiplied by `scale`.
pub(super) fn links<T: Real>(system: &System, scale: f64) -> Links<T, false> {
    let pores = &system.model.network.pores;
    let (board, spacing) = match system.spanning.has_cells() {
        // Without cells, the only use of a grid is to say which pores are near each other.
        false => {
            let volume: f64 = system.extent.iter().product();
            (Board::new(Size([0; 3])), (volume / pores.len() as f64).cbrt() / 2.0)
        }
        true => {
            let [nx, ny, _] = system.model.size.0;
            (Board::new(Size([nx, ny, system.planes().len()])), 1.0)
        }
    };
    let node = |end| match end {
        End::Inlet => INLET,
        End::Outlet => OUTLET,
        End::Pore(i) => FIRST_FREE as u32 + i,
    };
    let centres = pores.iter().map(|pore| pore.centre.map(|x| (x / spacing) as f32));
    Links {
        board,
        cells: vec![system.cells().resistances(board, scale, &system.subdomain.team)],
        couplings: (0..board.slabs)
            .into_par_iter()
            .map(|slab| couplings(system, board, slab, scale))
            .collect(),
        throats: system
            .throat_links()
            .map(|(ends, g)| Link { ends: ends.map(node), conductance: g * scale })
            .collect(),
        nodes: [[0.0; 3]; FIRST_FREE].into_iter().chain(centres).collect(),
        team: system.subdomain.team.clone(),
        ghosts: system.subdomain.ghosts(pores, FIRST_FREE as u32),
    }
}

/// One slab's links from cells to pores, inlet and outlet.
fn couplings<T: Real>(system: &System, board: Board, slab: usize, scale: f64) -> [Couplings<T>; 2] {
    let (model, [nx, ny, nz]) = (&system.model, board.size);
    let (mut couplings, first) = (Vec::new(), system.planes().start);
    for z in 2 * slab..nz.min(2 * slab + 2) {
        let mut contacts = system.contacts[z].iter().peekable();
        for (y, row) in (ny * z..ny * (z + 1)).enumerate() {
            let (start, labels) = (board.row_offset(row), system.row(row));
            let mut add = |x: usize, node, g: f64| {
                couplings.push(ListedCoupling { offset: start + x, node, g: T::of(g * scale) })
            };
            if system.spanning.cells.get(0, row) {
                add(0, INLET, system.cells().to_face(labels[0]));
            }
            while let Some(&contact) = contacts.next_if(|contact| contact.position(z)[1] == y) {
                let [x, ..] = contact.position(z);
                add(
                    x,
                    FIRST_FREE as u32 + contact.pore,
                    model.to_pore(labels[x], contact, first + z),
                );
            }
            if system.spanning.cells.get(nx - 1, row) {
                add(nx - 1, OUTLET, system.cells().to_face(labels[nx - 1]));
            }
        }
    }
    Couplings::of_slab(board, &couplings)
}

/// A pressure that falls evenly from inlet to outlet.
pub(super) fn first_guess(system: &System, board: Board) -> Vector<f64> {
    let length = system.extent[0];
    let mut cells = board.falling_pressures(length);
    board.exchange_halos(&system.subdomain.team, &mut cells);
    let pores = system.model.network.pores.iter();
    let pores = pores.map(|pore| falling_pressure(pore.centre[0], length));
    Vector { cells, nodes: [1.0, 0.0].into_iter().chain(pores).collect() }
}

/// The pressures of all unknowns, given the iteration's vector `x`.
pub(super) fn pressures<T: Real>(
    system: &System,
    links: &Links<T, false>,
    x: &Vector<f64>,
) -> Pressures {
    Pressures { pores: x.nodes[FIRST_FREE..].to_vec(), cells: system.cells().pressures(links, x) }
}
