//! Measures the real program against its baselines, and prints Markdown tables.
//!
//! `cargo bench` runs every part but the large ones; `cargo bench -- runner dns` runs those named.
//! docs/performance.md says what each needs.

mod bench;
mod cut;
mod dns;
mod methods;
mod ranks;
mod runner;
mod sandstone;
mod solvers;

use bench::{Bench, Result};

type Part = fn(&Bench) -> Result<()>;

const PARTS: [(&str, Part); 11] = [
    ("runner", runner::no_op),
    ("cut", cut::ranges_against_values),
    ("solvers", solvers::against_plain),
    ("methods", methods::on_the_cube),
    ("sandstone", sandstone::walls_and_builds),
    ("ranks", ranks::one_to_sixteen),
    ("scale", solvers::eight_times_the_volume),
    ("dns", dns::berea_and_a_slab),
    ("large", methods::half_a_billion_voxels),
    ("large-sandstone", sandstone::a_billion_voxels),
    ("large-ranks", ranks::half_a_billion_voxels),
];

fn main() -> Result<()> {
    let named: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    if let Some(unknown) = named.iter().find(|word| PARTS.iter().all(|(name, _)| name != word)) {
        return Err(format!("`{unknown}` is none of {:?}", PARTS.map(|(name, _)| name)).into());
    }
    let bench = Bench::new()?;
    for (name, part) in PARTS {
        if named.iter().any(|word| word == name) || (named.is_empty() && !name.starts_with("large"))
        {
            println!("\n## {name}\n");
            part(&bench)?;
        }
    }
    Ok(())
}
