//! The built-in extractor and the direct solve, through the workflows.

use crate::project::{HALVES, Project, Ran, SIZE, assert_close, voxels};
use crate::reference::check;

const WATERSHED: &str = "extractor: watershed\ndns_model: stokes-darcy\n";

fn without_pnextract(more: &str) -> Project {
    Project::with_rock(&format!("{WATERSHED}{more}")).env("MICRITE_PNEXTRACT", "/no/such/program")
}

fn notes(ran: &Ran) -> String {
    ran.provenance["notes"].to_string()
}

#[test]
fn every_workflow_runs_without_pnextract() {
    let project = without_pnextract(&format!("{HALVES}experiment: 30000 mD\n"));
    project.run("run validate --case case.yaml --set export=true");
    for row in project.table("results") {
        assert_close(row.number("lambda0"), 1.0, 0.05);
        assert_close(row.number("k_mD"), row.number("k_dns_mD"), 0.12);
    }
    assert!(project.table("dns").iter().any(|row| row.text("model") == "stokes-darcy"));
    let shares =
        project.table("sensitivities").into_iter().filter(|row| row.text("step") == "hybrid");
    assert_close(shares.map(|row| row.number("sensitivity")).sum(), 2.0, 1e-3);
    for workflow in ["study", "core", "sweep", "size", "fit", "upscale"] {
        project.run(&format!("run {workflow} --case case.yaml --set pictures=false"));
    }
    project.write("old.yaml", "steps: { a: { op: subvolume }, b: { op: pnextract, image: a } }");
    assert_eq!(project.run("run old.yaml --case case.yaml").steps_run(), "");
}

#[test]
fn direct_gives_k_porosity_and_sensitivities_whatever_the_case_quotes() {
    let project = without_pnextract(
        "subvolumes: { a: { origin: [0, 0, 0], size: [40, 22, 18], dns: 1 mD } }\n",
    );
    project.write("rock.raw", voxels(SIZE, |x, _, _| if x < 10 { 2 } else { 1 }));
    project.run("run direct --case case.yaml --set export=true");
    let k = 4.0 / (1.0 / 70.0 + 3.0 / 900.0);
    assert_close(project.column("results", "k_dns_mD")[0], k, 1e-3);
    let header =
        "case,volume,axis,model,source,k_mD,percolates,open_voxels,iterations,imbalance,step,";
    assert!(project.read("results/dns.csv").starts_with(header));
    assert_close(project.column("dns", "porosity")[0], 0.35, 1e-12);
    assert_close(project.column("sensitivities", "sensitivity")[1], k / 280.0, 0.01);
    assert!(project.path("results/files/export/rock/a/x/dns-velocity.vti").exists());

    project.run("run core --case case.yaml --set lambda=1 --set parts=2 --set direct=true");
    let last = project.table("core").pop().unwrap();
    assert_close(last.number("k_dns_mD"), last.number("k_mD"), 1e-3);
    assert_close(last.number("k_mD"), k, 1e-3);
}

#[test]
fn a_lambda_is_refused_for_another_kind_of_network() {
    let project = Project::with_rock("");
    let workflow = |first: &str, second: &str, solve: &str| {
        let steps = format!(
            "steps:\n  crop: {{ op: subvolume }}\n  stokes: {{ op: dns, image: crop }}\n  \
             a: {{ op: extract, image: crop, extractor: {first} }}\n  \
             b: {{ op: extract, image: crop, extractor: {second} }}\n  \
             macro: {{ op: macro-solve, network: a }}\n  \
             fit: {{ op: fit-lambda, model: macro, reference: stokes }}\n  \
             pooled: {{ op: pool-lambda, fits: fit }}\n  \
             k: {{ op: hybrid-solve, image: crop, network: b, lambda: pooled{solve} }}"
        );
        project.write("mine.yaml", steps);
        "run mine.yaml --case case.yaml"
    };
    project.fail(workflow("pnextract", "watershed", ""), 2, &["belongs to a pnextract network"]);
    project.fail(workflow("watershed", "pnextract", ""), 2, &["belongs to a watershed network"]);
    project.fail(workflow("pnextract", "pnextract", ", conductance: paper"), 2, &["another form"]);
    let ran = project.run(workflow("watershed", "watershed", ", conductance: paper"));
    assert!(notes(&ran).contains("has no effect on a watershed network"));

    let stored = Project::with_rock("lambda: 2.4\n");
    let line = "run permeability --case case.yaml --set extractor=watershed";
    stored.fail(line, 2, &["belongs to a pnextract network", "--set lambda=1"]);
    stored.run(&format!("{line} --set lambda=1"));
    for (form, noted) in [("xpm", false), ("pnflow", true)] {
        let ran =
            stored.run(&format!("run permeability --case case.yaml --set conductance={form}"));
        assert_eq!(notes(&ran).contains("another `conductance`"), noted);
    }
}

