//! A scratch folder to run micrite in, and what a run left there.

use serde_json::Value;
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::time::{Duration, Instant};
use tempfile::TempDir;

pub const MICRITE: &str = env!("CARGO_BIN_EXE_micrite");
pub const REPOSITORY: &str = env!("CARGO_MANIFEST_DIR");

/// Not a cube, so that a swapped axis shows.
pub const SIZE: [usize; 3] = [40, 22, 18];

pub const CASE: &str = "\
name: rock
image: { path: rock.raw, size: [40, 22, 18], voxel: 4 um }
labels:
  pore: 0
  solid: 3
  darcy:
    - { value: 1, porosity: 0.4, permeability: 900 mD }
    - { value: 2, porosity: 0.2, permeability: 70 mD }
";

pub const HALVES: &str = "\
subvolumes:
  a: { origin: [0, 0, 0], size: [20, 22, 18] }
  b: { origin: [20, 0, 0], size: [20, 22, 18] }
";

/// A winding, swelling channel along x through patches of labels 1, 2 and 3.
pub fn rock(seed: usize) -> Vec<u8> {
    voxels(SIZE, |x, y, z| {
        let phase = x as f64 / 4.0 + seed as f64;
        let distance = (y as f64 - 11.0 - 3.0 * phase.sin()).hypot(z as f64 - 9.0);
        let patch = (x / 5 * 7 + y / 4 * 13 + z / 3 * 29 + seed) * 2_654_435_761 % 97;
        if distance < 3.0 + x as f64 / 40.0 + (1.7 * phase).cos() {
            0
        } else {
            [1, 2, 1, 3, 2][patch % 5]
        }
    })
}

pub fn voxels([nx, ny, nz]: [usize; 3], label: impl Fn(usize, usize, usize) -> u8) -> Vec<u8> {
    (0..nx * ny * nz).map(|i| label(i % nx, i / nx % ny, i / nx / ny)).collect()
}

/// The folder of the real rocks.
pub fn data() -> PathBuf {
    std::env::var_os("MICRITE_DATA").expect("MICRITE_DATA names the reference data").into()
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance * expected.abs(),
        "{found} is not within {tolerance} of {expected}"
    );
}

