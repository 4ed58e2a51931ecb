//! The benchmark's folder, its rocks, and running micrite in it.

use serde_json::Value;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Instant;

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

pub const MICRITE: &str = env!("CARGO_BIN_EXE_micrite");
const CUBE: &str = include_str!("../../cases/estaillades-cube.yaml");
const ARCHIVE: &str = "Est_5phase250cubed4micron.tar.gz";

pub struct Bench {
    /// Kept between runs, so that networks are extracted once.
    pub folder: PathBuf,
    pub data: Option<PathBuf>,
    pub repeats: usize,
}

/// One node's cost and result.
#[derive(Clone)]
pub struct Measured(Value);

impl Measured {
    pub fn seconds(&self) -> f64 {
        self.number("/seconds")
    }

    pub fn bytes(&self) -> f64 {
        self.number("/peak_bytes")
    }

    pub fn fact(&self, name: &str) -> f64 {
        self.number(&format!("/facts/{name}"))
    }

    pub fn number(&self, pointer: &str) -> f64 {
        self.0.pointer(pointer).and_then(Value::as_f64).unwrap_or(f64::NAN)
    }
}

pub fn median<T: Clone>(mut samples: Vec<T>, key: impl Fn(&T) -> f64) -> T {
    samples.sort_by(|a, b| key(a).total_cmp(&key(b)));
    samples[samples.len() / 2].clone()
}

/// An image of this `size`, filled by reflecting a `cube` of voxels again and again.
pub fn reflected(cube: &[u8], [nx, ny, nz]: [usize; 3]) -> Vec<u8> {
    let edge = (cube.len() as f64).cbrt().round() as usize;
    let fold = |i: usize| (i % (2 * edge)).min(2 * edge - 1 - i % (2 * edge));
    let mut image = Vec::with_capacity(nx * ny * nz);
    for row in 0..ny * nz {
        let start = edge * (fold(row % ny) + edge * fold(row / ny));
        image.extend((0..nx).map(|x| cube[start + fold(x)]));
    }
    image
}

