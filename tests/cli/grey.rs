//! Grey levels, ranges of values and unequal voxels.

use crate::encode::npy;
use crate::project::{CASE, Project, SIZE, assert_close, rock, voxels};

const DIRECT: &str = "run direct --case case.yaml";

/// The usual rock, with `level` for each voxel's label and a number from 0 to 9 that varies.
fn levels<T>(level: impl Fn(u8, u8) -> T) -> Vec<T> {
    rock(0).into_iter().enumerate().map(|(i, label)| level(label, (i * i / 3 % 10) as u8)).collect()
}

/// Labels 0 to 3 take the values 1000 to 1900, 2000 to 2900, and so on.
fn sixteen_bits() -> Vec<u8> {
    let level = |label, noise| 1000 * u16::from(label + 1) + 100 * u16::from(noise);
    npy(SIZE, "<u2", "False", &levels(|label, noise| level(label, noise).to_le_bytes()).concat())
}

fn with_labels(image: &[u8], labels: &str) -> Project {
    let project = Project::new();
    let case = format!("name: rock\nimage: {{ path: grey.npy, voxel: 4 um }}\nlabels: {labels}\n");
    project.write("grey.npy", image).write("case.yaml", case);
    project
}

fn darcy(first: &str, second: &str) -> String {
    format!(
        "darcy: [{{ value: {first}, porosity: 0.4, permeability: 900 mD }}, \
         {{ value: {second}, porosity: 0.2, permeability: 70 mD }}]"
    )
}

#[test]
fn ranges_give_exactly_the_k_of_the_segmented_image_along_each_axis() {
    let run = format!("{DIRECT} --set axis=x,y,z --set pictures=false");
    let results = |project: &Project| {
        project.run(&run);
        ["k_dns_mD", "porosity"].map(|column| project.column("results", column))
    };
    let expected = results(&Project::with_rock(""));
    let middle = darcy("{ min: 1900, max: 2900 }", "{ min: 3000, max: 3900 }");
    let integers = format!("{{ pore: {{ max: 1900 }}, solid: rest, {middle} }}");
    assert_eq!(results(&with_labels(&sixteen_bits(), &integers)), expected);

    // In single precision, 0.3 is a little more than 0.3.
    let level =
        |label, noise| [0.3_f32, 0.6, 0.9, 9e9][usize::from(label)] - f32::from(noise) / 50.0;
    let floats = npy(SIZE, ">f4", "False", &levels(|a, b| level(a, b).to_be_bytes()).concat());
    let project =
        with_labels(&floats, "{ pore: { max: 0.3 }, solid: { min: 1 }, darcy: labels.csv }");
    for table in [
        "min,max,porosity,permeability_mD\n0.3,0.6,0.4,900\n0.6,0.9,0.2,70\n",
        "value,porosity,permeability_mD\n0.3 to 0.6,0.4,900\nrest,0.2,70\n",
    ] {
        assert_eq!(results(project.write("labels.csv", table)), expected);
    }
}

#[test]
fn the_limit_is_on_labels_and_not_on_values() {
    let numbered = levels(|label, _| label).into_iter().enumerate();
    let grain = |i: usize| 1 + i % 40 / 3 + 14 * (i / 40 % 22 / 3 + 8 * (i / 880 / 3));
    let numbered = numbered.map(|(i, label)| if label == 0 { 0 } else { grain(i) as i32 });
    let image = npy(SIZE, "<i4", "False", &numbered.flat_map(i32::to_le_bytes).collect::<Vec<_>>());
    let project =
        with_labels(&image, &format!("{{ pore: 0, solid: {:?} }}", Vec::from_iter(1..800)));
    project.run(DIRECT);
    let k = project.column("results", "k_dns_mD");
    project.run("init --image grey.npy --voxel 4um");
    assert!(project.read("grey.yaml").contains("\n  solid: rest\n"));
    project.run("run direct --case grey.yaml --set walls=cubes");
    assert_eq!(project.column("results", "k_dns_mD"), k);
}

#[test]
fn overlaps_gaps_and_nan_are_refused_with_their_values() {
    for (labels, words) in [
        ("{ pore: { max: 2000 }, solid: { min: 1900 } }", "both take the values 1900 to 2000"),
        ("{ pore: { max: 2000 }, solid: [1500, rest] }", "both take the value 1500"),
        ("{ pore: rest, solid: rest }", "two labels take the `rest`"),
        ("{ pore: { min: 9, max: 1 }, solid: rest }", "is empty"),
        ("{ pore: { max: 1900 }, solid: { min: 2001 } }", "no label covers the value 2000 ("),
        ("{ pore: 1000, solid: 4000 }", "`micrite init --image FILE` proposes"),
    ] {
        with_labels(&sixteen_bits(), labels).fail(DIRECT, 2, &[words]);
    }
    let project = with_labels(&sixteen_bits(), "{ pore: 1000, solid: rest, darcy: labels.csv }");
    project.write("labels.csv", "value,porosity,permeability_mD\n").fail(DIRECT, 2, &["no label"]);
    let values = [1.0, f64::NAN, 2.0, f64::NAN].map(f64::to_le_bytes).concat();
    let project = with_labels(&npy([2, 2, 1], "<f8", "False", &values), "{ pore: 1, solid: rest }");
    project.fail(DIRECT, 2, &["NaN (2 voxels)"]);
    let project = with_labels(&sixteen_bits(), "{ pore: { min: 1, max: 1900 }, solid: [0, rest] }");
    project.fail(&format!("{DIRECT} --set threshold_shift=-5"), 2, &["of -5", "the value 0"]);
}

