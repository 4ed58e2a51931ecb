//! Numbers that would mislead get one note, an empty cell or a refusal.

use crate::project::{CASE, HALVES, Project, Ran, SIZE, assert_close, rock, voxels};

const RUN: &str = "run permeability --case case.yaml";

/// All but that on the default `walls`, which the usual case does not set.
fn notes(ran: &Ran) -> Vec<&str> {
    ran.notes().into_iter().filter(|note| !note.contains("set `walls: smooth`")).collect()
}

/// The one note of a run, which a rerun from the cache must give too.
#[track_caller]
fn only_note(project: &Project, line: &str, words: &str) {
    let (first, second) = (project.run(line), project.run(line));
    assert_eq!(notes(&first), [first.notes_once(words)]);
    assert_eq!((second.notes(), second.steps_run()), (first.notes(), String::new()));
}

/// Labels 1 and 2 of the usual case, which have 900 and 70 mD.
fn layers(is_first: impl Fn([usize; 3]) -> bool, more: &str) -> Project {
    let project = Project::with_rock(more);
    project.write("rock.raw", voxels(SIZE, |x, y, z| if is_first([x, y, z]) { 1 } else { 2 }));
    project
}

#[test]
fn porosity_and_how_k_was_made_end_the_results_of_every_workflow() {
    let project = Project::with_rock("parts: 2\n");
    let open = rock(0).iter().map(|&label| [1.0, 0.4, 0.2, 0.0][usize::from(label)]).sum::<f64>();
    for workflow in
        ["dns", "direct", "permeability --set lambda=[1,2] --set tolerance=[1e-5,1e-6]", "core"]
    {
        project.run(&format!("run {workflow} --case case.yaml")).prints(&["porosity"]);
        assert!(
            project
                .read("results/results.csv")
                .lines()
                .next()
                .unwrap()
                .contains(",porosity,extractor,dns_model")
        );
        let whole = project.table("results").pop().unwrap();
        let made = match workflow {
            "dns" => ["", ""],
            "direct" => ["", "stokes-darcy"],
            _ => ["pnextract", ""],
        };
        assert_eq!([whole.text("extractor"), whole.text("dns_model")], made);
        assert_close(whole.number("porosity"), open / rock(0).len() as f64, 1e-12);
    }
}

#[test]
fn sound_rock_gets_no_note() {
    assert_eq!(notes(&Project::with_rock(HALVES).run("run study --case case.yaml")), [""; 0]);
}

#[test]
fn swapped_labels_are_noted() {
    let project = Project::with_rock("");
    project.write(
        "rock.raw",
        rock(0).iter().map(|&it| if it == 0 { 3 } else { 0 }).collect::<Vec<_>>(),
    );
    only_note(&project, RUN, "may be swapped");
}

#[test]
fn a_unit_cell_of_spheres_gets_no_note_however_open_it_is() {
    let project = Project::new();
    let image = "image: { path: cell.raw, size: [48, 48, 48], voxel: 1 um }";
    project.write("case.yaml", format!("name: cell\n{image}\nlabels: {{ pore: 0, solid: 1 }}\n"));
    project.write("w.yaml", "steps: { crop: { op: subvolume } }");
    for radius in [5.0, 12.0, 18.0, 23.0, 24.0, 30.0] {
        let square = |index: usize| (index as f64 - 23.5).powi(2);
        let sphere = |x, y, z| u8::from(square(x) + square(y) + square(z) < radius * radius);
        let ran =
            project.write("cell.raw", voxels([48; 3], sphere)).run("run w.yaml --case case.yaml");
        assert_eq!(ran.notes(), [""; 0], "{radius}");
    }
}

#[test]
fn a_size_in_the_wrong_order_is_noted_and_narrow_pores_are_not_blamed() {
    let project = Project::with_rock("");
    project.write(
        "rock.raw",
        rock(0).iter().map(|&it| if it == 0 { 0 } else { 1 }).collect::<Vec<_>>(),
    );
    project.edit("case.yaml", "[40, 22, 18]", "[18, 22, 40]");
    only_note(&project, RUN, "[40, 22, 18] fits the data better");
    project.run("inspect rock.raw --size 18,22,40").prints(&["[40, 22, 18] fits"]);
    project.run("init --image rock.raw --size 18,22,40");
    assert!(project.read("rock.yaml").contains("# CHECK: [40, 22, 18] fits"));
}

