//! The environment variables that launchers and ranks get, wherever the user's own do not say
//! otherwise.

use crate::{Error, Result};
use std::collections::BTreeMap;
use std::env;
use std::ffi::OsString;

const THREADS: &str = "MICRITE_RANK_THREADS";

/// For the launcher and the MPI library.
const OF_LAUNCHER: [(&str, &str); 8] = [
    ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
    ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
    // More ranks than cores, for Open MPI 4 and 5.
    ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
    ("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe"),
    // Launches know nothing of each other, and would all bind to the first cores.
    ("OMPI_MCA_hwloc_base_binding_policy", "none"),
    ("PRTE_MCA_hwloc_default_binding_policy", "none"),
    ("OMPI_MCA_mpi_yield_when_idle", "1"),
    // Otherwise srun lets the other ranks wait for a dead one for ever.
    ("SLURM_KILL_BAD_EXIT", "1"),
];

/// For the libraries that a rank loads.
const OF_RANKS: [(&str, &str); 2] = [
    ("OPENBLAS_NUM_THREADS", "1"),
    // hypre takes and frees gigabytes during set-up. One heap of huge pages that is never trimmed
    // saves most of the page faults, and hardly moves the peak.
    (
        "GLIBC_TUNABLES",
        "glibc.malloc.hugetlb=1:glibc.malloc.mmap_max=0:glibc.malloc.trim_threshold=0x1000000000",
    ),
];

pub(super) fn setting(name: &str) -> Option<OsString> {
    env::var_os(name).filter(|value| !value.is_empty())
}

pub(super) fn unless_set(
    program: duct::Expression,
    name: &str,
    value: impl Into<OsString>,
) -> duct::Expression {
    if setting(name).is_some() { program } else { program.env(name, value) }
}

/// What every rank must have when it starts.
pub(super) fn of_ranks() -> BTreeMap<String, String> {
    let chosen = |name| setting(name)?.into_string().ok();
    let defaults = OF_RANKS.map(|(name, value)| (name, chosen(name).unwrap_or(value.into())));
    // With threads, hypre's smoother would depend on their number.
    let all = defaults.into_iter().chain([("OMP_NUM_THREADS", "1".into())]);
    all.map(|(name, value)| (name.into(), value)).collect()
}

pub(super) fn with_defaults(program: duct::Expression) -> duct::Expression {
    let program = of_ranks().iter().fold(program, |program, (name, it)| program.env(name, it));
    OF_LAUNCHER.iter().fold(program, |program, (name, value)| unless_set(program, name, value))
}

/// The threads of each rank, which do not change any result.
pub(crate) fn threads_per_rank() -> Result<usize> {
    let Some(given) = setting(THREADS) else { return Ok(1) };
    let threads = given.to_str().and_then(|text| text.trim().parse().ok());
    threads.filter(|threads| (1..=4096).contains(threads)).ok_or_else(|| {
        Error::input(format!("{THREADS} is `{}`", given.display()))
            .fix("give the cores of one rank, from 1 to 4096")
    })
}