#[test]
fn a_crack_that_pnextract_seals_names_the_extractor_that_sees_it() {
    let project = Project::with_rock("");
    project.write("rock.raw", voxels(SIZE, |x, _, _| if x / 2 == 9 { 0 } else { 2 }));
    assert!(
        notes(&project.run("run permeability --case case.yaml")).contains("extractor: watershed")
    );
    project.run(
        "run validate --case case.yaml --set extractor=watershed --set dns_model=stokes-darcy",
    );
    for column in ["k_mD", "k_dns_mD"] {
        assert_close(project.column("results", column)[0], 70.0 / 0.95, 2e-3);
    }
}

#[test]
fn a_dns_warns_of_its_viscosity_only_where_it_matters() {
    let project = Project::with_rock("");
    let warned = |labels: &dyn Fn(usize, usize) -> u8, set: &str| {
        project.write("rock.raw", voxels(SIZE, |_, y, z| labels(y, z)));
        project.write(
            "full.yaml",
            "steps: { a: { op: subvolume }, b: { op: dns, image: a, model: full } }",
        );
        let notes = notes(&project.run(&format!("run full.yaml --case case.yaml {set}")));
        notes.contains("Brinkman viscosity")
    };
    assert!(warned(&|_, _| 1, ""));
    assert!(!warned(&|_, _| 1, "--set viscosity_factor=0.1"));
    assert!(!warned(&|_, _| 1, "--set dns_model=stokes-darcy"));
    assert!(!warned(&|_, _| 0, ""));
}

#[test]
fn openpnm_solves_the_exported_network_to_the_same_k() {
    for extractor in ["watershed", "pnextract"] {
        let project = Project::new();
        let image = "image: { synthetic: { seed: 2, grain: 9 }, size: [40, 36, 32], voxel: 4 um }";
        let labels = "labels: { pore: 0, solid: 1, fractions: { 0: 0.3, 1: 0.7 } }";
        project
            .write("case.yaml", format!("name: rock\n{image}\n{labels}\nextractor: {extractor}"));
        project.run("run permeability --case case.yaml --set export=true --set lambda=2");
        let file = "results/files/export/rock-synthetic/whole/x/network.csv";
        let solved = crate::report::check(&project, "solve_openpnm.py", file);
        let k = solved["rate"].as_f64().unwrap() * 40.0 / (36.0 * 32.0 * 4e-6) / 9.869233e-16;
        assert!(k > 0.0);
        assert_close(k, project.column("results", "k_macro_mD")[0], 1e-6);
    }
}

