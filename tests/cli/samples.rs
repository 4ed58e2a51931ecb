//! A study of many samples: naming them, their order, and their report.

use crate::project::{CASE, HALVES, Project, rock};
use crate::report::browse;

/// In the order in which a shell lists them.
const PLUGS: [&str; 3] = ["plug1", "plug10", "plug2"];

fn plugs() -> Project {
    let project = Project::new();
    project.write("samples/rock.raw", rock(0));
    for name in PLUGS {
        project.write(&format!("samples/{name}.yaml"), CASE.replacen("rock", name, 1));
    }
    project.write("samples/workflow.yaml", "extends: permeability\n");
    project
}

fn cases(project: &Project) -> Vec<String> {
    project.table("results").iter().map(|row| row.text("case").to_owned()).collect()
}

#[test]
fn a_pattern_or_a_folder_names_cases_and_numbers_sort_as_numbers() {
    let project = plugs();
    let pattern =
        PLUGS.map(|name| format!("samples/{name}.yaml ")).concat() + "samples/workflow.yaml";
    for line in [
        format!("permeability --case {pattern}"),
        format!("--case {pattern} permeability"),
        format!("samples/workflow.yaml --case {pattern} --cores 1"),
        "--case samples permeability".into(),
    ] {
        project.run(&format!("run {line}"));
        assert_eq!(cases(&project), ["plug1", "plug2", "plug10"], "{line}");
    }
    project.fail("run permeability samples/plug1.yaml", 2, &["--case"]);
    project.edit("samples/plug1.yaml", "name: plug1", "name: chalk");
    project.run("run permeability --case samples/plug2.yaml --case samples/plug1.yaml");
    assert_eq!(cases(&project), ["plug2", "chalk"]);
}

#[test]
fn the_folder_that_init_writes_is_a_folder_of_cases() {
    let project = Project::new();
    project.run("init");
    project.run("run permeability --case . --dry-run").prints(&["hybrid[synthetic-demo/slab-1/x]"]);
    // A case with a fault is never passed over.
    project.write("broken.yaml", "nam: x").fail("run permeability --case .", 2, &["broken.yaml"]);
}

#[test]
fn an_image_in_place_of_a_case_points_to_init() {
    let project = Project::with_rock("");
    project.write("rock.tif", b"II*\0\x08\0\0\0\xff\xfe").write("slices/1.tif", "");
    project.write("rock.mhd", "NDims = 3\nElementDataFile = rock.raw\n");
    project.write("rock.nhdr", "NRRD0004\ntype: uchar\ndimension: 3\n");
    for image in ["rock.tif", "rock.raw", "rock.mhd", "rock.nhdr", "slices"] {
        let advice = format!("micrite init --image {image}");
        project.fail(&format!("run permeability --case {image}"), 2, &[&advice]);
    }
    project.write("case.txt", "name: rock\nimage: [\n");
    project.fail("run permeability --case case.txt", 2, &["bad YAML"]);
}

#[test]
fn a_study_without_subvolumes_says_why_it_has_no_leave_one_out() {
    let run = "run study --case case.yaml";
    Project::with_rock("").run(run).prints(&["no leave-one-out", "two or more `subvolumes`"]);
    assert!(!Project::with_rock(HALVES).run(run).stdout.contains("no leave-one-out"));
}

/// Fourteen rocks with k over four decades. The last has no flow, and two have long names that
/// differ only in the middle.
fn study() -> (Project, Vec<String>) {
    let project = Project::new();
    project.write("rock.raw", rock(0)).write("tight.raw", vec![3; rock(0).len()]);
    let long =
        ["A", "B"].map(|well| format!("North_Sea_chalk_2024_well_{well}_2150m_after_acid_flood"));
    let names: Vec<_> = long.into_iter().chain((1..=12).map(|i| format!("plug{i}"))).collect();
    for (i, name) in names.iter().enumerate() {
        let voxel = format!("{} um", [4, 40, 400][i % 3]);
        let case = CASE.replacen("rock", name, 1).replace("4 um", &voxel) + HALVES;
        let case = if i == 13 { case.replace("rock.raw", "tight.raw") } else { case };
        project.write(&format!("{name}.yaml"), case + "experiment: 2 D\n");
    }
    (project, names)
}

/// The text of a figure, with `|` after each piece. What shows only under the pointer is left out.
fn printed(project: &Project, figure: &str) -> String {
    let svg = project.read(&format!("results/plots/{figure}.svg")).replace("</text>", "|");
    let texts = svg.split('<').filter(|tag| !tag.starts_with("title"));
    texts.filter_map(|tag| Some(tag.split_once('>')?.1)).collect()
}

fn points(project: &Project, figure: &str) -> usize {
    project.read(&format!("results/plots/{figure}.svg")).matches("<title>").count()
}

#[test]
fn a_study_opens_with_all_of_its_rocks_and_has_each_behind_a_click() {
    let (project, names) = study();
    project.run("run validate --case .");
    let seen = browse(&project, &["k against porosity", "Predicted k against DNS", "plug12"]);
    assert!(seen["first_figure"].as_f64().unwrap() < 600.0, "{}", seen["first_figure"]);
    assert!(!seen["text"].as_str().unwrap().contains("Labels at"));
    assert!(seen["rock"]["text"].as_str().unwrap().contains("Labels at"), "{}", seen["rock"]);
    assert_eq!(seen["rock"]["volume"], "plug11/a/x");

    for figure in ["permeability", "lambda0"] {
        let text = printed(&project, figure);
        let places: Vec<_> =
            names.iter().map(|name| text.find(&format!("{name}|")).unwrap()).collect();
        assert!(places.is_sorted(), "{text}");
    }
    // Each volume has a DNS and a calibrated k, also where they are 0. Solid rock has no λ₀.
    let counts =
        ["porosity", "permeability", "against-dns", "lambda0"].map(|it| points(&project, it));
    assert_eq!(counts, [56, 56, 28, 26]);
    assert!(printed(&project, "porosity").contains("0, off the scale"));
    for name in &names {
        assert!(project.path(&format!("results/plots/picture/{name}/b/x/labels.svg")).exists());
        assert!(printed(&project, &format!("rocks/{name}/permeability")).contains("DNS"));
    }

    project.run("run study --case . --set pictures=false");
    assert_eq!(["leave-one-out", "against-macro-dns"].map(|it| points(&project, it)), [26, 28]);
    project.run("run direct --case . --set pictures=false");
    assert_eq!(["porosity", "permeability"].map(|it| points(&project, it)), [28, 28]);
    project.attempt("run core --case . --set pictures=false --set parts=2 --keep-going");
    assert_eq!(points(&project, "cores"), 2 * 13);
    assert!(printed(&project, "cores").contains("Low to high"));
    assert!(printed(&project, "cores").contains("plug12|no result"));
}

#[test]
fn the_figures_of_one_rock_show_all_of_its_volumes() {
    let project = Project::with_rock("subvolumes: { s: { slabs: 5 } }\naxis: [x, y, z]\n");
    project.run("run permeability --case case.yaml");
    let text = printed(&project, "permeability");
    for row in project.table("results") {
        assert!(text.contains(&format!("{}, {}", row.text("volume"), row.text("axis"))), "{text}");
    }
    assert_eq!(points(&project, "sensitivities"), project.table("sensitivities").len());
}
