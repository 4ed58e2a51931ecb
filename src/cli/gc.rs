//! `micrite gc`: frees the space of results that are no longer in use.

use super::{CacheArgument, print};
use crate::Result;
use crate::engine::{self, Cache};
use bytesize::ByteSize;
use clap::Args;
use std::collections::BTreeMap;
use std::time::Duration;

#[derive(Args)]
#[command(
    after_help = "The latest run of each workflow, set of cases and output folder keeps its\nresults.

Examples:
  micrite gc --dry-run
  micrite gc --older-than 30days"
)]
pub struct Arguments {
    /// Only say what would be removed
    #[arg(long, visible_alias = "preview")]
    dry_run: bool,
    /// Also forget the runs that are older than this
    #[arg(long, value_name = "AGE", value_parser = humantime::parse_duration)]
    older_than: Option<Duration>,
    /// Remove every result
    #[arg(long, conflicts_with = "older_than")]
    all: bool,
    #[command(flatten)]
    cache: CacheArgument,
}

pub fn gc(arguments: &Arguments) -> Result<()> {
    let max_age = if arguments.all { Some(Duration::ZERO) } else { arguments.older_than };
    let Some(collected) =
        engine::collect(&Cache::peek(&arguments.cache.folder)?, max_age, arguments.dry_run)?
    else {
        return print(
            "A run is using this cache, so nothing was removed. Try again when it has ended.\n",
        );
    };
    let mut sizes_by_op = BTreeMap::<_, Vec<u64>>::new();
    for result in &collected.results {
        sizes_by_op.entry(&result.op).or_default().push(result.bytes);
    }
    let lines = sizes_by_op
        .iter()
        .map(|(op, sizes)| format!("{:6} {op:18}{}\n", sizes.len(), ByteSize(sizes.iter().sum())));
    let (verb, keeps) =
        if arguments.dry_run { ("Would remove", "keep") } else { ("Removed", "kept") };
    let (count, bytes, kept) = (collected.results.len(), ByteSize(collected.bytes), collected.kept);
    let rest = match collected.is_partial {
        true => "stopped, as a run began. Try again when it has ended".to_owned(),
        false => format!("{keeps} {kept}"),
    };
    print(&format!("{}{verb} {count} results ({bytes}), and {rest}.\n", lines.collect::<String>()))
}
