//! `walls` and `sides`: their keys, their notes, and rocks whose true permeability is known.

use crate::project::{HALVES, Project, Ran, SIZE, assert_close, data, voxels};

const MILLIDARCY_IN_UM2: f64 = 9.869233e-4;

fn kinds(ran: &Ran) -> Vec<&str> {
    let notes = ran.provenance["notes"].as_array().unwrap();
    notes.iter().map(|note| note["kind"].as_str().unwrap()).collect()
}

/// A case of pore where a test of the voxel's centre passes, with voxels of 1 µm.
fn sampled(size: [usize; 3], more: &str, is_pore: impl Fn([f64; 3]) -> bool) -> Project {
    let project = Project::new();
    let labels = voxels(size, |x, y, z| u8::from(!is_pore([x, y, z].map(|at| at as f64 + 0.5))));
    let image = format!("image: {{ path: rock.raw, size: {size:?}, voxel: 1 um }}");
    let case = format!("name: rock\n{image}\nlabels: {{ pore: 0, solid: 1 }}\n{more}");
    project.write("rock.raw", labels).write("case.yaml", case);
    project
}

fn k_dns(project: &Project) -> f64 {
    project.column("results", "k_dns_mD")[0]
}

#[test]
fn cubes_by_default_get_one_note_and_share_their_results_with_cubes_by_choice() {
    let project = Project::with_rock(&format!("{HALVES}extractor: watershed\n"));
    let run = |set: &str| project.run(&format!("run calibrate --case case.yaml {set}"));
    run("").notes_once("10 to 40 % higher: set `walls: smooth`");
    let cubes = project.column("results", "k_macro_dns_mD");
    let chosen = run("--set walls=cubes --set sides=wall");
    assert_eq!(chosen.steps_run(), "");
    assert!(!kinds(&chosen).contains(&"cubes-by-default"));

    let smooth = run("--set walls=smooth");
    assert!(!kinds(&smooth).contains(&"cubes-by-default"));
    for (row, cubes) in project.table("results").iter().zip(cubes) {
        assert_eq!([row.text("walls"), row.text("sides")], ["smooth", "wall"]);
        assert!(row.number("k_macro_dns_mD") > 1.1 * cubes);
        assert_close(row.number("lambda0"), 1.0, 0.12);
    }
    assert!(project.table("dns").iter().all(|row| row.text("grid_error_percent").is_empty()));
}

#[test]
fn what_cannot_go_together_is_refused_before_anything_runs() {
    let project = Project::with_rock("walls: smooth\n");
    project.fail(
        "run direct --case case.yaml --set refine=2",
        2,
        &["further from", "`walls: cubes`"],
    );
    let mirrored = "run permeability --case case.yaml --set sides=mirror";
    project.fail(mirrored, 2, &["pnextract", "`extractor: watershed`"]);
    let other = project.read("case.yaml").replace("name: rock", "name: other");
    project.write("other.yaml", other.replace("smooth", "cubes"));
    project.fail("run calibrate --case case.yaml --case other.yaml", 2, &["different `walls`"]);
    assert!(!project.path(".micrite/objects").read_dir().is_ok_and(|mut it| it.next().is_some()));
}

#[test]
fn a_stored_lambda_is_doubted_with_other_walls() {
    let project = Project::with_rock("extractor: watershed\nlambda: 1.1\nwalls: cubes\n");
    let ran = project.run("run permeability --case case.yaml --set walls=smooth");
    assert!(kinds(&ran).contains(&"lambda-of-other-walls"));
}

#[test]
fn a_unit_cell_gets_a_note_on_its_sides_and_the_published_k_with_mirrors() {
    // Zick and Homsy give a drag of 7.442 at a solid fraction of 0.216.
    let radius = 48.0 * (0.75 * 0.216 / std::f64::consts::PI).cbrt();
    let outside =
        |at: [f64; 3]| at.iter().map(|x| (x - 24.0).powi(2)).sum::<f64>() > radius * radius;
    let project = sampled([48; 3], "walls: smooth\nextractor: watershed\n", outside);
    let exact = 2.0 * radius * radius / (9.0 * 0.216 * 7.442) / MILLIDARCY_IN_UM2;
    for (workflow, column, tolerance) in
        [("direct", "k_dns_mD", 0.02), ("permeability", "k_mD", 0.06)]
    {
        let run = |set: &str| project.run(&format!("run {workflow} --case case.yaml {set}"));
        let is_noted = |set| kinds(&run(set)).contains(&"drag-at-sides");
        assert_eq!(
            ["", "--set sides=wall", "--set sides=mirror"].map(is_noted),
            [true, false, false]
        );
        assert_close(project.column("results", column)[0], exact, tolerance);
    }
}

#[test]
fn only_throats_under_three_voxels_get_a_note_with_smooth_walls() {
    for (width, expected) in [(2.0, &["narrow-throats"][..]), (3.0, &[]), (6.0, &[])] {
        let case = "walls: smooth\nsides: mirror\nextractor: watershed\n";
        let project = sampled([20, 12, 6], case, |[_, y, _]| (2.0..2.0 + width).contains(&y));
        assert_eq!(kinds(&project.run("run permeability --case case.yaml")), expected);
        assert_eq!(kinds(&project.run("run direct --case case.yaml")), expected);
        assert_close(k_dns(&project), width.powi(3) / 144.0 / MILLIDARCY_IN_UM2, 1e-3);
        assert_eq!(kinds(&project.run("run direct --case case.yaml --set walls=cubes")), [""; 0]);
    }
}

