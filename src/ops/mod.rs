//! The ops. Each file joins some numerics to the engine: it plans nodes, and runs one.

mod command;
mod compare;
mod compare_pressure;
mod coords;
mod dns;
mod download;
mod draft;
mod export;
mod fields;
mod fit_lambda;
mod fit_target;
mod handover;
mod harmonic_mean;
mod hybrid_solve;
mod macro_solve;
mod measured;
mod model;
mod op;
mod picture;
mod pnextract;
mod pool_lambda;
mod preview;
mod segmentation;
mod solved;
mod subvolume;
mod synthetic;
mod uncertainty;
mod upscale;

pub use coords::{Coords, Dim, Lookup, label};
pub use draft::{Builder, Draft, Item};
pub use op::{Kind, Need, Op, Port};

use crate::engine::Action;

pub static OPS: &[&Op] = &[
    &subvolume::OP,
    &subvolume::SPLIT,
    &synthetic::OP,
    &pnextract::OP,
    &macro_solve::OP,
    &hybrid_solve::OP,
    &dns::OP,
    &fit_lambda::OP,
    &pool_lambda::OP,
    &harmonic_mean::OP,
    &uncertainty::OP,
    &fit_target::OP,
    &upscale::OP,
    &compare::OP,
    &compare_pressure::OP,
    &segmentation::OP,
    &picture::OP,
    &export::OP,
    &measured::OP,
    &command::OP,
];

/// The action of an op, or one that an op runs on its own account.
pub fn action(name: &str) -> Option<&'static Action> {
    let unlisted = [&download::ACTION, &pnextract::IMPORT];
    OPS.iter().map(|op| op.action).chain(unlisted).find(|action| action.name == name)
}
