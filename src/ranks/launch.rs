//! Finds the worker program and runs it under an MPI launcher.

use super::environment::{setting, unless_set, with_defaults};
use super::{Assignment, Identity, Task};
use crate::error::IoContext;
use crate::program::die_with_parent;
use crate::{Error, Result, version};
use bytesize::ByteSize;
use rustix::process::Signal;
use std::env;
use std::ffi::OsString;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

const WORKER: &str = "MICRITE_WORKER";
const LAUNCHER: &str = "MICRITE_MPI_LAUNCHER";

/// hypre's version and index widths, as the worker reports them.
pub(crate) fn identity() -> Result<String> {
    static IDENTITY: LazyLock<Result<String>> =
        LazyLock::new(|| Ok(Worker::find()?.identity.to_string()));
    IDENTITY.clone()
}

/// A worker program that fits this micrite.
pub(crate) struct Worker {
    path: PathBuf,
    identity: Identity,
}

impl Worker {
    /// Looks at `MICRITE_WORKER`, or else beside the running program.
    pub fn find() -> Result<Self> {
        let path = match setting(WORKER) {
            Some(path) => std::path::absolute(path),
            None => env::current_exe().map(|program| program.with_file_name("micrite-worker")),
        };
        let path = path.at(Path::new("micrite-worker"))?;
        let unfit = |cause: String| {
            Error::failed(format!("MPI ranks need {}, which {cause}", path.display())).fix(format!(
                "build or install all of micrite with its default features, set {WORKER} to \
                     the worker's path, or use `solver=multigrid`"
            ))
        };
        if !path.is_file() && !cfg!(feature = "boomeramg") {
            return Err(Error::failed("this build of micrite has no MPI").fix(
                "use `solver=multigrid`, or in micrite's source run `scripts/setup` and \
                 `cargo install --locked --path .`; Python takes that program as MICRITE_PROGRAM",
            ));
        }
        if !path.is_file() {
            return Err(unfit("was not built".into()));
        }
        let ask = with_defaults(duct::cmd!(&path, "--identity")).stdin_null().stderr_to_stdout();
        let answer = ask.unchecked().read().map_err(|cause| unfit(format!("fails: {cause}")))?;
        let identity = answer.lines().find_map(|line| serde_json::from_str::<Identity>(line).ok());
        let identity = identity.ok_or_else(|| unfit(format!("fails: {answer}")))?;
        if !version::could_be(&identity.micrite) {
            let (theirs, ours) = (&identity.micrite, version::full());
            return Err(unfit(format!("belongs to micrite {theirs}, and not to {ours}")));
        }
        Ok(Self { path, identity })
    }

    /// Runs a task on `ranks` ranks, and returns its output and each rank's peak bytes. It makes a
    /// folder of its own in `scratch`, which every rank must be able to reach, and removes it.
    pub fn run<T: Task>(
        &self,
        task: &T,
        ranks: usize,
        scratch: &Path,
    ) -> Result<(T::Output, Vec<u64>)> {
        let scratch = std::path::absolute(scratch).at(scratch)?;
        let folder = tempfile::Builder::new().prefix("ranks").tempdir_in(&scratch).at(&scratch)?;
        let (assignment, path) = Assignment::save(task, ranks, folder.path())?;
        let (output, peaks) = assignment.outcome::<T>(self.launch(&path, ranks))?;
        for (rank, &peak) in peaks.iter().enumerate() {
            eprintln!("rank {rank}: peak {}", ByteSize(peak));
        }
        Ok((output, peaks))
    }

    /// Runs `ranks` ranks on an assignment, until they have all ended.
    fn launch(&self, assignment: &Path, ranks: usize) -> Result<()> {
        let chosen = setting(LAUNCHER);
        let (name, mut arguments) = launcher(chosen.as_deref().unwrap_or("mpiexec".as_ref()))?;
        let program = which::which(&name).map_err(|_| {
            Error::failed(format!("the MPI launcher `{name}` is not installed"))
                .fix(format!("run `apt-get install openmpi-bin`, or set {LAUNCHER}"))
        })?;
        arguments.extend([
            "-n".into(),
            ranks.to_string().into(),
            (&self.path).into(),
            assignment.into(),
        ]);
        let mut launch = with_defaults(duct::cmd(&program, arguments));

        // Launches that share a session folder race to make it and to remove it.
        let session =
            tempfile::Builder::new().prefix("micrite-mpi").tempdir().at(&env::temp_dir())?;
        for name in ["OMPI_MCA_orte_tmpdir_base", "PRTE_MCA_prte_tmpdir_base"] {
            launch = unless_set(launch, name, session.path());
        }
        if chosen.is_none() {
            // Probing for a cluster's interconnect takes longer than a small solve.
            launch = unless_set(launch, "OMPI_MCA_pml", "ob1");
        }

        // Launchers pass their input to rank 0, which ends when this pipe closes. That works even
        // through a wrapper script, which would not pass on the signal.
        let (input, mut lifeline) = io::pipe().at(&program)?;
        // This byte tells rank 0 that its input is the pipe.
        lifeline.write_all(b"\n").at(&program)?;
        let launch = launch.stdin_file(input).stdout_to_stderr().unchecked();
        let status = die_with_parent(launch, Signal::TERM).run().at(&program)?.status;
        if status.success() {
            return Ok(());
        }
        Err(Error::failed(format!("a rank died or `{name}` could not start it ({status})"))
            .fix("see the log: memory may have run out, or `srun` may need `--mpi=pmix`"))
    }
}

/// Whether ranks are started by an `srun` with no option but `--mpi`, so that Slurm's variables
/// decide where they go.
pub(crate) fn launcher_is_plain_srun() -> bool {
    let Some(Ok((program, options))) = setting(LAUNCHER).map(|line| launcher(&line)) else {
        return false;
    };
    let names_the_mpi = match &options[..] {
        [] => true,
        [option] => option.as_encoded_bytes().starts_with(b"--mpi="),
        [option, _] => option == "--mpi",
        _ => false,
    };
    Path::new(&program).ends_with("srun") && names_the_mpi
}

/// Splits a launcher into its program and arguments as a shell would, but expands nothing.
pub(super) fn launcher(line: &std::ffi::OsStr) -> Result<(String, Vec<OsString>)> {
    let mut words = line.to_str().and_then(shlex::split).unwrap_or_default().into_iter();
    let program = words.next().ok_or_else(|| {
        Error::input(format!("{LAUNCHER} is not a command: {}", line.display()))
            .fix("write it like `srun` or `mpiexec --hostfile 'my hosts'`")
    })?;
    Ok((program, words.map(OsString::from).collect()))
}