#[test]
fn narrow_throats_get_no_note_from_a_network_where_microporosity_carries_the_flow() {
    let case = "walls: smooth\nsides: mirror\nextractor: watershed\n";
    let project = sampled([20, 400, 4], case, |[_, y, _]| (2.0..3.0).contains(&y));
    let is_noted =
        || kinds(&project.run("run permeability --case case.yaml")).contains(&"narrow-throats");
    assert!(is_noted());
    project.edit(
        "case.yaml",
        "solid: 1",
        "darcy: [{ value: 1, porosity: 0.3, permeability: 5 mD }]",
    );
    assert!(!is_noted());
    assert!(project.k() > 10.0 * project.column("results", "k_macro_mD")[0]);
}

#[test]
fn brinkman_flow_says_where_its_walls_stay_stepped() {
    let case = "walls: smooth\nextractor: watershed\ndns_model: brinkman\n";
    let project = sampled([16, 24, 24], case, |[_, y, z]| (y - 12.0).hypot(z - 12.0) < 4.0);
    let is_noted = |set: &str| {
        kinds(&project.run(&format!("run validate --case case.yaml {set}")))
            .contains(&"brinkman-steps")
    };
    assert!(!is_noted(""));
    let between_grains = k_dns(&project);
    project.edit(
        "case.yaml",
        "solid: 1",
        "darcy: [{ value: 1, porosity: 0.3, permeability: 1 uD }]",
    );
    assert!(is_noted(""));
    let stepped = k_dns(&project);
    assert!(!is_noted("--set walls=cubes"));
    assert_close(k_dns(&project), stepped, 0.01);
    assert!(!is_noted("--set dns_model=stokes-darcy"));
    assert_close(k_dns(&project), between_grains, 2e-3);
}

#[test]
fn a_plugs_outline_stays_a_wall_and_a_cut_through_it_may_be_a_mirror() {
    let project = sampled([20, 20, 6], "walls: smooth\naxis: z\ncylinder: { axis: z }\n", |_| true);
    let ran = project.run("run direct --case case.yaml");
    assert!(!kinds(&ran).contains(&"drag-at-sides"));
    let whole = k_dns(&project);
    assert_close(whole, 100.0 / 8.0 / MILLIDARCY_IN_UM2, 0.06);
    assert_eq!(project.run("run direct --case case.yaml --set sides=mirror").steps_run(), "");
    let quarter = "subvolumes: { quarter: { origin: [10, 0, 0], size: [10, 10, 6] } }\n";
    project.write("case.yaml", project.read("case.yaml") + quarter);
    project.run("run direct --case case.yaml --set sides=mirror");
    assert_close(k_dns(&project), whole, 2e-3);
}

#[test]
fn open_space_between_mirrors_is_an_error() {
    let project = sampled(SIZE, "sides: mirror\nextractor: watershed\n", |_| true);
    for workflow in ["direct", "permeability"] {
        let ran = project.attempt(&format!("run {workflow} --case case.yaml"));
        assert!(ran.code != Some(0) && ran.stderr.contains("unbounded"), "{}", ran.stderr);
    }
}

#[test]
#[cfg_attr(not(reference_data), ignore = "set MICRITE_DATA")]
fn smooth_walls_give_the_true_k_of_twelve_rocks() {
    let project = Project::new();
    let mut values = csv::Reader::from_path(data().join("smooth/values.csv")).unwrap();
    let (mut direct, mut network) = (Vec::new(), Vec::new());
    for rock in values.records().map(Result::unwrap) {
        let [truth, same_rule] = [2, 3].map(|column| rock[column].parse::<f64>().unwrap());
        let case = format!(
            "--case $DATA/smooth/{}.yaml --set walls=smooth --set pictures=false",
            &rock[0]
        );
        project.run(&format!("run direct {case}"));
        assert_close(k_dns(&project), same_rule, 5e-3);
        direct.push((k_dns(&project) / truth).ln());
        project.run(&format!("run permeability {case} --set extractor=watershed"));
        network.push((project.k() / truth).ln());
    }
    let rms = |logs: &[f64]| (logs.iter().map(|log| log * log).sum::<f64>() / 12.0).sqrt();
    assert!(direct.len() == 12 && direct.iter().all(|log| log.abs() <= 0.1), "{direct:?}");
    assert!(rms(&direct) <= 0.051 && rms(&network) <= 0.07, "{direct:?} {network:?}");
}

#[test]
#[cfg_attr(not(reference_data), ignore = "set MICRITE_DATA")]
fn a_brinkman_dns_is_balanced_or_says_that_it_is_not() {
    let project = Project::new();
    let ran = project.run("run validate --case $DATA/faults/imbalance/case.yaml");
    let worst = project.column("dns", "imbalance").into_iter().fold(0.0, f64::max);
    assert_eq!(kinds(&ran).contains(&"dns-unbalanced"), worst > 0.02, "{worst}");
}
