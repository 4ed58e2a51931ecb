//! What a run says in words: its answer, what could move its k, its methods, and idle keys.

use crate::project::{HALVES, Project, Ran};
use serde_json::Value;

/// As an answer gives it.
fn figure(x: f64) -> f64 {
    format!("{x:.2e}").parse().unwrap()
}

/// The answer, which must end the terminal's output and open the report.
#[track_caller]
fn answer(project: &Project, line: &str) -> String {
    let ran = project.run(&format!("run {line} --set pictures=false"));
    let sentences: Vec<String> = serde_json::from_value(ran.provenance["answer"].clone()).unwrap();
    let answer = sentences.join(" ");
    let printed = ran.stdout.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(printed.ends_with(&answer), "{}", ran.stdout);
    assert!(ran.stdout.lines().all(|line| line.chars().count() <= 80), "{}", ran.stdout);
    let page = project.read("results/report.html");
    assert!(page.find(&sentences[0]).unwrap() < page.find("<nav>").unwrap());
    answer
}

fn influence<'a>(ran: &'a Ran, name: &str) -> &'a Value {
    let mut all = ran.provenance["influences"].as_array().unwrap().iter();
    all.find(|it| it["name"] == name).unwrap_or_else(|| panic!("no {name} in {}", ran.stdout))
}

fn kinds(ran: &Ran) -> Vec<&str> {
    let notes = ran.provenance["notes"].as_array().unwrap();
    notes.iter().map(|note| note["kind"].as_str().unwrap()).collect()
}

#[test]
fn every_workflow_ends_with_the_figure_that_it_is_for() {
    let project = Project::with_rock(&format!("{HALVES}experiment: 2 D\nextractor: watershed\n"));
    for (workflow, table, column) in [
        ("direct", "results", "k_dns_mD"),
        ("dns", "results", "k_macro_dns_mD"),
        ("permeability", "results", "k_mD"),
        ("sweep", "results", "k_mD"),
        ("calibrate", "calibration", "lambda0"),
        ("validate", "results", "k_dns_mD"),
        ("core --set parts=2", "core", "k_mD"),
        ("size", "size", "k_mD"),
        ("fit", "fit", "fitted"),
        ("upscale", "upscaled", "k_mD"),
    ] {
        let answer = answer(&project, &format!("{workflow} --case case.yaml"));
        let last = figure(project.table(table).pop().unwrap().number(column));
        assert!(
            answer.split(' ').any(|word| word.parse() == Ok(last)),
            "{workflow}: no {last} in {answer}"
        );
    }
    assert!(answer(&project, "paper").contains("RMS"));
}

#[test]
fn a_study_gives_the_rms_and_the_worst_of_its_errors() {
    let project = Project::with_rock("subvolumes: { s: { slabs: 3 } }");
    let answer = answer(&project, "study --case case.yaml");
    let errors = project.column("leave-one-out", "error_percent");
    let rms = (errors.iter().map(|it| it * it).sum::<f64>() / 3.0).sqrt();
    let worst = errors.iter().fold(0.0, |worst, it| it.abs().max(worst));
    for (expected, words) in [(rms, " % RMS"), (worst, " % at worst")] {
        let before = answer.split(words).next().unwrap().rsplit([' ', '+', '−']).next().unwrap();
        let half_a_digit = if before.contains('.') { 0.05 } else { 0.5 };
        assert!((before.parse::<f64>().unwrap() - expected).abs() <= half_a_digit, "{answer}");
    }
}

