//! `--slurm` when things go wrong. Stand-ins provoke the faults; `scripts/test-slurm` runs Slurm.

use crate::project::Project;

const RUN: &str = "run w.yaml --slurm";
const WORKFLOW: &str =
    "steps: { s: { op: command, run: [cp, in, out], files: [in], outputs: [out], cores: 3 } }";

/// Two machines of 2 cores and 4 GiB. `srun` notes its options, and then runs `body` with the
/// step's command as its arguments.
fn allocation(body: &str) -> Project {
    let project = Project::new();
    project.write("w.yaml", WORKFLOW).write("in", "content").write("bin/keep", "");
    project.script("bin/scontrol", "echo '  Nodes=n[1-2] CPU_IDs=0-1 Mem=4096 GRES='");
    let options = r#"echo "$*" >> steps; while [ "${1#--}" != "$1" ]; do shift; done"#;
    project.script("bin/srun", &format!("{options}\n{body}"));
    let path = format!("{}:/usr/bin:/bin", project.path("bin").display());
    let project = project.env("PATH", path).env("SLURM_JOB_CPUS_PER_NODE", "2(x2)");
    project.env("SLURM_JOB_ID", "7").env("SLURM_STEP_ID", "")
}

#[test]
fn the_flag_is_refused_outside_an_allocation_within_a_step_and_past_one_machine() {
    allocation("").env("SLURM_STEP_ID", "0").fail(RUN, 2, &["without `srun`"]);
    let project = allocation("");
    let outside = project.command(RUN).env_remove("SLURM_JOB_ID").output().unwrap();
    assert!(project.finished(outside).stderr.contains("sbatch"));
    project.edit("w.yaml", "cores: 3", "memory: 5 GiB").fail(RUN, 2, &["the limit is 4.0 GiB"]);
}

#[test]
fn files_may_appear_late_on_either_machine_and_a_site_may_print_its_own_lines() {
    let project = allocation(
        r#"late() { mv "$1" aside; (sleep 0.3; mv aside "$1") > /dev/null & }
        echo banner; late in; "$@"; late .micrite/tmp/*/*/entry/files/out; echo done"#,
    );
    // A link, since to move the file itself aside would count as changing it.
    project.write("real/in", "content");
    std::fs::remove_file(project.path("in")).unwrap();
    std::os::unix::fs::symlink("real/in", project.path("in")).unwrap();
    project.run(RUN);
    assert_eq!(project.read("results/files/s/out"), "content");
    assert!(project.read("steps").contains("--cpus-per-task=2 --mem=4096M"));
}

#[test]
fn a_starved_step_gets_a_whole_machine_and_then_its_death_is_named() {
    let kill = "echo 'slurmstepd: error: Detected 1 oom_kill event in StepId=7.0.' >&2; exit 1";
    let project = allocation(&format!("grep -q 4096M steps || {{ {kill}; }}; exec \"$@\""));
    project.edit("w.yaml", "cores: 3", "cores: 1").run(RUN);
    assert!(project.read("steps").contains("--mem=2048M"));
    allocation(kill).fail(RUN, 1, &["ran out of memory", "4.0 GiB", "--mem"]);
    let ran = allocation("exit 1").fail(RUN, 1, &["Slurm step ended"]);
    assert!(!ran.stderr.contains("memory"));
}

#[test]
fn a_step_takes_whole_cores_and_none_of_the_jobs_own_settings() {
    let project = allocation("[ -z \"$SLURM_HINT\" ] && exec \"$@\"");
    let answers = "case $* in *node*) echo NodeName=n1 ThreadsPerCore=2 ;;
        *) echo '  Nodes=n1 CPU_IDs=0-3 Mem=4096 GRES=' ;; esac";
    project.script("bin/scontrol", answers);
    let project = project.env("SLURM_JOB_CPUS_PER_NODE", "4").env("SLURM_HINT", "nomultithread");
    assert_eq!(project.run(RUN).provenance["cores"], 2);
    assert!(project.read("steps").contains("--nodelist=n1 --ntasks=1 --cpus-per-task=4"));
}

#[test]
fn without_the_flag_a_job_still_limits_cores_and_memory() {
    for (name, mebibytes) in [("SLURM_MEM_PER_NODE", "300"), ("SLURM_MEM_PER_CPU", "300")] {
        let project = allocation("").env("SLURM_CPUS_ON_NODE", "1").env(name, mebibytes);
        let ran = project.run("run w.yaml");
        assert!(ran.provenance["cores"] == 1 && ran.provenance["memory_bytes"] == 300 << 20);
    }
}
