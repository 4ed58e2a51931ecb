//! Fetches an image that a case names by URL, and checks it against its SHA-256.

use crate::engine::{Action, Job, Node, Output};
use crate::error::IoContext;
use crate::image::Size;
use crate::{Error, Result};
use serde::Deserialize;
use serde_json::json;
use sha2::{Digest, Sha256};
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::time::Duration;

pub static ACTION: Action = Action {
    memory: Some(|_| 1 << 20..=1 << 20),
    leaner: "download the file yourself",
    ..Action::light("download", 1, run)
};

/// The node, and the name of its file. The checksum is the key, so a moved file is not fetched
/// again.
pub fn node(case: &str, url: &str, sha256: &str, size: Size) -> (Node, String) {
    // The reader goes by the extension, and nothing else of the URL's name is kept.
    let name = url.split(['?', '#']).next().unwrap_or(url).to_lowercase();
    let last = Path::new(&name).extension().and_then(|extension| extension.to_str());
    let last =
        last.filter(|last| last.len() < 8 && last.bytes().all(|b| b.is_ascii_alphanumeric()));
    let double = ["tar.gz", "raw.gz"].into_iter().find(|double| name.ends_with(double));
    let file = format!("image.{}", double.or(last).unwrap_or("raw"));
    // No format takes more than 8 bytes a voxel, so a longer reply is not the image.
    let limit = (size.voxels() as u64).saturating_mul(8).saturating_add(16 << 20);
    let node = Node {
        params: json!({ "sha256": sha256, "file": file }),
        context: json!({ "url": url, "limit": limit }),
        ..Node::new(format!("download[{case}]"), "download", &ACTION)
    };
    (node, file)
}

fn run(job: &Job) -> Result<Output> {
    #[derive(Deserialize)]
    struct Params {
        sha256: String,
        file: String,
    }
    #[derive(Deserialize)]
    struct Context {
        url: String,
        limit: u64,
    }
    let (Params { sha256, file }, Context { url, limit }) = (job.params()?, job.context()?);
    let failed = |cause: &dyn std::fmt::Display| {
        Error::failed(format!("cannot download {url}: {cause}"))
            .fix("run again, or fetch the file yourself and name it as the image's `path`")
    };
    let patience = Some(Duration::from_secs(60));
    let config =
        ureq::Agent::config_builder().timeout_connect(patience).timeout_recv_response(patience);
    let reply = config.build().new_agent().get(&url).call().map_err(|e| failed(&e))?;
    let path = job.out.join(file);
    let mut body = reply.into_body().into_with_config().limit(limit).reader();
    io::copy(&mut body, &mut File::create(&path).at(&path)?).map_err(|e| failed(&e))?;
    verify(&path, &sha256)
        .map_err(|error| error.reword(|cause| cause.replace(&*path.to_string_lossy(), &url)))?;
    Ok(Output::default())
}

pub fn verify(path: &Path, expected: &str) -> Result<()> {
    let (mut file, mut buffer, mut hasher) =
        (File::open(path).reading(path)?, vec![0; 1 << 16], Sha256::new());
    while let n @ 1.. = file.read(&mut buffer).reading(path)? {
        hasher.update(&buffer[..n]);
    }
    let found: String = hasher.finalize().iter().map(|byte| format!("{byte:02x}")).collect();
    if found == expected {
        return Ok(());
    }
    Err(Error::input(format!(
        "{} has the SHA-256 {found}, and the case expects {expected}",
        path.display()
    ))
    .fix("check that this is the right file, and that `sha256` was copied whole"))
}
