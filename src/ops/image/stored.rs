//! A case's image, wherever it comes from, as the fields of an action that reads it.

use super::download;
use super::synthetic::{self, Synthetic};
use crate::case::{Case, Origin};
use crate::engine::{File, Input, Job, Output};
use crate::image::{Layout, Region, Source};
use crate::note::ImageNote;
use crate::plan::Builder;
use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

/// What makes a pass over a whole image leaner.
pub const WHOLE_IMAGE: &str = "cut the image down to the part that you study";

/// What a pass over a whole image gives if it meets damage. That is no failure, as the volumes
/// that are studied may lie clear of it.
pub fn unreadable<F>(error: &Error, nothing: F) -> Output<F> {
    eprintln!("{error}");
    Output::new(nothing).noting([ImageNote::ImageUnreadable])
}

#[derive(Clone, Serialize, Deserialize)]
pub struct ImageFile {
    pub image: File,
    /// The node that checks a download.
    #[serde(skip_serializing_if = "Option::is_none")]
    check: Option<Input<()>>,
    /// What the case names, if that is a file of the user's.
    path: Input<Option<PathBuf>>,
    /// For such a file, the key has the `decoding` that its header and layout come to.
    layout: Input<Layout>,
    #[serde(skip_serializing_if = "Option::is_none")]
    decoding: Option<String>,
    /// Keeps a download from hitting what earlier releases stored, unless its URL names another
    /// format than HDF5 and netCDF, some files of which they misread.
    #[serde(rename = "array reader", skip_serializing_if = "Option::is_none")]
    array_reader: Option<u32>,
    /// The peak memory of reading all of it.
    #[serde(skip)]
    pub bytes: u64,
}

impl ImageFile {
    /// Also plans the nodes, if any, that fetch or make it.
    pub fn of(case: &Case, builder: &mut Builder) -> Result<Self> {
        let scan = case.scan()?;
        let (path, layout) = (Input::unkeyed(None), scan.layout.clone().into());
        // Where the file is not there yet, a slice of the widest samples stands for its reader.
        let bytes = (8 * scan.size.0[0] * scan.size.0[1]) as u64;
        let made = |image, check| Self {
            image,
            check,
            path,
            layout,
            decoding: None,
            array_reader: None,
            bytes,
        };
        Ok(match &scan.origin {
            Origin::File { path, source, .. } => Self {
                image: File::source(source.files().to_vec()),
                check: None,
                path: Input::unkeyed(Some(path.clone())),
                layout: Input::unkeyed(scan.layout.clone()),
                decoding: Some(source.decoding()),
                array_reader: None,
                bytes: source.scan_memory(Region::whole(scan.size)),
            },
            Origin::Download { url, sha256 } => {
                let (file, check) = download::plan(case, url, sha256, builder)?;
                let others =
                    [".raw", ".tif", ".npy", ".npz", ".mha", ".nrrd", ".am", ".nii", ".vt"];
                let name = url.rsplit('/').next().unwrap_or_default().to_lowercase();
                let is_other = others.iter().any(|ending| name.contains(ending));
                Self {
                    array_reader: (!is_other).then_some(2),
                    ..made(file, Some(Input::after(check)))
                }
            }
            Origin::Synthetic { .. } => {
                let node =
                    builder.common("synthetic-image", case.name.clone(), Synthetic::of(case)?)?;
                made(File::of(node, synthetic::FILE), None)
            }
        })
    }

    pub fn open(&self, job: &Job) -> Result<Source> {
        // A compressed image may have to be unpacked to a file, and /tmp may be in memory.
        let _ = tempfile::env::override_temp_dir(&job.scratch);
        let source = match &*self.path {
            Some(path) => Source::open(path, &self.layout)?,
            None => download::open(&self.image, &self.layout, job)?,
        };
        // A header is not hashed like the voxels are, so it is checked here against the key.
        let changed = |planned: &String| {
            *planned != source.decoding() || source.files() != self.image.paths()
        };
        if self.decoding.as_ref().is_some_and(changed) {
            return Err(Error::failed("the image's header changed during the run").fix("run again"));
        }
        Ok(source)
    }
}
