//! Writes the source that tells the programs which commit they are built from.
//!
//! If this script looked the commit up, it would have to run after every commit, and the whole
//! library would be compiled again. So the programs include git's log of HEAD and read it as they
//! are compiled, and a commit rebuilds only them.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

/// An expression of the type `Option<Commit>`.
pub fn source(package: &Path) -> String {
    if let Some(hash) = of_published_crate(package) {
        return format!("Commit::from_hash({:?}.as_bytes())", hash);
    }
    match head_log(package) {
        Some(log) => format!("Commit::from_head_log(include_bytes!({log:?}))"),
        None => "None".into(),
    }
}

/// `cargo package` leaves the commit in a file, as `"sha1": "HASH"`.
fn of_published_crate(package: &Path) -> Option<String> {
    let text = fs::read_to_string(package.join(".cargo_vcs_info.json")).ok()?;
    Some(text.split_once("\"sha1\"")?.1.split('"').nth(1)?.to_owned())
}

/// `None` unless the package is the top of a checkout, as another project's commit would mislead.
fn head_log(package: &Path) -> Option<PathBuf> {
    let git = package.join(".git");
    // A file that seldom changes, and is missing once the checkout is no longer one.
    let witness = if git.is_dir() { git.join("config") } else { git };
    if !witness.is_file() {
        return None;
    }
    println!("cargo::rerun-if-changed={}", witness.display());
    let mut ask = Command::new("git");
    let answer = ask.current_dir(package).args(["rev-parse", "--git-path", "logs/HEAD"]).output();
    let log = package.join(String::from_utf8(answer.ok()?.stdout).ok()?.trim_end());
    log.is_file().then_some(log)
}
