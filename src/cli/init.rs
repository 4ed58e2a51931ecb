//! `micrite init`: writes a demo study, or a starter case for an image.

use super::inventory::{Inventory, Meaning};
use super::{inspect::Raw, print, schema, starter::Starter};
use crate::case::Scan;
use crate::engine::Limits;
use crate::error::IoContext;
use crate::image::{Source, Voxel};
use crate::report::hanging;
use crate::units::Length;
use crate::{Error, Result};
use clap::Args;
use std::fs;
use std::path::{Path, PathBuf};

const DEMO: &str = include_str!("../../cases/demo.yaml");
const WORKFLOW: &str = "\
# Run it with `micrite run workflow.yaml`. `micrite graph workflow.yaml` draws it.
description: Calibrate the demo rock along two axes
extends: calibrate
cases: [demo.yaml]
params:
  axis: [x, y]
";

#[derive(Args)]
#[command(after_help = "Examples:
  micrite init my-study
  micrite init --image core.tif
  micrite init --image core.raw --size 500,500,500 --voxel 4um")]
pub struct Arguments {
    /// Where to write; no file there is replaced
    #[arg(default_value = ".")]
    folder: PathBuf,
    /// Write a case for this image, in place of the demo
    #[arg(long, value_name = "FILE")]
    image: Option<PathBuf>,
    /// The edge of the image's voxels, such as 4um, or those
    /// along x, y and z: 4um,4um,8um
    #[arg(verbatim_doc_comment, long, value_name = "LENGTH", requires = "image")]
    voxel: Option<String>,
    #[command(flatten)]
    raw: Raw,
}

/// What `init` leaves in a folder, and what it says to do next.
struct Study {
    files: Vec<StudyFile>,
    /// Paragraphs that come before the questions.
    remarks: Vec<String>,
    questions: Vec<Question>,
}

struct Question {
    text: &'static str,
    /// What answers it.
    command: String,
}

struct StudyFile {
    name: String,
    /// The name of its schema.
    kind: &'static str,
    text: String,
}

pub fn init(arguments: &Arguments) -> Result<()> {
    let folder = &arguments.folder;
    let Study { files, remarks, questions } = match &arguments.image {
        None => demo(),
        Some(image) => starter(image, arguments)?,
    };
    let paths = write(folder, files)?;
    let mut text = format!("Wrote {}.\n", paths.join(" and "));
    text.extend(remarks.iter().map(|remark| hanging("", remark, "")));
    if folder != Path::new(".") {
        text += &format!("\n  cd {}\n", quoted(&folder.to_string_lossy()));
    }
    text.extend(questions.iter().map(|it| format!("\n{}\n  {}\n", it.text, it.command)));
    print(&text)
}

fn demo() -> Study {
    let file =
        |name: &str, kind, text: &str| StudyFile { name: name.into(), kind, text: text.into() };
    let ask = |text, workflow| {
        let command = format!("micrite run {workflow} --case demo.yaml --out results/{workflow}");
        Question { text, command }
    };
    Study {
        files: vec![file("demo.yaml", "case", DEMO), file("workflow.yaml", "workflow", WORKFLOW)],
        remarks: vec![
            "The demo rock is synthetic. For your own, run `micrite init --image FILE`.".into(),
        ],
        questions: vec![
            ask("What is its permeability?", "direct"),
            ask("How close does the network model come, which needs far less memory?", "validate"),
            ask("What does that model give for the whole core, once calibrated?", "core"),
        ],
    }
}

fn starter(image: &Path, arguments: &Arguments) -> Result<Study> {
    let source = Source::open(image, &arguments.raw.layout()?)?;
    let voxel = match arguments.voxel.as_deref().map(voxel).transpose()? {
        None => source.voxel(None).unwrap_or(None),
        given => source.voxel(given)?,
    };
    let inventory = Inventory::of(&source)?;
    let starter = Starter::new(&source, &inventory, voxel)?;

    let absolute = std::path::absolute(image).reading(image)?;
    let file = absolute.file_name().unwrap_or_default().to_string_lossy();
    let name = file.split('.').find(|part| !part.is_empty()).unwrap_or("rock");
    let folder = std::path::absolute(&arguments.folder).reading(&arguments.folder)?;
    let path = absolute.strip_prefix(folder).unwrap_or(&absolute).to_string_lossy();
    let (text, name) = (starter.text(name, &path, &arguments.raw), format!("{name}.yaml"));

    let advice = starter.advice(Limits::of_machine().memory);
    let mut remarks = vec!["Settle each line in it that is marked CHECK.".to_owned()];
    let mut warnings = Vec::from_iter(Scan::caveat(&source).map(|note| note.to_string()));
    let mut question = "What is its permeability?";
    if let Meaning::Grey(grey) = &inventory.meaning {
        remarks.push(format!(
            "The image has grey levels, and Otsu's threshold is {}. The report will show it on a \
             slice; micrite does not filter, or segment beyond thresholds.",
            grey.threshold.value
        ));
        warnings.extend(grey.warnings.iter().cloned());
        question = "What is its permeability, and how far does the threshold move it?";
    }
    warnings.extend(starter.remark_on_axis());
    remarks.extend(warnings.iter().map(|warning| format!("warning: {warning}")));
    remarks.push(advice.reason);
    let command = format!("micrite run {} --case {}", advice.workflow, quoted(&name));
    let files = vec![StudyFile { name, kind: "case", text }];
    Ok(Study { files, remarks, questions: vec![Question { text: question, command }] })
}

/// One edge, or three between commas.
fn voxel(text: &str) -> Result<Voxel> {
    match text.trim_matches(['[', ']']).split(',').collect::<Vec<_>>()[..] {
        [x, y, z] => Ok(Voxel([x.parse()?, y.parse()?, z.parse()?])),
        _ => text.parse::<Length>().map(Voxel::cube),
    }
}

/// Writes the files with their schemas, unless another is in the way. Gives their paths.
fn write(folder: &Path, files: Vec<StudyFile>) -> Result<Vec<String>> {
    let linked = |StudyFile { name, kind, text }| {
        (folder.join(name), format!("# yaml-language-server: $schema=schemas/{kind}.json\n{text}"))
    };
    let files: Vec<_> = files.into_iter().map(linked).collect();
    if let Some((path, _)) = files.iter().find(|(path, text)| {
        path.exists() && fs::read(path).ok().as_deref() != Some(text.as_bytes())
    }) {
        return Err(Error::input(format!("{} is there already", path.display()))
            .fix("name another folder, like `micrite init my-study`"));
    }
    let schemas = folder.join("schemas");
    fs::create_dir_all(&schemas).at(&schemas)?;
    for (name, schema) in [("case.json", schema::case()), ("workflow.json", schema::workflow())] {
        let path = schemas.join(name);
        // One that micrite wrote before is brought up to date.
        if fs::read_to_string(&path).map_or(!path.exists(), |old| schema::is_ours(&old)) {
            fs::write(&path, format!("{schema:#}\n")).at(&path)?;
        }
    }
    files.iter().try_for_each(|(path, text)| fs::write(path, text).at(path))?;
    Ok(files.iter().map(|(path, _)| path.display().to_string()).collect())
}

/// As one word of a shell command.
fn quoted(word: &str) -> String {
    let word = if word.starts_with('-') { format!("./{word}") } else { word.to_owned() };
    match word.chars().all(|c| c.is_alphanumeric() || "-_./".contains(c)) {
        true => word,
        false => format!("'{}'", word.replace('\'', "'\\''")),
    }
}
