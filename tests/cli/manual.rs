//! Runs the manual: each `micrite` line of its `sh` blocks, each YAML example, and each `console`
//! block, whose command must print what the block shows.

use crate::project::{MICRITE, Project, REPOSITORY, voxels};
use std::fs;
use std::path::{Path, PathBuf};

fn pages() -> Vec<PathBuf> {
    let docs =
        fs::read_dir(Path::new(REPOSITORY).join("docs")).unwrap().map(|item| item.unwrap().path());
    let mut pages: Vec<_> =
        docs.filter(|path| path.extension().is_some_and(|e| e == "md")).collect();
    pages.sort();
    pages.insert(0, Path::new(REPOSITORY).join("README.md"));
    pages
}

/// The files that the manual takes for granted.
fn reader() -> Project {
    let project = Project::new();
    let size = [96, 48, 48];
    let image =
        voxels(
            size,
            |x, y, z| if y % 16 < 5 && z % 16 < 5 { 0 } else { 1 + ((x + y + z) / 7 % 3) as u8 },
        );
    let tiff = |voxels: &[u8]| {
        let folder = tempfile::tempdir().unwrap();
        let formats = crate::encode::every_format(folder.path(), size, voxels);
        let is_tiff = |path: &Path| path.extension().is_some_and(|it| it == "tif");
        let (path, _) = formats.iter().find(|(path, _)| is_tiff(path)).unwrap();
        fs::read(path).unwrap()
    };
    project.write("core.tif", tiff(&image)).write("core.raw", &image);
    let wide = [0; 512].into_iter().chain(image.iter().flat_map(|&label| [label, 0]));
    project.write("wide.raw.gz", crate::encode::gzip(&wide.collect::<Vec<_>>()));
    // With 64 values or fewer, `init` would take each for a label.
    let noise = |i: u32| (i * 7 % 31 + i * 5 % 37) as u8;
    let grey =
        image.iter().zip(0..).map(|(&label, i)| noise(i) + if label == 0 { 40 } else { 150 });
    project.write("scan.tif", tiff(&grey.collect::<Vec<_>>()));
    std::os::unix::fs::symlink(Path::new(REPOSITORY).join("cases"), project.path("cases")).unwrap();
    project.write("samples/demo.yaml", project.read("cases/demo.yaml")).run("init");
    let programs = Path::new(MICRITE).parent().unwrap().display();
    project.env("PATH", format!("{programs}:{}", std::env::var("PATH").unwrap()))
}

/// The words of `shown` come in a row in `printed`, with numbers as near as solvers' tolerances
/// leave them on any machine.
#[track_caller]
fn assert_shows(printed: &str, shown: &str) {
    let number = |word: &str| word.trim_end_matches(['.', ',']).replace('−', "-").parse::<f64>();
    let is_same = |(a, b): (&&str, &&str)| match (number(a), number(b)) {
        (Ok(a), Ok(b)) => {
            (a - b).abs() <= 0.01 * a.abs() || (a.abs() < 20.0 && (a - b).abs() < 0.11)
        }
        _ => a == b,
    };
    let [found, wanted] = [printed, shown].map(|text| text.split_whitespace().collect::<Vec<_>>());
    let is_there = found.windows(wanted.len()).any(|words| words.iter().zip(&wanted).all(is_same));
    assert!(is_there, "the manual shows:\n{shown}\nbut the command prints:\n{printed}");
}

#[test]
fn every_command_and_example_works() {
    let (project, mut tried) = (reader(), 0);
    for page in pages() {
        for block in fs::read_to_string(&page).unwrap().split("```").skip(1).step_by(2) {
            let (language, text) = block.split_once('\n').unwrap();
            if language == "yaml" {
                let name = text.lines().next().and_then(|line| line.strip_prefix("# "));
                let name = name.unwrap_or_else(|| {
                    panic!("{page:?}: an example starts with `# FILE`:\n{text}")
                });
                let is_case = text.contains("\nname:");
                project.write(name, text).run(&format!(
                    "run {} {name}",
                    if is_case { "permeability --case" } else { "" }
                ));
                tried += 1;
            }
            if language == "console" {
                let (command, shown) =
                    text.strip_prefix("$ micrite ").unwrap().split_once('\n').unwrap();
                assert_shows(&project.run(command).stdout, shown);
                tried += 1;
            }
            let needs_mpi = |line: &str| {
                (line.contains("boomeramg") || line.contains("solver=distributed"))
                    && !cfg!(feature = "boomeramg")
            };
            // The real cube would be downloaded.
            let runs = |line: &&str| {
                line.starts_with("micrite ")
                    && !line.contains("estaillades-cube")
                    && !needs_mpi(line)
            };
            for line in text.lines().filter(|_| language == "sh").filter(runs) {
                let ran =
                    project.finished(project.program("sh").args(["-c", line]).output().unwrap());
                assert_eq!(ran.code, Some(0), "{page:?}: {line}\n{}", ran.stderr);
                tried += 1;
            }
        }
    }
    assert!(tried > 20);
}

#[test]
fn every_link_leads_somewhere() {
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let links = text.split("](").skip(1).map(|rest| rest.split_once(')').unwrap().0);
        for link in links.filter(|link| !link.starts_with("http")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target =
                if file.is_empty() { page.clone() } else { page.parent().unwrap().join(file) };
            let content = fs::read(&target).unwrap_or_else(|_| panic!("{page:?}: {link}"));
            let is_it = |line: &str| {
                line.starts_with('#')
                    && line
                        .trim_start_matches(['#', ' '])
                        .to_lowercase()
                        .replace(' ', "-")
                        .replace('\'', "")
                        == anchor
            };
            assert!(
                anchor.is_empty() || String::from_utf8_lossy(&content).lines().any(is_it),
                "{page:?}: {link}"
            );
        }
    }
}

#[test]
fn every_op_and_parameter_is_documented() {
    let manual = fs::read_to_string(Path::new(REPOSITORY).join("docs/workflows.md")).unwrap();
    let schema: serde_json::Value =
        serde_json::from_str(&Project::new().run("schema workflow").stdout).unwrap();
    for step in schema["properties"]["steps"]["additionalProperties"]["anyOf"].as_array().unwrap() {
        let keys = step["properties"].as_object().unwrap().keys().map(String::as_str);
        for word in keys.chain(step["properties"]["op"]["const"].as_str()) {
            assert!(manual.contains(&format!("`{word}`")), "`{word}` is not in the manual");
        }
    }
}