pub fn table(columns: &[&str]) {
    println!("| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
}

impl Bench {
    pub fn new() -> Result<Self> {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("performance");
        fs::create_dir_all(&folder)?;
        let data = std::env::var_os("MICRITE_DATA").map(fs::canonicalize).transpose()?;
        let repeats = std::env::var("MICRITE_REPEATS").map_or(Ok(3), |text| text.parse())?;
        Ok(Self { folder, data, repeats })
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> Result<()> {
        Ok(fs::write(self.folder.join(name), content)?)
    }

    /// The wall-clock seconds of a program that must succeed.
    pub fn time(&self, program: impl AsRef<Path>, line: &str) -> Result<f64> {
        let start = Instant::now();
        let command = duct::cmd(program.as_ref(), line.split_whitespace())
            .dir(&self.folder)
            .env_remove("MICRITE_CACHE");
        let output = command.stderr_to_stdout().stdout_capture().unchecked().run()?;
        let seconds = start.elapsed().as_secs_f64();
        if output.status.success() {
            Ok(seconds)
        } else {
            Err(String::from_utf8_lossy(&output.stdout).into())
        }
    }

    /// Runs `line` on 2 cores, with `step` forced, and gives the node of that step.
    pub fn measure(&self, line: &str, step: &str) -> Result<Measured> {
        self.measure_build(Path::new(MICRITE), line, step)
    }

    /// The same, with any build of micrite.
    pub fn measure_build(&self, program: &Path, line: &str, step: &str) -> Result<Measured> {
        self.time(program, &format!("run {line} --cores 2 --force {step}"))?;
        self.node(step)
    }

    /// The seconds of a whole run on 2 cores, with nothing cached.
    pub fn cold(&self, line: &str) -> Result<f64> {
        let cache = tempfile::tempdir_in(&self.folder)?;
        let name = cache.path().file_name().unwrap_or_default().display();
        self.time(MICRITE, &format!("run {line} --cores 2 --cache {name}"))
    }

    /// From the latest run.
    pub fn node(&self, step: &str) -> Result<Measured> {
        let run: Value = serde_json::from_slice(&fs::read(self.folder.join("results/run.json"))?)?;
        let is_it = |node: &&Value| {
            node["name"].as_str().is_some_and(|name| name.starts_with(&format!("{step}[")))
        };
        let node = run["nodes"].as_array().and_then(|nodes| nodes.iter().find(is_it));
        Ok(Measured(node.ok_or("no such node")?.clone()))
    }

    /// The median of each line. They take turns, so that noise falls on all alike.
    pub fn compare(&self, lines: &[String], step: &str) -> Result<Vec<Measured>> {
        self.compare_steps(&lines.iter().map(|line| (&**line, step)).collect::<Vec<_>>())
    }

    /// The same, with a step for each line.
    pub fn compare_steps(&self, lines: &[(&str, &str)]) -> Result<Vec<Measured>> {
        let mut samples = vec![Vec::new(); lines.len()];
        for _ in 0..self.repeats {
            for ((line, step), samples) in lines.iter().zip(&mut samples) {
                samples.push(self.measure(line, step)?);
            }
        }
        Ok(samples.into_iter().map(|samples| median(samples, Measured::seconds)).collect())
    }

    /// Writes `cube.yaml`, `cube-contrast.yaml` and `slab.yaml`. Without a local copy, micrite
    /// downloads the image.
    pub fn write_cubes(&self) -> Result<()> {
        let (whole, _) = CUBE.split_once("subvolumes:").ok_or("the case has no subvolumes")?;
        // Each part sets the walls that it wants, and earlier releases do not know the key.
        let lines = whole.lines().filter(|line| !line.starts_with("walls:"));
        let mut whole: String = lines.map(|line| format!("{line}\n")).collect();
        if let Some(data) = &self.data {
            whole = whole.replace(
                &format!("images/{ARCHIVE}"),
                &format!("{:?}", data.join("rocks").join(ARCHIVE)),
            );
        }
        let tighter = [
            ("0.419", "0.6"),
            ("9.861493", "90"),
            ("0.319", "0.2"),
            ("7.861493", "0.7"),
            ("0.219", "0.05"),
            ("5.861493", "0.02"),
        ];
        let contrast =
            tighter.iter().fold(whole.clone(), |text, (from, to)| text.replace(from, to));
        self.write("cube-contrast.yaml", contrast + "lambda: 2.5\n")?;
        self.write(
            "slab.yaml",
            format!("{whole}subvolumes: {{ a: {{ origin: [0, 0, 0], size: [80, 250, 250] }} }}"),
        )?;
        self.write("cube.yaml", whole)
    }

    /// Writes `NAME.yaml`: the cube, reflected again and again until it fills `size`.
    pub fn write_mirrored(&self, name: &str, size: [usize; 3]) -> Result<()> {
        self.write_cubes()?;
        let unpack = "steps:
  crop: { op: subvolume }
  raw: { op: command, run: [cp, crop/labels.raw, cube], inputs: [crop], outputs: [cube] }";
        self.write("unpack.yaml", unpack)?;
        self.time(MICRITE, "run unpack.yaml --case cube.yaml")?;
        let cube = fs::read(self.folder.join("results/files/raw/estaillades-cube/whole/x/cube"))?;
        self.write(&format!("{name}.raw"), reflected(&cube, size))?;
        let labels = CUBE
            .split_once("labels:\n")
            .and_then(|(_, rest)| rest.split_once("subvolumes:"))
            .ok_or("no labels")?
            .0;
        let image = format!("{{ path: {name}.raw, size: {size:?}, voxel: 4 um }}");
        self.write(
            &format!("{name}.yaml"),
            format!("name: {name}\nimage: {image}\nlabels:\n{labels}"),
        )
    }

    /// The `bin` folder of a Python environment that has `packages`.
    pub fn python(&self, name: &str, packages: &str) -> Result<PathBuf> {
        let bin = self.folder.join(name).join("bin");
        if !bin.join("complete").exists() {
            self.time(which::which("python3")?, &format!("-m venv {name}"))?;
            self.time(bin.join("pip"), &format!("install {packages}"))?;
            fs::write(bin.join("complete"), "")?;
        }
        Ok(bin)
    }
}
