//! `micrite show`: what the cache holds about a node.

use super::{CacheArgument, print};
use crate::engine::{Cache, Entry, Past};
use crate::note::read_stored;
use crate::yaml::near_miss;
use crate::{Error, Result};
use bytesize::ByteSize;
use clap::Args;
use std::fs;
use std::path::Path;

#[derive(Args)]
#[command(after_help = "Examples:\n  micrite show\n  micrite show 'hybrid[estaillades/a/x]'")]
pub struct Arguments {
    /// A node's name, or its step's if that has one node;
    /// without it, the names are listed
    #[arg(verbatim_doc_comment)]
    node: Option<String>,
    #[command(flatten)]
    cache: CacheArgument,
}

pub fn show(arguments: &Arguments) -> Result<()> {
    let cache = Cache::peek(&arguments.cache.folder)?;
    let past = Past::read(&cache);
    let latest = past.latest(None);
    let Some(mut name) = arguments.node.as_deref() else {
        return print(&latest.keys().flat_map(|name| [name, "\n"]).collect::<String>());
    };
    let of_step = past.of_step(name);
    if let [only] = of_step[..] {
        name = only;
    }
    let failure = cache.failed_log(name);
    let entry = latest.get(name).and_then(|key| cache.entry(key));
    let mut text = format!("{name}\n");
    if failure.exists() {
        text += &format!("\nIts last attempt failed.{}", log(&failure));
    }
    match entry {
        Some(entry) if failure.exists() => {
            text += &format!("\nAn earlier result is cached.\n{}", describe(&entry))
        }
        Some(entry) => text += &describe(&entry),
        None if failure.exists() => {}
        None if latest.contains_key(name) => {
            return Err(Error::input(format!("`{name}` is no longer in the cache"))
                .fix("run its workflow again"));
        }
        None => {
            let known = if of_step.is_empty() { latest.keys().copied().collect() } else { of_step };
            let fix = if known.is_empty() {
                "name the run's cache with --cache".into()
            } else {
                near_miss(name, known)
            };
            return Err(Error::input(format!(
                "the cache {} has no node `{name}`",
                cache.root().display()
            ))
            .fix(fix));
        }
    }
    print(&text)
}

fn describe(entry: &Entry) -> String {
    let record = &entry.record;
    let mut text = format!(
        "key: {}\nran: {} with micrite {}, in {:.2} s",
        entry.key, record.finished, record.micrite, record.seconds
    );
    text.extend(record.output.peak_bytes.map(|bytes| format!(" and {}", ByteSize(bytes))));
    text += &section(
        "made from",
        record.recipe.flat().iter().map(|(field, value)| format!("{field}: {value}")).collect(),
    );
    text += &section(
        "facts",
        entry.facts().iter().map(|(fact, value)| format!("{fact}: {value}")).collect(),
    );
    let notes = read_stored(&record.output.notes.sentences, &record.output.notes.data);
    text += &section("notes", notes.iter().map(ToString::to_string).collect());
    let files = record
        .files
        .iter()
        .map(|(name, file)| format!("{} ({})", entry.file(name).display(), ByteSize(file.bytes)));
    text += &section("files", files.collect());
    text + "\n" + &log(&entry.log())
}

/// Nothing, if there are no lines.
fn section(title: &str, lines: Vec<String>) -> String {
    if lines.is_empty() { String::new() } else { format!("\n\n{title}:\n  {}", lines.join("\n  ")) }
}

fn log(path: &Path) -> String {
    match fs::read(path) {
        Ok(bytes) if !bytes.is_empty() => {
            format!("\nlog, {}:\n{}\n", path.display(), String::from_utf8_lossy(&bytes).trim_end())
        }
        _ => String::new(),
    }
}
