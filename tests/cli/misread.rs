//! Files that could pass for another rock, and flow that goes round the rock.

use crate::project::{CASE, Project, SIZE, assert_close, data, rock, voxels};

const DIRECT: &str = "run direct --case case.yaml --set pictures=false";

fn k(project: &Project) -> f64 {
    project.column("results", "k_dns_mD")[0]
}

/// The YAML between the first backticks of a note.
fn advice(note: &str) -> &str {
    note.split('`').nth(1).unwrap()
}

#[test]
fn the_box_in_the_note_on_a_margin_gives_the_k_of_the_rock() {
    let (project, rock) = (Project::with_rock(""), rock(0));
    project.run(DIRECT);
    let clean = k(&project);
    for (before, size, words) in [
        ([0, 0, 0], [40, 25, 18], "y = 22 to 24 are empty. Flow bypasses"),
        ([4, 0, 0], [45, 22, 18], "x = 0 to 3 are empty, and the slice x = 44 is empty"),
    ] {
        let padded = voxels(size, |x, y, z| match x.checked_sub(before[0]) {
            Some(x) if x < SIZE[0] && y < SIZE[1] => rock[x + SIZE[0] * (y + SIZE[1] * z)],
            _ => 0,
        });
        let case = CASE.replace("[40, 22, 18]", &format!("{size:?}"));
        project.write("rock.raw", padded).write("case.yaml", &case).run(DIRECT);
        assert!(k(&project) > 1.05 * clean);
        let again = project.run(DIRECT);
        assert_eq!(again.steps_run(), "");
        project.write("case.yaml", case + advice(again.notes_once(words)));
        assert!(!project.run(DIRECT).unwrapped.contains("open margin"));
        assert_eq!(k(&project), clean);
    }
}

#[test]
fn a_case_may_skip_the_header_of_fits_dicom_and_scanco() {
    let project = Project::with_rock("");
    project.run(DIRECT);
    let expected = k(&project);
    for (format, at, mark) in
        [("FITS", 0, "SIMPLE  ="), ("DICOM", 128, "DICM"), ("Scanco", 0, "CTDATA-HEADER_V1")]
    {
        let mut header = vec![0; 2880];
        header[at..][..mark.len()].copy_from_slice(mark.as_bytes());
        project.write("rock.raw", [header, rock(0)].concat());
        project.write("case.yaml", CASE).fail(DIRECT, 2, &[format, "numpy.save"]);
        project.edit("case.yaml", "rock.raw", "rock.raw, offset: 2880");
        project.run(DIRECT).notes_once(&format!("{format} header was not read"));
        assert_eq!(k(&project), expected);
        project.edit("case.yaml", "2880", "2000").fail(DIRECT, 2, &[format]);
    }
}

#[test]
#[cfg_attr(not(reference_data), ignore = "set MICRITE_DATA")]
fn the_reference_faults_give_their_right_outcomes() {
    let project = Project::new();
    let line =
        |name: &str| format!("run direct --case $DATA/faults/{name}.yaml --set pictures=false");
    let hdf5 =
        ["resized", "axistags", "dimension-labels", "virtual"].map(|it| format!("hdf5/{it}"));
    let others = ["blocks/folder", "true-is-255/case", "open-margins/clean"];
    for name in hdf5.iter().map(String::as_str).chain(others) {
        assert!(!project.run(&line(name)).unwrapped.contains("open margin"), "{name}");
        assert_close(k(&project), 569.6, 2e-3);
    }
    project.fail(&line("hdf5/external-link"), 2, &["`labels`", "`mask`"]);
    project.run(&line("blocks/one-block")).notes_once("slices 0 to 15 of 32");
    project.run(&line("open-margins/rotated")).notes_once("Flow bypasses the rock");
    project.run(&line("open-margins/blank")).notes_once("size: [48, 40, 29]");
    for (name, expected) in [("buffered", 569.6), ("plug", 453.3)] {
        let ran = project.run(&line(&format!("open-margins/{name}")));
        let folder = data().join("faults/open-margins");
        let case = std::fs::read_to_string(folder.join(format!("{name}.yaml"))).unwrap();
        let case = case.replace("path: ", &format!("path: {}/", folder.display()));
        project.write("case.yaml", case + advice(ran.notes_once("open margin")));
        assert!(!project.run(DIRECT).unwrapped.contains("open margin"), "{name}");
        assert_close(k(&project), expected, 2e-3);
    }
}
