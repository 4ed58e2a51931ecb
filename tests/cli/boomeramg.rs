//! BoomerAMG under MPI, against the references and against the built-in solver.

use crate::faults::{descendants, is_alive, send};
use crate::project::{CASE, HALVES, Project, assert_close, voxels, wait_until};
use rustix::process::Signal;

const RUN: &str = "run permeability --case case.yaml --set pictures=false";

#[test]
#[cfg_attr(not(reference_data), ignore = "set MICRITE_DATA")]
fn crops_on_one_two_and_five_ranks() {
    let project = Project::new();
    for ranks in [1, 2, 5] {
        crate::reference::crops(&project, &format!("--set solver=boomeramg --set ranks={ranks}"));
    }
}

#[test]
fn the_solvers_agree_on_seeded_random_rocks() {
    for (seed, tight, ranks) in [(1, "0.5 mD", 2), (2, "1e-6 mD", 3), (3, "1e-3 mD", 1)] {
        let project = Project::new();
        let image = format!("synthetic: {{ seed: {seed}, grain: 8 }}");
        let case = CASE
            .replace("path: rock.raw", &image)
            .replace("900 mD", "100 mD")
            .replace("70 mD", tight);
        project.write("case.yaml", case + "  fractions: { 0: 0.06, 1: 0.2, 2: 0.5, 3: 0.24 }\n");
        project.run(&format!(
            "{RUN} --set lambda=0.01,1000 --set solver=multigrid,boomeramg --set ranks={ranks}"
        ));
        let rows = project.table("solves");
        assert_eq!(rows.len(), 4);
        assert_eq!(project.read("results/solves.csv").matches("solver").count(), 1);
        for pair in rows.chunks(2) {
            assert_eq!(
                [pair[0].text("solver"), pair[1].text("solver")],
                ["multigrid", "boomeramg"]
            );
            assert!(pair[0].number("k_mD") > 0.0);
            assert_close(pair[1].number("k_mD"), pair[0].number("k_mD"), 1e-6);
            assert_close(
                pair[1].number("connected_porosity"),
                pair[0].number("connected_porosity"),
                1e-12,
            );
        }
    }
}

#[test]
fn the_solver_its_set_up_and_its_ranks_are_in_the_key() {
    let project = Project::with_rock("");
    project.run(RUN);
    let k = project.k();
    for set in ["solver=boomeramg", "solver=boomeramg --set ranks=1", "amg=plain"] {
        let ran = project.run(&format!("{RUN} --set {set}"));
        assert_eq!(ran.steps_run(), "hybrid");
        assert_eq!(ran.stdout.contains("not bounded"), set == "amg=plain");
        assert!(ran.nodes().iter().any(|node| node["recipe"]["hypre"].is_string()));
        assert_close(project.k(), k, 1e-4);
    }
}

#[test]
fn ranks_may_have_no_rows_and_launches_may_overlap() {
    let project = Project::with_rock(HALVES);
    project.write("rock.raw", voxels(crate::project::SIZE, |_, _, z| if z == 7 { 2 } else { 3 }));
    project.run(&format!("{RUN} --set solver=boomeramg --set ranks=4 --cores 8"));
    project.column("results", "k_mD").into_iter().for_each(|k| assert_close(k, 70.0 / 18.0, 1e-6));
}

#[test]
fn a_launcher_that_starts_too_few_ranks_is_found_out() {
    let project = Project::with_rock("");
    project.script("launch", r#"until [ "${1##*/}" = micrite-worker ]; do shift; done; exec "$@""#);
    let project = project.env("MICRITE_MPI_LAUNCHER", "./launch");
    let ran = project.fail(&format!("{RUN} --set solver=boomeramg"), 1, &["world of 1, not 2"]);
    assert_eq!(ran.with_status("failed"), ["hybrid[rock/whole/x]"]);
}

/// The next run, which a fault must leave able to give the right answer.
fn assert_recovers(project: &Project) {
    let ran = project.run(&format!("{RUN} --set solver=boomeramg"));
    assert_eq!(ran.steps_run(), "hybrid");
    let k = project.k();
    project.run(RUN);
    assert_close(k, project.k(), 1e-6);
}

#[test]
fn a_rank_that_dies_fails_the_node_and_a_signal_ends_every_rank() {
    for signal in [None, Some(Signal::INT), Some(Signal::TERM), Some(Signal::KILL)] {
        let project = Project::with_rock("");
        project.run("run permeability --case case.yaml --set lambda=1");
        let run = project.command(&format!("{RUN} --set solver=boomeramg")).spawn().unwrap();
        // One rank is halted, so that the solve cannot end before the fault.
        let mut ranks = Vec::new();
        wait_until("both ranks run", || {
            ranks = descendants(run.id())
                .into_iter()
                .filter(|(_, name)| name == "micrite-worker")
                .map(|(pid, _)| pid)
                .collect();
            ranks.len() == 2
        });
        send(ranks[0], Signal::STOP);
        let all = descendants(run.id());
        match signal {
            None => send(ranks[0], Signal::KILL),
            Some(signal) => send(run.id(), signal),
        }
        let ran = project.finished(run.wait_with_output().unwrap());
        assert_ne!(ran.code, Some(0));
        if signal.is_none() {
            assert_eq!(
                (ran.code, ran.with_status("failed")),
                (Some(1), vec!["hybrid[rock/whole/x]"])
            );
        }
        wait_until("every process has ended", || all.iter().all(|(pid, _)| !is_alive(*pid)));
        assert_recovers(&project);
    }
}