#[test]
fn absurd_units_are_noted() {
    for (from, to, words) in [
        ("70 mD", "70 m2", "label 2 (7.1e16 mD) exceeds the area of a voxel's face"),
        ("70 mD", "7e-14 mD", "below that of any rock"),
        ("4 um", "4 mm", "check the unit"),
        ("4 um", "4 nm", "label 1 (9.0e2 mD), label 2"),
    ] {
        let project = Project::with_rock("");
        only_note(project.edit("case.yaml", from, to), RUN, words);
    }
    let project = Project::with_rock("dns_macro: 2000 D\n");
    project.run("run calibrate --case case.yaml").notes_once("times apart");
}

#[test]
fn one_slice_is_called_a_slot() {
    let project = Project::with_rock("");
    project.edit("case.yaml", "18]", "1]").write("rock.raw", &rock(0)[9 * 880..10 * 880]);
    only_note(&project, "run calibrate --case case.yaml", "a slot one voxel deep");
    project
        .write("rock.raw", voxels([40, 22, 1], |_, y, _| if (6..16).contains(&y) { 0 } else { 3 }));
    only_note(&project, "run calibrate --case case.yaml", "set `sides: mirror`");
    let mirrored = project.run("run direct --case case.yaml --set sides=mirror");
    assert_eq!(notes(&mirrored), [""; 0]);
}

#[test]
fn init_makes_the_flow_in_a_single_picture_two_dimensional() {
    let project = Project::new();
    project.write("slit.raw", voxels([40, 22, 1], |_, y, _| u8::from(!(6..16).contains(&y))));
    project.run("init --image slit.raw --size 40,22,1 --voxel 1um");
    assert_eq!(project.run("run direct --case slit.yaml").notes(), [""; 0]);
    let square_microns = 10_f64.powi(3) / 12.0 / 22.0;
    assert_close(project.column("results", "k_dns_mD")[0], square_microns / 9.869233e-4, 1e-3);
}

#[test]
fn a_row_that_nearly_has_the_name_of_the_case_is_named() {
    let project = Project::with_rock(&format!("{HALVES}dns_values: dns.csv\n"));
    project.edit("case.yaml", "name: rock", "name: Plug-A");
    project
        .write("dns.csv", "case,volume,k_macro_dns_mD\nPlug-A,a,900\nPlug A,b,950\nPlug-B,a,1\n");
    let ran = project.run("run calibrate --case case.yaml");
    assert!(!ran.notes_once("`Plug A` (`b`)").contains("Plug-B"));
    project.write("w.yaml", "steps: { k: { op: measured, file: dns.csv, column: k_macro_dns } }");
    only_note(&project, "run w.yaml", "`Plug A` count as another rock than `Plug-A`");
}

#[test]
fn a_wide_spread_of_lambda_under_pnextract_names_the_watershed_once() {
    let project = Project::with_rock(&format!("{HALVES}dns_values: dns.csv\n"));
    project.write("dns.csv", "volume,k_macro_dns_mD\na,300\nb,4000\n");
    for _ in 0..2 {
        project.run("run study --case case.yaml").notes_once("`extractor: watershed`");
    }
    let ran = project.run("run study --case case.yaml --set extractor=watershed");
    assert!(!ran.stdout.contains("λ₀ varies"));
}

