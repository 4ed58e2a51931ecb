//! The version and the commit, by which a paper and a worker tell which micrite ran.

use crate::project::{Project, REPOSITORY};

const RELEASE: &str = env!("CARGO_PKG_VERSION");

#[test]
fn the_version_and_the_provenance_name_the_commit_that_is_checked_out() {
    let project = Project::new();
    let provenance = project.run("run paper").provenance;
    assert_eq!(provenance["micrite"], RELEASE);
    let commit = provenance["commit"].as_str();
    let shown = commit.map(|commit| format!(" ({commit})")).unwrap_or_default();
    assert_eq!(project.run("--version").stdout, format!("micrite {RELEASE}{shown}\n"));

    let git = |words: &[&str]| {
        let mut git = project.program("git");
        let output = git.env("GIT_DIR", format!("{REPOSITORY}/.git")).args(words).output().ok()?;
        String::from_utf8(output.stdout).ok().filter(|text| !text.is_empty())
    };
    if git(&["reflog", "-1"]).is_some() {
        assert!(git(&["rev-parse", "HEAD"]).unwrap().starts_with(commit.unwrap()));
    }
}

#[test]
fn a_worker_of_another_release_or_commit_is_refused() {
    let project = Project::with_rock("");
    let knows_its_commit = project.run("--version").stdout.contains('(');
    let other_commit = knows_its_commit.then(|| format!("{RELEASE} (000000000000)"));
    let worker = project.path("worker");
    let project = project.env("MICRITE_WORKER", worker);
    for version in other_commit.iter().map(String::as_str).chain(["0.1.0"]) {
        let identity = serde_json::json!({
            "micrite": version, "hypre": "2.26.0", "local_bits": 32, "global_bits": 32
        });
        project.script("worker", &format!("echo '{identity}'"));
        let words = format!("belongs to micrite {version}");
        let ran = project.attempt("run permeability --case case.yaml --set solver=distributed");
        assert!(ran.code != Some(0) && ran.stderr.contains(&words), "{}", ran.stderr);
    }
}
