//! `micrite doctor`: tries each external program on a small rock, and names the fix for any fault.

use super::{Exit, print};
use crate::artifact::{hybrid_task::HybridTask, task};
use crate::engine::Limits;
use crate::error::IoContext;
use crate::flow::Phase;
use crate::flow::hybrid::{Numbers, Params, RockFiles, Scheme, boomeramg::Amg};
use crate::image::{Image, Mask, Size};
use crate::network::{Network, extract_with};
use crate::program::Pnextract;
use crate::ranks::{self, Worker};
use crate::units::{Length, Permeability};
use crate::{Error, Result};
use bytesize::ByteSize;
use clap::Args;
use rustix::stdio::dup2_stderr;
use std::io::{self, Seek};
use std::os::fd::AsFd;
use std::path::Path;

#[derive(Args)]
#[command(after_help = "Examples:\n  micrite doctor\n  micrite doctor --install")]
pub struct Arguments {
    /// Install pnextract from PyPI for this user, if missing
    #[arg(long)]
    install: bool,
    /// Run the trials in a folder that all MPI hosts share
    #[arg(long, value_name = "DIR")]
    scratch: Option<std::path::PathBuf>,
}

const SIZE: Size = Size([12, 10, 10]);

pub fn doctor(arguments: &Arguments) -> Result<Exit> {
    let parent = arguments.scratch.clone().unwrap_or_else(std::env::temp_dir);
    let scratch = tempfile::tempdir_in(&parent).at(&parent)?;
    let Limits { cores, memory } = Limits::of_machine();
    print(&format!("ok       machine: {cores} cores, {} of memory\n", ByteSize(memory)))?;
    let mut healthy = tell("pnextract", pnextract(arguments.install, scratch.path()))?;
    if cfg!(feature = "boomeramg") {
        healthy &= tell("BoomerAMG", boomeramg(scratch.path()))?;
    } else {
        print(
            "absent   BoomerAMG: this build has no MPI worker, which only the solvers `boomeramg` and `distributed` need\n",
        )?;
    }
    Ok(if healthy { Exit::Success } else { Exit::Failure })
}

/// Prints a finding, and gives whether it is a good one.
fn tell(subject: &str, finding: Result<String>) -> Result<bool> {
    match &finding {
        Ok(text) => print(&format!("ok       {subject}: {text}\n"))?,
        Err(error) => print(&format!(
            "MISSING  {subject}: {}\n",
            error.to_string().replace('\n', "\n         ")
        ))?,
    }
    Ok(finding.is_ok())
}

fn pnextract(install: bool, scratch: &Path) -> Result<String> {
    let program = Pnextract::find()
        .or_else(|error| if install { Pnextract::install() } else { Err(error) })?;
    let Size([nx, ny, _]) = SIZE;
    let in_tube = |i: usize| {
        let (y, z) = (i / nx % ny, i / (nx * ny));
        (2..8).contains(&y) && (2..8).contains(&z)
    };
    let image = Image::new(SIZE, (0..SIZE.voxels()).map(|i| u8::from(in_tube(i))).collect())?;
    let (network, _) =
        quietly(|| extract_with(&program, &Mask::of(&image, |label| label == 1), scratch))?;
    if network.pores.is_empty() {
        return Err(Error::failed(format!(
            "{} found no pore in a tube",
            program.binary().display()
        ))
        .fix("remove it, and run `micrite doctor --install`"));
    }
    Ok(program.binary().display().to_string())
}

/// A uniform block must have the permeability of its label.
fn boomeramg(scratch: &Path) -> Result<String> {
    let (identity, scratch) = (ranks::identity()?, task::absolute(scratch)?);
    let permeability = Permeability::from_millidarcy(1.0);
    let files = RockFiles {
        labels: scratch.join("labels.raw"),
        size: SIZE,
        voxel: Length::from_metres(1e-6),
        phases: vec![Phase::Darcy { porosity: 0.2, permeability }],
        network: scratch.join("network.bin"),
        owners: None,
        shape_factors: None,
    };
    Image::new(SIZE, vec![0; SIZE.voxels()])?.save(&files.labels)?;
    Network::default().save(&scratch)?;
    let (params, scheme) = (Params::default(), Scheme::BoomerAmg(Amg::Tuned));
    let task = HybridTask { files, params, scheme, out: None, pressure: false };
    let ((Numbers(solution), _), _) = quietly(|| Worker::find()?.run(&task, 2, &scratch))?;
    let k = solution.permeability.millidarcy();
    if (k - 1.0).abs() > 1e-5 {
        return Err(Error::failed(format!("a block of 1 mD came out as {k} mD"))
            .fix("rebuild micrite against the installed hypre"));
    }
    Ok(format!("{identity}, on 2 MPI ranks"))
}

/// Holds back what the programs print, and shows it only if the trial fails.
fn quietly<T>(trial: impl FnOnce() -> Result<T>) -> Result<T> {
    let (Ok(mut log), Ok(stderr)) =
        (tempfile::tempfile(), io::stderr().as_fd().try_clone_to_owned())
    else {
        return trial();
    };
    let _ = dup2_stderr(&log);
    let result = trial();
    let _ = dup2_stderr(stderr);
    if result.is_err() {
        let _ = log.rewind().and_then(|()| io::copy(&mut log, &mut io::stderr()));
    }
    result
}