#[test]
fn each_command_that_is_offered_measures_its_influence() {
    let project = Project::with_rock("");
    for workflow in ["direct", "permeability"] {
        let line = format!("run {workflow} --case case.yaml --set pictures=false");
        let first = project.run(&line);
        assert_eq!(influence(&first, "Threshold")["measured"], false);
        assert_eq!(influence(&first, "Throats")["measured"], workflow == "direct");
        assert!(influence(&first, "Boxes")["command"].is_string());
        for offered in first.provenance["influences"].as_array().unwrap() {
            let Some(command) = offered["command"].as_str() else { continue };
            let ran = project.run(command.strip_prefix("micrite ").unwrap());
            let is_measured = match offered["name"].as_str().unwrap() {
                "Network" => ran.provenance["answer"].to_string().contains("the network differs"),
                name => influence(&ran, name)["measured"] == true,
            };
            assert!(is_measured, "{command}");
        }
    }
}

#[test]
fn a_core_says_that_it_was_cut_and_what_that_does() {
    let project = Project::with_rock("extractor: watershed\nlambda: 1\n");
    let line = "core --case case.yaml --set parts=2 --set direct=true";
    let cut = answer(&project, line);
    assert!(cut.contains("cut into 2 parts") && cut.contains("simulation of the parts"), "{cut}");
    let ran = project.run(&format!("run {line}"));
    let command = influence(&ran, "Cuts")["command"].as_str().unwrap();
    let ran = project.run(command.strip_prefix("micrite ").unwrap());
    assert_eq!(influence(&ran, "Cuts")["measured"], true);
    let whole = project.table("core").into_iter().find(|row| row.text("volume") == "whole");
    let answer = ran.provenance["answer"][0].as_str().unwrap().strip_suffix(" mD uncut.").unwrap();
    let told: f64 = answer.rsplit(' ').next().unwrap().parse().unwrap();
    assert_eq!(told, figure(whole.unwrap().number("k_dns_mD")));

    let uncut = project.run("run core --case case.yaml");
    assert!(!uncut.stdout.contains("Cuts") && !uncut.stdout.contains("cut into"));
}

#[test]
fn a_series_of_sizes_is_judged_by_its_large_boxes_at_the_cases_own_threshold() {
    let project = Project::new();
    let case = "name: rock\nimage: { path: rock.raw, size: [40, 22, 18], voxel: 4 um }\n\
                labels: { pore: { max: 0 }, solid: rest }\nextractor: watershed\n";
    project.write("rock.raw", crate::project::rock(0)).write("case.yaml", case);
    let alone = answer(&project, "size --case case.yaml");
    assert_eq!(answer(&project, "size --case case.yaml --set threshold_shift=[0,1]"), alone);
    let ran = project.run("run size --case case.yaml");
    assert!(influence(&ran, "Boxes")["finding"].as_str().unwrap().contains("over 3 boxes"));
}

#[test]
fn offered_commands_never_give_mirrors_to_pnextract() {
    let project = Project::with_rock("");
    for (line, name) in [("validate", "Sides"), ("direct --set sides=mirror", "Boxes")] {
        let first = project.run(&format!("run {line} --case case.yaml --set pictures=false"));
        let command = influence(&first, name)["command"].as_str().unwrap();
        let ran = project.run(command.strip_prefix("micrite ").unwrap());
        assert_eq!(influence(&ran, name)["measured"], true, "{command}");
    }
}

#[test]
fn a_whole_plug_has_no_sides_that_could_move_its_k() {
    let project = Project::with_rock("cylinder: { axis: x }\n");
    let ran = project.run("run direct --case case.yaml --set pictures=false");
    let influences = ran.provenance["influences"].as_array().unwrap();
    assert!(!influences.is_empty() && influences.iter().all(|it| it["name"] != "Sides"));
}

#[test]
fn every_help_fits_80_columns() {
    let project = Project::new();
    for command in
        ["help", "init", "run", "inspect", "graph", "show", "gc", "doctor", "schema", "completions"]
    {
        let line = if command == "help" { "--help".into() } else { format!("{command} --help") };
        let help = project.run(&line).stdout;
        assert!(help.lines().all(|line| line.chars().count() <= 80), "{help}");
    }
}