/// Waits for something that another process does. The limit only ends a test that has failed.
#[track_caller]
pub fn wait_until(what: &str, mut done: impl FnMut() -> bool) {
    let start = Instant::now();
    while !done() {
        assert!(start.elapsed() < Duration::from_secs(120), "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}

pub struct Project {
    folder: TempDir,
    env: Vec<(String, PathBuf)>,
}

impl Project {
    pub fn new() -> Self {
        Self {
            folder: tempfile::Builder::new().prefix("micrite é ").tempdir().unwrap(),
            env: Vec::new(),
        }
    }

    /// With `rock.raw`, and a `case.yaml` that ends in `more`.
    pub fn with_rock(more: &str) -> Self {
        let project = Self::new();
        project.write("rock.raw", rock(0)).write("case.yaml", format!("{CASE}{more}"));
        project
    }

    pub fn env(mut self, name: &str, value: impl Into<PathBuf>) -> Self {
        self.env.retain(|(old, _)| old != name);
        self.env.push((name.to_owned(), value.into()));
        self
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
        self
    }

    /// Writes an executable shell script. Another process writes it, because a file that a
    /// thread of this one holds open while a second thread forks cannot be run.
    pub fn script(&self, name: &str, body: &str) -> &Self {
        let install = r#"printf '#!/bin/sh\n%s\n' "$2" > "$1" && chmod +x "$1""#;
        assert!(
            Command::new("sh")
                .args(["-c", install, "sh"])
                .arg(self.path(name))
                .arg(body)
                .status()
                .unwrap()
                .success()
        );
        self
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_else(|e| panic!("{name}: {e}"))
    }

    #[track_caller]
    pub fn edit(&self, name: &str, from: &str, to: &str) -> &Self {
        let text = self.read(name);
        assert!(text.contains(from), "{name} has no `{from}`");
        self.write(name, text.replacen(from, to, 1))
    }

    /// Any program, in this folder and environment.
    pub fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(self.folder.path())
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command.env_remove("MICRITE_CACHE").env("NO_PROXY", "127.0.0.1").envs(self.env.clone());
        command
    }

    /// `line` is split at spaces. `$REPOSITORY` and `$DATA` stand for those folders.
    pub fn command(&self, line: &str) -> Command {
        let expand = |word: &str| match word.split_once('/') {
            Some(("$REPOSITORY", rest)) => Path::new(REPOSITORY).join(rest),
            Some(("$DATA", rest)) => data().join(rest),
            _ => word.into(),
        };
        let mut command = self.program(MICRITE);
        command.args(line.split_whitespace().map(expand));
        command
    }

    pub fn finished(&self, output: Output) -> Ran {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        let provenance = fs::read(self.path("results/run.json"))
            .map(|json| serde_json::from_slice(&json).unwrap());
        let ran = Ran {
            code: output.status.code(),
            unwrapped: text(output.stdout.clone()).replace("\n      ", " "),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
            provenance: provenance.unwrap_or_default(),
        };
        assert!(!ran.stderr.contains("panicked"), "{}", ran.stderr);
        ran
    }

    pub fn attempt(&self, line: &str) -> Ran {
        self.finished(self.command(line).output().unwrap())
    }

    #[track_caller]
    pub fn run(&self, line: &str) -> Ran {
        self.fail(line, 0, &[])
    }

    /// Expects an exit status, and each of `words` on standard error.
    #[track_caller]
    pub fn fail(&self, line: &str, code: i32, words: &[&str]) -> Ran {
        let ran = self.attempt(line);
        assert_eq!(ran.code, Some(code), "micrite {line}\n{}{}", ran.stdout, ran.stderr);
        for word in words {
            assert!(
                ran.stderr.contains(word),
                "micrite {line} did not say `{word}`:\n{}",
                ran.stderr
            );
        }
        ran
    }

    /// The rows of `results/NAME.csv`.
    pub fn table(&self, name: &str) -> Vec<Row> {
        let mut reader = csv::Reader::from_path(self.path(&format!("results/{name}.csv"))).unwrap();
        reader.deserialize().map(|row| Row(row.unwrap())).collect()
    }

    /// A column of a table whose cells all hold numbers.
    pub fn column(&self, table: &str, column: &str) -> Vec<f64> {
        self.table(table).iter().map(|row| row.number(column)).collect()
    }

    /// `k_mD` of the last row of the results.
    pub fn k(&self) -> f64 {
        self.table("results").last().unwrap().number("k_mD")
    }
}

#[derive(Debug, PartialEq)]
pub struct Row(BTreeMap<String, String>);

impl Row {
    #[track_caller]
    pub fn text(&self, column: &str) -> &str {
        self.0.get(column).unwrap_or_else(|| panic!("no column {column} in {self:?}"))
    }

    #[track_caller]
    pub fn number(&self, column: &str) -> f64 {
        self.text(column).parse().unwrap_or_else(|_| panic!("no number under {column} in {self:?}"))
    }
}

pub struct Ran {
    pub code: Option<i32>,
    pub stdout: String,
    /// Standard output with each note on one line.
    pub unwrapped: String,
    pub stderr: String,
    /// `results/run.json`.
    pub provenance: Value,
}

impl Ran {
    pub fn nodes(&self) -> &[Value] {
        self.provenance["nodes"].as_array().unwrap()
    }

    /// The sorted names of the nodes that ended with `status`.
    pub fn with_status(&self, status: &str) -> Vec<&str> {
        let nodes = self.nodes().iter().filter(|node| node["status"] == status);
        let mut names: Vec<_> = nodes.map(|node| node["name"].as_str().unwrap()).collect();
        names.sort_unstable();
        names
    }

    /// The sorted steps that had a node run, with spaces between.
    pub fn steps_run(&self) -> String {
        let mut steps: Vec<_> =
            self.with_status("ran").iter().map(|name| name.split('[').next().unwrap()).collect();
        steps.sort_unstable();
        steps.dedup();
        steps.join(" ")
    }

    pub fn notes(&self) -> Vec<&str> {
        self.unwrapped.lines().filter_map(|line| line.strip_prefix("note: ")).collect()
    }

    /// The only note that has these words.
    #[track_caller]
    pub fn notes_once(&self, words: &str) -> &str {
        let notes: Vec<_> = self.notes().into_iter().filter(|it| it.contains(words)).collect();
        assert_eq!(notes.len(), 1, "`{words}` in:\n{}", self.stdout);
        notes[0]
    }

    #[track_caller]
    pub fn prints(&self, words: &[&str]) -> &Self {
        for word in words {
            assert!(
                self.stdout.contains(word) || self.unwrapped.contains(word),
                "no `{word}` in:\n{}",
                self.stdout
            );
        }
        self
    }
}