#[test]
fn a_sweep_of_the_threshold_solves_only_where_voxels_change() {
    let project = with_labels(&sixteen_bits(), "{ pore: { max: 1950 }, solid: rest }");
    project.run(DIRECT);
    let ran = project.run(&format!("{DIRECT} --set threshold_shift=[0,40,1000]"));
    let solved = ran.with_status("ran").into_iter().filter(|name| name.starts_with("direct"));
    assert_eq!(solved.collect::<Vec<_>>(), ["direct[rock/whole/x/threshold_shift=1000]"]);
    assert_eq!(project.column("results", "threshold_shift"), [0.0, 40.0, 1000.0]);
    let [k, porosity] = ["k_dns_mD", "porosity"].map(|column| project.column("results", column));
    assert!(k[0] == k[1] && k[1] < k[2]);
    let up_to = |last: u8| rock(0).iter().filter(|&&label| label <= last).count() as f64;
    assert_close(porosity[2] / porosity[0], up_to(1) / up_to(0), 1e-12);

    let page = project.read("results/report.html");
    for (figure, words) in [
        ("threshold", "Shift of the"),
        ("histogram", "Pore: up to 1950"),
        ("grey-slice", "Grey levels"),
    ] {
        assert!(
            project.read(&format!("results/plots/{figure}.svg")).contains(words)
                && page.contains(words)
        );
    }

    let plain = Project::with_rock("threshold_shift: 3\n");
    plain.run(DIRECT).notes_once("`threshold_shift` has no effect");
}

#[test]
fn a_shift_leaves_the_limits_of_the_type_alone_and_doubts_other_outer_ends() {
    let image = npy(SIZE, "|u1", "False", &levels(|label, noise| 82 * label + noise));
    let sweep = |labels: &str, shifts: &str| {
        let project = with_labels(&image, labels);
        let ran = project.run(&format!("{DIRECT} --set threshold_shift={shifts}"));
        let is_doubted = ran.provenance["notes"].to_string().contains("shift-feeds-rest");
        (project.column("results", "k_dns_mD"), is_doubted)
    };
    let expected = sweep("{ pore: { max: 85 }, solid: rest }", "[-3,0,3]");
    assert!(expected.0[0] < expected.0[2] && !expected.1);
    for labels in [
        "{ pore: { min: 0, max: 85 }, solid: rest }",
        "{ pore: rest, solid: { min: 86, max: 255 } }",
        "{ pore: { min: 0, max: 85 }, solid: { min: 86, max: 255 } }",
    ] {
        assert_eq!(sweep(labels, "[-3,0,3]"), expected, "{labels}");
    }
    let band = "{ pore: { min: 1, max: 85 }, solid: rest }";
    assert_eq!(["0", "3"].map(|shift| sweep(band, shift).1), [false, true]);
    let abutting = "{ pore: { max: 85 }, solid: rest, \
                    darcy: [{ value: { min: 86, max: 170 }, porosity: 0.3, permeability: 9 mD }] }";
    assert_eq!(["1", "0.5"].map(|shift| sweep(abutting, shift).1), [false, true]);
}

#[test]
fn a_cylinder_is_refused_across_unequal_edges() {
    let project = Project::with_rock("cylinder: { axis: x }\n");
    project.edit("case.yaml", "voxel: 4 um", "voxel: [4 um, 4 um, 8 um]");
    project.fail(DIRECT, 2, &["no circle", "`outside`"]);
    project.edit("case.yaml", "[4 um, 4 um, 8 um]", "[8 um, 4 um, 4 um]").run(DIRECT);
}

#[test]
fn inspect_and_init_propose_a_threshold_and_doubt_a_poor_one() {
    let scan = |noise: u64| {
        let level = |(i, label): (usize, u8)| {
            let dice = blake3::hash(&i.to_le_bytes()).as_bytes()[..4]
                .iter()
                .map(|&it| u64::from(it))
                .sum::<u64>();
            (if label == 0 { 20_000 } else { 30_000 } + noise * dice) as u16
        };
        let voxels = rock(0).into_iter().enumerate().map(level).flat_map(u16::to_le_bytes);
        with_labels(&npy(SIZE, "<u2", "False", &voxels.collect::<Vec<_>>()), "{}")
    };
    let clean = scan(4);
    let ran = clean.run("inspect grey.npy");
    assert!(!ran.prints(&["grey levels", "###", "< threshold"]).stdout.contains("warning"));
    clean.run("init --image grey.npy --voxel 4um").prints(&["run direct --case grey.yaml"]);
    let case = clean.read("grey.yaml");
    assert!(case.contains("# CHECK: Otsu's") && case.contains("[-1000, 0, 1000]"), "{case}");
    clean.run("run direct --case grey.yaml");
    let pores = rock(0).iter().filter(|&&label| label == 0).count() as f64;
    assert_close(clean.column("results", "porosity")[1], pores / rock(0).len() as f64, 1e-12);

    scan(32).run("init --image grey.npy").prints(&["no two modes", "speckle"]);
}

