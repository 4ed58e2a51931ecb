//! The parts of `--help` that lead from a user's question to a command.

use crate::settings;
use crate::workflow::BUILT_IN;

const WIDTH: usize = 80;

pub const OF_PROGRAM: &str = "\
What is the permeability of my scan?
  micrite init --image scan.tif    Writes a case, and names the method that fits
  micrite run direct --case scan.yaml

It does not fit in memory: what now?
  micrite run permeability --case scan.yaml --set extractor=watershed

How do I calibrate over many samples?
  micrite run study --case samples/ --keep-going

How do I reproduce the paper?
  micrite run paper

How far can I trust the number?
  Each run ends with what could move its k, and the commands that measure it.

No scan at hand? `micrite init` writes a demo.";

/// Each built-in workflow, under the question that it answers.
const QUESTIONS: [(&str, &[&str]); 5] = [
    ("What is the permeability of my scan?", &["direct"]),
    ("It does not fit in memory: what now?", &["permeability", "core", "upscale"]),
    ("How do I calibrate over many samples?", &["study", "calibrate", "dns", "fit"]),
    ("How do I reproduce the paper?", &["paper", "validate"]),
    ("How far can I trust the number?", &["size", "sweep"]),
];

pub fn of_run() -> String {
    let mut text = String::from("Built-in workflows:\n");
    for (question, workflows) in QUESTIONS {
        text += &format!(" {question}\n");
        for name in workflows {
            text += &entry(name, description(name));
        }
    }
    text += "\nKeys of --set:\n";
    for param in settings::SHARED.iter() {
        text += &entry(param.name, param.about);
    }
    text + "
Examples:
  micrite run direct --case rock.yaml
  micrite run core --case rock.yaml --set parts=2 --set lambda=2.4 --dry-run
  micrite run study --case samples/*.yaml --cores 16 --memory 64G --keep-going

Exit status: 0 done, 1 a node failed, 2 bad input."
}

fn description(workflow: &str) -> &'static str {
    let texts = BUILT_IN.iter().filter(|(name, _)| *name == workflow);
    let mut lines = texts.flat_map(|(_, text)| text.lines());
    lines.find_map(|line| line.strip_prefix("description: ")).unwrap_or_default()
}

/// A name, and beside it a text in as many lines as it needs.
fn entry(name: &str, about: &str) -> String {
    let (mut text, mut line) = (String::new(), format!("  {name:17}"));
    for word in about.split_whitespace() {
        if line.chars().count() + 1 + word.chars().count() > WIDTH {
            text += &format!("{line}\n");
            line = format!("  {:17}", "");
        }
        line += &format!(" {word}");
    }
    text + &line + "\n"
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_built_in_workflow_answers_one_question() {
        let mut listed = QUESTIONS.map(|(_, workflows)| workflows).concat();
        let mut built_in = BUILT_IN.map(|(name, _)| name);
        listed.sort_unstable();
        built_in.sort_unstable();
        assert_eq!(listed, built_in);
    }
}
