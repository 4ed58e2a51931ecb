//! `synthetic`: generates the rock of a case whose image is `synthetic`.

use super::draft::{scan, threads};
use super::subvolume::size_of;
use super::{Builder, Draft, Op};
use crate::case::{Case, Origin};
use crate::engine::{Action, Job, Node, Output};
use crate::image::{self, Size};
use crate::{Error, Result};
use serde::Deserialize;
use serde_json::json;

pub const FILE: &str = "synthetic.raw";

static ACTION: Action = Action {
    memory: Some(|sizing| {
        let bytes = image::synthetic_memory(size_of(sizing));
        bytes..=bytes
    }),
    leaner: "give the synthetic image a smaller `size`",
    ..Action::light("synthetic", 1, run)
};

/// `subvolume` generates the rock by itself, so a workflow needs this only for the file.
pub static OP: Op = Op {
    per_case: true,
    ..Op::new(&ACTION, plan, "Writes a synthetic case's image as a raw file")
};

pub fn node(case: &Case) -> Result<Node> {
    let scan = scan(case)?;
    let Origin::Synthetic { seed, grain, fractions } = &scan.origin else {
        return Err(Error::input(format!("the case `{}` is not synthetic", case.name))
            .fix("give its image `synthetic: { seed: 1 }` in place of a path"));
    };
    Ok(Node {
        params: json!({ "size": scan.size, "seed": seed, "grain": grain, "fractions": fractions }),
        cores: threads(scan.size),
        ..Node::new(format!("synthetic-image[{}]", case.name), "synthetic-image", &ACTION)
    })
}

fn plan(mut draft: Draft, builder: &mut Builder) -> Result<()> {
    draft.node = Node { step: draft.node.step.clone(), ..node(&*draft.case()?)? };
    draft.item.exports.push(FILE.into());
    builder.add(draft)
}

fn run(job: &Job) -> Result<Output> {
    #[derive(Deserialize)]
    struct Params {
        size: Size,
        seed: u64,
        grain: f64,
        fractions: Vec<(u8, f64)>,
    }
    let Params { size, seed, grain, fractions } = job.params()?;
    image::synthetic(size, seed, &fractions, grain)?.save(&job.out.join(FILE))?;
    Ok(Output::default())
}