#[test]
#[cfg_attr(not(reference_data), ignore = "set MICRITE_DATA")]
fn real_rocks_match_stokes_darcy_directly_and_through_the_network() {
    let (project, mut squares) = (Project::new(), Vec::new());
    for (case, k) in [
        ("fourteen-labels.yaml", &[181.030, 244.467][..]),
        ("crop.yaml --set axis=x", &[18.3994]),
        ("crop-contrast.yaml --set axis=x,y", &[27.2113, 29.1721]),
        ("cube.yaml", &[20.95]),
    ] {
        check(&project, &format!("direct {case}"), 5e-3, &[("k_dns_mD", k)]);
        check(
            &project,
            &format!("permeability {case} --set extractor=watershed"),
            0.1,
            &[("k_mD", k)],
        );
        let found = project.column("results", "k_mD");
        squares.extend(found.iter().zip(k).map(|(found, k)| (found / k - 1.0).powi(2)));
    }
    assert!(squares.iter().sum::<f64>() / 6.0 < 0.05 * 0.05, "{squares:?}");
}

#[test]
#[cfg_attr(not(reference_data), ignore = "set MICRITE_DATA")]
fn lambda0_is_near_1_on_real_rocks() {
    let project = Project::new();
    let steps = "extends: calibrate\noutputs: [lambda0]\nparams: { extractor: watershed }";
    let cases = ["estaillades-octants", "ketton-octants", "berea-boxes"];
    let cases = cases.map(|case| format!("--case $DATA/cases/{case}.yaml")).join(" ");
    project.write("fits.yaml", steps);
    for walls in ["cubes", "smooth"] {
        project.run(&format!("run fits.yaml {cases} --set walls={walls}"));
        let rows = project.table("results");
        let defined = rows.iter().filter(|row| !row.text("lambda0").is_empty());
        let logs: Vec<f64> = defined.map(|row| row.number("lambda0").ln()).collect();
        let rms = (logs.iter().map(|log| log * log).sum::<f64>() / logs.len() as f64).sqrt();
        let worst = logs.iter().fold(0.0_f64, |worst, log| worst.max(log.abs()));
        assert!(logs.len() == 40 && rms <= 0.05 && worst <= 0.2, "{walls}: {logs:?}");
    }
}

#[test]
fn the_network_warns_of_pinholes_and_of_labels_that_compete_with_pores() {
    let project = without_pnextract("");
    let warned = |rock: Vec<u8>, set: &str| {
        project.write("rock.raw", rock);
        let notes = notes(&project.run(&format!("run permeability --case case.yaml {set}")));
        ["Pinholes", "competes with the pores"].map(|words| notes.matches(words).count())
    };
    let wall = || voxels(SIZE, |x, y, z| if x == 20 && (y, z) != (11, 9) { 3 } else { 0 });
    assert_eq!(warned(wall(), ""), [1, 0]);
    assert_eq!(warned(wall(), "--set solver=distributed --set ranks=3"), [1, 0]);
    assert_eq!(warned(crate::project::rock(0), ""), [0, 1]);
    // Pores that touch no other have no sensitivity to λ, and still short-circuit the label.
    let specks =
        |step| voxels(SIZE, move |x, y, z| u8::from([x, y, z].map(|at| at % step) != [1; 3]));
    assert_eq!([warned(specks(2), ""), warned(specks(6), "")], [[0, 1], [0, 0]]);
    project.edit("case.yaml", "900 mD", "90 mD");
    assert_eq!(warned(crate::project::rock(0), ""), [0, 0]);
}

#[test]
fn a_program_gets_the_measured_conductances() {
    let project = without_pnextract("");
    project.write("rock.raw", voxels(SIZE, |_, y, z| if y + z == 0 { 0 } else { 3 }));
    let steps = "steps:
  crop: { op: subvolume }
  net: { op: extract, image: crop }
  macro: { op: macro-solve, network: net }
  copy: { op: command, run: [cp, net/throats.csv, t.csv], inputs: [net], outputs: t.csv }";
    project.write("w.yaml", steps).run("run w.yaml --case case.yaml");
    let in_series = project.column("files/copy/rock/whole/x/t", "conductance");
    let resistance: f64 = in_series.iter().map(|g| 1.0 / g).sum();
    let k = 40.0 / (22.0 * 18.0 * 4e-6 * resistance) / 9.869233e-16;
    assert_close(k, project.column("results", "k_macro_mD")[0], 1e-9);
}