#[test]
fn overlapping_boxes_count_for_the_rock_that_they_hold() {
    let project = Project::with_rock(HALVES);
    let interval =
        || ["confidence_low", "confidence_high"].map(|it| project.column("calibration", it)[0]);
    project.run("run calibrate --case case.yaml");
    let (of_halves, case) = (interval(), project.read("case.yaml"));
    let copies = HALVES.replace("subvolumes:\n", "").replace("a:", "c:").replace("b:", "d:");
    project.write("case.yaml", case + &copies);
    only_note(&project, "run study --case case.yaml", "4 values of λ₀ are worth 2.0");
    (0..2).for_each(|end| assert_close(interval()[end], of_halves[end], 1e-9));

    let random = "subvolumes: { r: { random: 3, size: [38, 21, 17], seed: 1 } }";
    project.write("case.yaml", format!("{CASE}{random}"));
    only_note(&project, "run core --case case.yaml", "λ₀ has no interval");
    assert_eq!(project.table("calibration")[0].text("confidence_low"), "");
    assert_eq!(project.table("core")[0].text("k_low_mD"), "");
}

#[test]
fn a_caption_says_what_was_varied_and_what_is_in_sample() {
    let project = Project::with_rock("");
    let caption = |workflow: &str, table: &str| {
        project.run(&format!("run {workflow} --case case.yaml"));
        project.read(&format!("results/tables/{table}.md")).lines().next().unwrap().to_owned()
    };
    assert_eq!(caption("core", "core"), "The whole image.");
    project.edit("case.yaml", "70 mD", "70 mD, range: [50 mD, 90 mD]");
    assert!(
        caption("core", "core")
            .ends_with("with label 2 at the ends of its range, and nothing else varied.")
    );
    project.write("case.yaml", project.read("case.yaml") + HALVES);
    assert!(caption("core", "core").contains("confidence interval and label 2"));
    assert!(caption("validate", "subsamples").contains("is in-sample"));
}

#[test]
fn an_undefined_lambda_leaves_the_error_of_leave_one_out_empty() {
    let project = layers(|[x, ..]| x % 7 < 3, HALVES);
    only_note(&project, "run study --case case.yaml", "λ₀ is undefined");
    assert_eq!(project.table("leave-one-out").len(), 2);
    for row in project.table("leave-one-out") {
        assert_eq!([row.text("k_predicted_mD"), row.text("error_percent")], ["", ""]);
    }
}

#[test]
fn a_geometric_mean_of_boxes_that_are_no_separate_samples_is_noted() {
    for (rule, words) in [
        ("slabs: 2", "are slabs of one block"),
        ("grid: [1, 2, 1]", "are slabs of one block"),
        ("nested: 3", "overlap"),
    ] {
        let project = layers(|[x, ..]| x < 20, &format!("subvolumes: {{ s: {{ {rule} }} }}"));
        only_note(&project, "run upscale --case case.yaml", words);
    }
}

#[test]
fn a_harmonic_mean_needs_parts_in_series() {
    let project = layers(|[x, ..]| x < 20, "subvolumes: { s: { slabs: 2 } }");
    project.write(
        "w.yaml",
        "extends: permeability\nsteps: { mean: { op: harmonic-mean, parts: hybrid } }",
    );
    project.run("run w.yaml --case case.yaml");
    assert_close(project.k(), 2.0 / (1.0 / 900.0 + 1.0 / 70.0), 1e-5);
    for (rule, words) in [("grid: [1, 2, 1]", "side by side"), ("nested: 2", "overlap")] {
        project.write("case.yaml", format!("{CASE}subvolumes: {{ s: {{ {rule} }} }}"));
        project.fail("run w.yaml --case case.yaml", 2, &["not in series", words]);
    }
}

#[test]
fn a_chain_of_xpm_configurations_points_to_from() {
    let project = Project::with_rock("");
    let config = r#"{ "image": { "path": "rock.raw", "size": [40, 22, 18], "resolution": 4e-6,
        "phase": { "void": 0, "solid": 3 } },
        "darcy": [{ "value": 1, "file": "results/nano/phi_k_kr_pc.json" }] }"#;
    project.write("one.json", config).write("two.json", format!("[{config}, {config}]"));
    project.fail("run permeability --case one.json", 2, &["only xpm writes", "`from:`"]);
    project.fail("run permeability --case two.json", 2, &["a chain", "`from:`"]);
}