#[test]
fn unequal_voxels_give_the_published_k_of_an_array_of_spheres() {
    // Zick and Homsy give a drag of 7.442 at a solid fraction of 0.216.
    let radius = 48.0 * (0.75 * 0.216 / std::f64::consts::PI).cbrt();
    let exact_millidarcy = 2.0 * radius * radius / (9.0 * 0.216 * 7.442) / 9.869233e-4;
    let project = Project::new();
    for edges in [[1.0, 1.0, 2.0], [2.0, 1.0, 1.0], [1.0, 1.5, 1.0], [1.0, 2.0, 2.0]] {
        let size = edges.map(|edge: f64| (48.0 / edge) as usize);
        let square =
            |axis: usize, index: usize| ((index as f64 + 0.5) * edges[axis] - 24.0).powi(2);
        let sphere =
            |x, y, z| u8::from(square(0, x) + square(1, y) + square(2, z) < radius * radius);
        let voxel = edges.map(|edge| format!("{edge} um")).join(", ");
        let image = format!("image: {{ path: cell.raw, size: {size:?}, voxel: [{voxel}] }}");
        project.write("cell.raw", voxels(size, sphere));
        project.write("case.yaml", format!("name: cell\n{image}\nlabels: {{ pore: 0, solid: 1 }}"));
        project
            .run(&format!("{DIRECT} --set walls=smooth --set sides=mirror --set pictures=false"));
        assert_close(project.column("results", "k_dns_mD")[0], exact_millidarcy, 0.02);
    }
}

#[test]
fn unequal_voxels_are_solved_as_cubes_and_exported_where_the_scan_lies() {
    let project = Project::with_rock("");
    let every_other: Vec<_> =
        rock(0).chunks(SIZE[0] * SIZE[1]).step_by(2).flatten().copied().collect();
    let case = CASE.replace("18]", "9]").replace("4 um", "[4 um, 4 um, 8 um]");
    project.write("rock.raw", every_other).write("case.yaml", &case);
    project.run(DIRECT).notes_once("2.0 times the memory");
    let boxed = "subvolumes: { a: { origin: [2, 0, 4], size: [30, 22, 5] } }\naxis: y\n";
    project.write("case.yaml", case.replace("8 um", "10 um") + boxed);
    project.run(&format!("{DIRECT} --set export=true"));
    let exported =
        project.program("grep").args(["-rah", "WholeExtent", "results"]).output().unwrap();
    let heads = String::from_utf8(exported.stdout).unwrap();
    let place =
        r#""0 30 0 22 0 13" Origin="8e-6 0e0 3.9999999999999996e-5" Spacing="4e-6 4e-6 4e-6""#;
    assert!(
        heads.lines().count() == 3 && heads.lines().all(|line| line.contains(place)),
        "{heads}"
    );
}

#[test]
#[cfg_attr(not(reference_data), ignore = "set MICRITE_DATA")]
fn the_reference_scans_give_their_values() {
    let (project, folder) = (Project::new(), crate::project::data().join("grey"));
    let results = |file: &str, voxel: &str, rest: &str| {
        let image = format!("image: {{ path: {:?}{voxel} }}", folder.join(file));
        project.write("case.yaml", format!("name: scan\n{image}\npictures: false\n{rest}\n"));
        project.run(DIRECT);
        project.column("results", "k_dns_mD")
    };
    let labels =
        "labels: { pore: { max: 117 }, solid: rest }\naxis: y\nthreshold_shift: [-6, 0, 6]";
    for (k, expected) in
        results("sandstone.tif", ", voxel: 6 um", labels).iter().zip([6193, 7625, 9300])
    {
        assert_close(*k, expected.into(), 2e-3);
    }
    let labels = "labels: { pore: 0, solid: rest }";
    assert_close(results("numbered-grains.tif", ", voxel: 4 um", labels)[0], 569.6, 2e-3);
    project.run("init --image $DATA/grey/sandstone.tif --voxel 6um");
    project.run("run direct --case sandstone.yaml");
    let swept = project.column("results", "k_dns_mD");
    assert!(0.0 < swept[0] && swept[0] < swept[1] && swept[1] < swept[2], "{swept:?}");
    assert_close(results("long-voxels.tif", "", labels)[0], 569.6, 0.03);
    project.run("init --image $DATA/grey/post.tif --voxel 1um");
    assert_eq!(project.run("run direct --case post.yaml").notes(), [""; 0]);
    assert_close(project.column("results", "k_dns_mD")[0], 40_092.0, 2e-3);
}
