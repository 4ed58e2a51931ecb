//! The ops, in the order of the paper's pipeline. Each file joins some numerics to the engine.

/// From a case to the volumes that are studied.
pub mod image {
    pub mod download;
    mod fetch;
    pub mod levels;
    pub mod margins;
    pub mod outline;
    pub mod segmentation;
    mod stored;
    pub mod subvolume;
    pub mod survey;
    pub mod synthetic;
}

/// From a volume to its network and its permeabilities.
pub mod solve {
    pub mod dns;
    pub mod extract;
    pub mod hybrid_solve;
    pub mod macro_solve;
}

/// From permeabilities to λ.
pub mod calibrate {
    pub mod fit_lambda;
    pub mod fit_target;
    pub mod overlap;
    pub mod pool_lambda;
}

/// From volumes to the whole rock.
pub mod combine {
    pub mod harmonic_mean;
    pub mod uncertainty;
    pub mod upscale;
}

/// Results against references.
pub mod check {
    pub mod compare;
    pub mod compare_pressure;
}

/// Fields for people to look at.
pub mod show {
    pub mod export;
    mod export_network;
    pub mod picture;
    mod scene;
}

pub mod review;

/// The user's own tables and programs.
pub mod user {
    pub mod command;
    pub mod measured;
}

/// The one that docs/architecture.md walks through.
#[cfg(test)]
mod example;

use crate::engine::Routine;
use crate::plan::Op;

pub static OPS: &[&Op] = &[
    &image::subvolume::OP,
    &image::subvolume::SPLIT,
    &image::synthetic::OP,
    &solve::extract::OP,
    &solve::extract::PNEXTRACT,
    &solve::macro_solve::OP,
    &solve::hybrid_solve::OP,
    &solve::dns::OP,
    &calibrate::fit_lambda::OP,
    &calibrate::pool_lambda::OP,
    &combine::harmonic_mean::OP,
    &combine::uncertainty::OP,
    &calibrate::fit_target::OP,
    &combine::upscale::OP,
    &check::compare::OP,
    &check::compare_pressure::OP,
    &image::segmentation::OP,
    &show::picture::OP,
    &show::export::OP,
    &user::measured::OP,
    &user::command::OP,
    #[cfg(test)]
    &example::OP,
];

/// Every action that an op may plan.
pub fn actions() -> impl Iterator<Item = Routine> {
    OPS.iter().flat_map(|op| op.also.iter().chain([&op.action])).copied()
}

#[test]
fn every_action_has_its_results_pinned_at_its_version() {
    let pins = std::fs::read_to_string("tests/stored/versions.jsonl").unwrap();
    for Routine { name, version, .. } in actions().filter(|action| action.name != example::OP.name)
    {
        let pinned = pins.contains(&format!("[\"{name}\",{version},"));
        assert!(pinned, "tests/cli/versions.rs must run `{name}` and pin its version {version}");
    }
}
