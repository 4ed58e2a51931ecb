//! Bad input is refused with its place, its cause and the fix.

use crate::project::{CASE, HALVES, Project};

const WORKFLOW: &str = "\
steps:
  crop:    { op: subvolume }
  network: { op: pnextract, image: crop }
  hybrid:  { op: hybrid-solve, image: crop, network: network }
";

/// Makes each edit to `file` in turn, and expects a refusal before anything has run.
#[track_caller]
fn refused(file: &str, edits: &[(&str, &str, &[&str])]) {
    let project = Project::with_rock(HALVES);
    let original = project.write("w.yaml", WORKFLOW).read(file);
    for (from, to, words) in edits {
        project.write(file, &original).edit(file, from, to).fail(
            "run w.yaml --case case.yaml",
            2,
            words,
        );
        assert!(!project.path(".micrite").exists(), "{to}");
    }
}

#[test]
fn mistakes_in_a_workflow() {
    refused(
        "w.yaml",
        &[
            (
                "pnextract",
                "pnextrct",
                &["w.yaml:3:18", "\n  |                  ^^^^^^^^\n", "did you mean `pnextract`?"],
            ),
            (
                "network: network",
                "netwrk: network",
                &["w.yaml:4", "unknown key `netwrk`", "did you mean `network`?"],
            ),
            ("image: crop }", "image: corp }", &["unknown step `corp`", "did you mean `crop`?"]),
            ("network: network", "network: crop", &["takes a network", "pnextract"]),
            (", image: crop }", " }", &["needs `image`"]),
            ("image: crop }", "image: hybrid }", &["network → hybrid → network"]),
            ("network: network", "network: network, lambda: -1", &["expected a number", "-1"]),
            ("network: network", "network: network, lambda: .nan", &["expected a number"]),
            ("network: network", "network: network, lambda: []", &["empty"]),
            ("steps:", "outputs: [hybrd]\nsteps:", &["did you mean `hybrid`?"]),
            ("steps:", "params: { lamda: 2 }\nsteps:", &["did you mean `lambda`?"]),
            ("steps:", "extends: w.yaml\nsteps:", &["cycle"]),
            (
                "steps:",
                "tables: { t: { columns: { k: hybrid.kmD } } }\nsteps:",
                &["did you mean `k_mD`?"],
            ),
            ("  hybrid: ", "  crop: ", &["w.yaml:4", "given twice"]),
            ("  hybrid: ", "\thybrid: ", &["w.yaml:4", "tabs"]),
            (
                "steps:",
                "steps:\n  m: { op: harmonic-mean, parts: hybrid, over: part }",
                &["dimension `part`"],
            ),
            ("steps:", "steps:\n  c: { op: command, run: [no-such-tool] }", &["no such program"]),
            ("steps:", "steps:\n  c: { op: command, run: 'ls -l' }", &["no shell"]),
            (
                "steps:",
                "steps:\n  c: { op: command, run: [ls], outputs: [../x] }",
                &["plain file name"],
            ),
            (
                "image: crop, network: network }",
                "image: p, network: network }\n  p: { op: split }",
                &["different volumes"],
            ),
        ],
    );
}

#[test]
fn mistakes_in_a_case() {
    refused(
        "case.yaml",
        &[
            ("labels:", "lables:", &["case.yaml:3:1", "did you mean `labels`?"]),
            ("4 um", "4", &["case.yaml:2", "no unit"]),
            (", voxel: 4 um", "", &["`voxel` is missing"]),
            ("900 mD", "-9 mD", &["negative"]),
            ("900 mD", "inf mD", &["not finite"]),
            ("porosity: 0.4", "porosity: 40", &["from 0 to 1"]),
            ("porosity: 0.4", "porosity: 0,4", &["decimal point"]),
            ("900 mD", "900 mD, range: [1 mD, 2 mD]", &["range"]),
            ("solid: 3", "solid: [3, 2]", &["label 2 is listed twice"]),
            ("[40, 22, 18]", "[40, 22, 19]", &["rock.raw", "bytes"]),
            ("[40, 22, 18]", "[40, 22]", &["three numbers"]),
            ("rock.raw", "stone.raw", &["stone.raw is not there"]),
            ("origin: [20,", "origin: [21,", &["case.yaml:11", "outside the image"]),
            ("  b:", "  whole:", &["taken"]),
            ("subvolumes:", "axis: [x, y]\ndns_macro: 5 mD\nsubvolumes:", &["several axes"]),
            ("subvolumes:", "subvolumes:\n  s: { slabs: 41 }", &["that finely"]),
        ],
    );
}

