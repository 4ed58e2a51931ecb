//! Fetches an image that a case names by URL, and checks it as a local one is checked.

use super::fetch::fetch;
use crate::case::{Case, Scan};
use crate::engine::{Action, File, Input, Job, Known, Memory, NodeId, Output, exactly};
use crate::error::IoContext;
use crate::image::{Layout, Source, Voxel};
use crate::plan::Builder;
use crate::units::Length;
use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use std::fs;
use std::io::Read;
use std::path::Path;

/// The name under which every file is read.
const NEUTRAL: &str = "image.raw";

/// The file, and the node that checks it.
pub fn plan(case: &Case, url: &str, sha256: &str, builder: &mut Builder) -> Result<(File, NodeId)> {
    let scan @ Scan { size, layout, .. } = case.scan()?;
    // The name of the file in the cache follows the URL only because stored keys hold it.
    let name = url.split(['?', '#']).next().unwrap_or(url).to_lowercase();
    let last = Path::new(&name).extension().and_then(|extension| extension.to_str());
    let last =
        last.filter(|last| last.len() < 8 && last.bytes().all(|b| b.is_ascii_alphanumeric()));
    let double = ["tar.gz", "raw.gz"].into_iter().find(|double| name.ends_with(double));
    let file = format!("image.{}", double.or(last).unwrap_or("raw"));
    // Text and files of several datasets take the most, and a longer reply is not the image.
    let limit = Input::unkeyed((size.voxels() as u64).saturating_mul(32).saturating_add(16 << 20));
    let url = Input::unkeyed(url.to_owned());
    let download = Download { sha256: sha256.into(), file: file.clone(), url: url.clone(), limit };
    let image = File::of(builder.common("download", case.name.clone(), download)?, &file);
    let edges = scan.stretch().map(|_| scan.voxel.0);
    let check =
        Check { image: image.clone(), layout: layout.clone(), voxel: case.voxel, edges, url };
    Ok((image, builder.common("download", format!("{}/check", case.name), check)?))
}

/// Opens a file of the cache as the format that its content shows, or else as raw data.
pub fn open(image: &File, layout: &Layout, job: &Job) -> Result<Source> {
    let link = job.scratch.join(NEUTRAL);
    std::os::unix::fs::symlink(image.path()?, &link).at(&link)?;
    Source::open(&link, layout)
}

/// The checksum is the key, so a moved file is not fetched again.
#[derive(Serialize, Deserialize)]
pub struct Download {
    sha256: String,
    file: String,
    url: Input<String>,
    limit: Input<u64>,
}

impl Action for Download {
    const NAME: &str = "download";
    const VERSION: u32 = 1;
    const LEANER: &str = "download the file yourself";
    const RESUMES: bool = true;
    type Facts = ();

    fn memory(&self, _: &Known) -> Memory {
        exactly(1 << 20)
    }

    fn run(self, job: &Job) -> Result<Output<()>> {
        let part = job.scratch.join("part");
        let mut tried_afresh = false;
        loop {
            let resumed = fetch(&self.url, &part, *self.limit)?;
            let Err(error) = verify(&part, &self.sha256, &self.url) else { break };
            fs::remove_file(&part).at(&part)?;
            // The pieces may have been of two versions of the file.
            if !resumed || tried_afresh {
                return Err(error);
            }
            tried_afresh = true;
        }
        fs::rename(&part, job.out.join(self.file)).at(&part).map(Output::new)
    }
}

/// A node of its own, since a cut is not repeated when only the case's `voxel` changes.
#[derive(Serialize, Deserialize)]
pub struct Check {
    image: File,
    layout: Layout,
    voxel: Length,
    /// Along x, y and z, if they differ.
    #[serde(skip_serializing_if = "Option::is_none")]
    edges: Option<[Length; 3]>,
    url: Input<String>,
}

impl Action for Check {
    const NAME: &str = "check-download";
    const VERSION: u32 = 1;
    const LEANER: &str = Download::LEANER;
    type Facts = ();

    fn memory(&self, _: &Known) -> Memory {
        exactly(1 << 20)
    }

    fn run(self, job: &Job) -> Result<Output<()>> {
        let _ = tempfile::env::override_temp_dir(&job.scratch);
        let voxel = self.edges.map_or(Voxel::cube(self.voxel), Voxel);
        let checked = open(&self.image, &self.layout, job)
            .and_then(|source| source.voxel(Some(voxel)).map(|_| Scan::caveat(&source)));
        let path = job.scratch.join(NEUTRAL).display().to_string();
        let caveat =
            checked.map_err(|error| error.reword(|cause| cause.replace(&path, &self.url)))?;
        Ok(Output::new(()).noting(caveat))
    }
}

/// Checks a file that the user knows as `name`.
pub fn verify(path: &Path, expected: &str, name: &str) -> Result<()> {
    let (mut file, mut buffer, mut hasher) =
        (fs::File::open(path).reading(path)?, vec![0; 1 << 16], Sha256::new());
    while let n @ 1.. = file.read(&mut buffer).reading(path)? {
        hasher.update(&buffer[..n]);
    }
    let found: String = hasher.finalize().iter().map(|byte| format!("{byte:02x}")).collect();
    if found == expected {
        return Ok(());
    }
    Err(Error::input(format!("{name} has the SHA-256 {found}, and the case expects {expected}"))
        .fix("check that this is the right file, and that `sha256` was copied whole"))
}