#[test]
fn the_labels_move_k_as_far_as_their_influence_says() {
    let project = Project::with_rock("axis: z\n");
    let ran = project.run("run permeability --case case.yaml");
    let finding = influence(&ran, "Labels")["finding"].as_str().unwrap();
    let told: f64 = finding.split(' ').rev().nth(3).unwrap().parse().unwrap();
    let before = project.k();
    project.edit("case.yaml", "900 mD", "990 mD").edit("case.yaml", "70 mD", "77 mD");
    project.run("run permeability --case case.yaml");
    assert!(told > 1.0 && (100.0 * (project.k() / before - 1.0) - told).abs() < 0.3, "{finding}");
}

#[test]
fn the_methods_name_what_ran_and_nothing_else() {
    let project = Project::with_rock("");
    let version = env!("CARGO_PKG_VERSION");
    for (line, told, untold) in [
        (
            "direct --set dns_tolerance=0.01 --set axis=z",
            &[version, "40 × 22 × 18", "4 µm", "Darcy flow", "900 and 70 mD", "0.01", "along z"][..],
            &["network", "Brinkman"][..],
        ),
        ("validate", &["pnextract", "Brinkman", "λ₀"], &["watershed", "harmonic"]),
        (
            "core --set lambda=2.5 --set parts=2 --set extractor=watershed",
            &["2 volumes of 20 × 22 × 18", "watershed", "λ = 2.5", "harmonic"],
            &["pnextract", "λ₀", "simulated"],
        ),
    ] {
        let ran = project.run(&format!("run {line} --case case.yaml --set pictures=false"));
        let methods = ran.provenance["methods"].as_str().unwrap();
        assert!(told.iter().all(|words| methods.contains(words)), "{methods}");
        assert!(!untold.iter().any(|words| methods.contains(words)), "{methods}");
        assert!(project.read("results/report.html").contains(methods));
    }
}

#[test]
fn the_terminal_names_the_extractor_only_where_rows_differ_in_it() {
    let project = Project::with_rock("");
    let other = project.read("case.yaml").replace("name: rock", "name: other");
    project.write("other.yaml", other + "extractor: watershed\n");
    for workflow in ["permeability", "core --set lambda=1"] {
        let tables = |cases: &str| {
            let printed = project.run(&format!("run {workflow} --case {cases}")).stdout;
            printed.split("What could").next().unwrap().split("note: ").next().unwrap().to_owned()
        };
        assert!(!tables("case.yaml").contains("extractor"));
        let mixed = tables("case.yaml --case other.yaml");
        assert!(mixed.contains("pnextract") && mixed.contains("watershed"), "{mixed}");
    }
}

#[test]
fn a_key_without_effect_says_so_and_its_code_is_set_as_code() {
    let project = Project::with_rock("");
    for (line, is_idle) in [
        ("direct --set dns_model=brinkman", true),
        ("direct --set viscosity_factor=2", true),
        ("calibrate --set dns_model=stokes-darcy", true),
        ("validate --set dns_model=stokes-darcy", false),
        ("core --set lambda=2 --set direct=true --set dns_tolerance=0.01", false),
        ("core --set lambda=2 --set dns_tolerance=0.01", true),
    ] {
        let ran = project.run(&format!("run {line} --case case.yaml --set pictures=false"));
        assert_eq!(kinds(&ran).contains(&"setting-unused"), is_idle, "{line}");
    }
    assert!(project.read("results/report.html").contains("<code>--set dns_tolerance</code>"));
    assert!(project.read("results/tables/core.md").contains(" `--set dns_tolerance` "));
    assert!(project.read("results/tables/core.tex").contains("\\texttt{"));

    project.write("case.yaml", project.read("case.yaml") + "parts: 2\nextractor: watershed\n");
    let ran = project.run("run direct --case case.yaml");
    assert!(!ran.notes_once("the case's `parts`").contains("extractor"));
    assert!(!kinds(&project.run("run core --case case.yaml")).contains(&"case-keys-unused"));
}