#[test]
fn mistakes_on_the_command_line() {
    let project = Project::with_rock("");
    project.write("twin.yaml", CASE);
    for (line, words) in [
        ("run calibrat --case case.yaml", "did you mean `calibrate`?"),
        ("run case.yaml", "this is a case"),
        ("run calibrate", "needs a case"),
        ("run paper --case case.yaml", "takes no case"),
        ("run dns --case nowhere.yaml", "nowhere.yaml"),
        ("run dns --case case.yaml --case twin.yaml", "both called `rock`"),
        ("run dns --case case.yaml --set lamda=2", "did you mean `lambda`?"),
        ("run dns --case case.yaml --set lambda=2,5", "decimal point"),
        ("run dns --case case.yaml --set lambda", "KEY=VALUE"),
        ("run dns --case case.yaml --set axis=w", "x, y, z"),
        ("run dns --case case.yaml --out case.yaml/x", "--out"),
        ("run dns --case case.yaml --memory lots", "16G"),
        ("run core --case case.yaml --set parts=41", "that finely"),
    ] {
        project.fail(line, 2, &[words]);
    }
}

#[test]
fn unlisted_labels_are_counted_and_dozens_look_unsegmented() {
    let project = Project::with_rock("");
    let mut image = crate::project::rock(0);
    image[..123].fill(9);
    project.write("rock.raw", &image).fail("run dns --case case.yaml", 2, &["9", "123 voxels"]);
    (0..200).for_each(|i| image[i] = i as u8);
    project.write("rock.raw", &image).fail("run dns --case case.yaml", 2, &["unsegmented"]);
}

#[test]
fn input_past_a_limit_is_refused_under_a_cap_on_memory_and_processor_time() {
    let project = Project::with_rock("");
    let aliases: String =
        (1..30).map(|i| format!("- &a{i} [{}]\n", format!("*a{}, ", i - 1).repeat(9))).collect();
    let values = format!("[{}]", (1..=400).map(|i| i.to_string()).collect::<Vec<_>>().join(", "));
    for (text, words) in [
        (format!("# {}", "x".repeat(5 << 20)), "limit"),
        ("[".repeat(1 << 20), "nested"),
        ((0..100).map(|depth| format!("{}a:\n", " ".repeat(depth))).collect(), "nested"),
        (format!("- &a0 [x]\n{aliases}"), "aliases"),
        (format!("- &a {}\n{}", "x".repeat(1 << 20), "- *a\n".repeat(5000)), "aliases"),
        (
            format!("steps: {{ s: {{ op: command, run: [ls, {values}, {values}, {values}] }} }}"),
            "100000 nodes",
        ),
    ] {
        let capped = r#"ulimit -v 1000000; ulimit -t 20; exec "$0" run w.yaml"#;
        let output = project
            .write("w.yaml", text)
            .program("sh")
            .args(["-c", capped, crate::project::MICRITE])
            .output();
        let ran = project.finished(output.unwrap());
        assert!(ran.code == Some(2) && ran.stderr.contains(words), "{words}: {:.500}", ran.stderr);
    }
}

#[test]
fn names_stay_text_and_within_the_output_folder() {
    let name = r"=1+../../<b>&_%$\x";
    let project =
        Project::with_rock("subvolumes: { '..': { origin: [0, 0, 0], size: [20, 22, 18] } }\n");
    project.edit("case.yaml", "name: rock", &format!("name: '{name}'"));
    project.write("w.yaml", "extends: permeability\nsteps: { s: { op: command, run: [touch, n], inputs: [crop], outputs: [n] } }");
    project.run("run w.yaml --case case.yaml");
    assert_eq!(project.table("results")[0].text("case"), format!("'{name}"));
    assert!(
        project
            .read("results/tables/results.tex")
            .contains(r"=1+../../$<$b$>$\&\_\%\$\textbackslash{}x &")
    );
    assert!(project.read("results/tables/results.md").contains(r"\<b\>\&\_"));
    assert!(project.path("results/files/s/=1+..%2F..%2F%3Cb%3E%26_%25%24%5Cx/%2E./x/n").exists());
}
