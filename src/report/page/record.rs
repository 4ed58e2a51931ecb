//! The page's record of what ran, and on what.

use super::lists::list;
use crate::report::{Run, dag};
use bytesize::ByteSize;
use maud::{Markup, html};

pub fn graph(run: &Run) -> Markup {
    html! {
        p.aside {
            (dag::counts(run.nodes.iter())) ". A step shows the total time and the largest \
            peak memory of its nodes. A cached node shows those of the run that made it."
        }
        @if let Some(diagram) = dag::diagram(run) { .scroll { (diagram) } }
        details { summary { "Each node" } .scroll { (dag::table(run)) } }
    }
}

pub fn provenance(run: &Run) -> Markup {
    let words = run.command.iter().map(String::as_str);
    let command = shlex::try_join(words).unwrap_or_else(|_| run.command.join(" "));
    let cases =
        run.plan.cases.iter().map(|case| html! { (case.name) ": " code { (case.path.display()) } });
    let inputs = run.outcome.sources.iter().map(|(path, digest)| {
        html! {
            code { (path.display()) } br; code.aside { "blake3:" (digest) }
        }
    });
    html! {
        dl {
            dt { "Program" } dd { "micrite " (crate::version::full()) }
            dt { "Command" } dd { code { (command) } }
            dt { "Started" } dd { (run.started) ", and took " (dag::duration(run.seconds)) }
            dt { "Limits" }
            dd { "cores: " (run.limits.cores) ", memory: " (ByteSize(run.limits.memory)) }
            @if !run.plan.cases.is_empty() { dt { "Cases" } dd { (list("plain", cases)) } }
            @if !run.outcome.sources.is_empty() { dt { "Inputs" } dd { (list("plain", inputs)) } }
            dt { "Parameters" }
            dd { "Each node's are in run.json and, in a small run, under Graph." }
        }
    }
}
