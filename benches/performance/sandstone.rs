//! `direct` and the watershed where pores are many: with either walls, against an earlier build,
//! and at 1000³.

use crate::bench::{Bench, MICRITE, Measured, Result, median, reflected, table};
use crate::dns::write_berea;
use std::fs::File;
use std::io::Read;
use std::path::PathBuf;

/// Each with its workflow, and the step that is measured.
const METHODS: [(&str, &str, &str); 2] = [
    ("`direct`", "direct", "direct"),
    ("watershed", "permeability --set extractor=watershed", "network"),
];

/// A build of micrite, and how it is run.
struct Contender {
    name: &'static str,
    program: PathBuf,
    settings: &'static str,
}

/// The first is what the others are compared with.
fn contenders() -> Result<Vec<Contender>> {
    let mut all = Vec::new();
    match std::env::var_os("MICRITE_BASELINE") {
        Some(path) => {
            let program = std::fs::canonicalize(path)?;
            all.push(Contender { name: "baseline", program, settings: "" });
        }
        None => println!("No earlier build is compared: MICRITE_BASELINE does not name one.\n"),
    }
    for (name, settings) in [("cubes", ""), ("smooth", "--set walls=smooth")] {
        all.push(Contender { name, program: MICRITE.into(), settings });
    }
    Ok(all)
}

/// Writes `foam.yaml`: overlapping bubbles in 160³ voxels, nine tenths of which are pore.
fn write_foam(bench: &Bench) -> Result<()> {
    const EDGE: usize = 160;
    const RADIUS: usize = 12;
    let mut image = vec![1_u8; EDGE.pow(3)];
    let (mut solid, mut bubbles) = (image.len(), 0_u64);
    while 10 * solid > image.len() {
        bubbles += 1;
        let hash = blake3::hash(&bubbles.to_le_bytes());
        let centre: [usize; 3] =
            std::array::from_fn(|k| usize::from(hash.as_bytes()[k]) * EDGE / 256);
        let [xs, ys, zs] = centre.map(|at| at.saturating_sub(RADIUS)..EDGE.min(at + RADIUS + 1));
        for (y, z) in zs.flat_map(|z| ys.clone().map(move |y| (y, z))) {
            for x in xs.clone() {
                let square: usize = (0..3).map(|k| [x, y, z][k].abs_diff(centre[k]).pow(2)).sum();
                let voxel = &mut image[x + EDGE * (y + EDGE * z)];
                if square <= RADIUS.pow(2) && *voxel == 1 {
                    (*voxel, solid) = (0, solid - 1);
                }
            }
        }
    }
    bench.write("foam.raw", image)?;
    let image = format!("{{ path: foam.raw, size: {:?}, voxel: 4 um }}", [EDGE; 3]);
    bench.write("foam.yaml", format!("name: foam\nimage: {image}\nlabels: {{ pore: 0, solid: 1 }}"))
}

pub fn walls_and_builds(bench: &Bench) -> Result<()> {
    let (contenders, has_berea) = (contenders()?, write_berea(bench)?);
    bench.write_cubes()?;
    write_foam(bench)?;
    table(&["Rock", "Node", "Run", "s", "Faster than the first", "MB", "Bytes per open voxel"]);
    for rock in ["berea", "cube", "foam"].into_iter().filter(|&rock| has_berea || rock != "berea") {
        for (method, workflow, step) in METHODS {
            let mut samples = vec![Vec::new(); contenders.len()];
            for _ in 0..bench.repeats {
                for (contender, samples) in contenders.iter().zip(&mut samples) {
                    let line = format!("{workflow} --case {rock}.yaml {}", contender.settings);
                    samples.push(bench.measure_build(&contender.program, &line, step)?);
                }
            }
            let nodes: Vec<_> =
                samples.into_iter().map(|it| median(it, Measured::seconds)).collect();
            for (Contender { name, .. }, node) in contenders.iter().zip(&nodes) {
                let (seconds, mb) = (node.seconds(), node.bytes() / 1e6);
                let ratio = nodes[0].seconds() / seconds;
                let each = node.bytes() / node.fact("open_voxels");
                let each = if each.is_nan() { String::new() } else { format!("{each:.1}") };
                println!(
                    "| {rock} | {method} | {name} | {seconds:.2} | {ratio:.2}× | {mb:.0} | {each} |"
                );
            }
        }
    }
    Ok(())
}

/// Berea reflected to 1000³, from the image to k with nothing cached, within 16 GiB.
pub fn a_billion_voxels(bench: &Bench) -> Result<()> {
    let data = bench.data.as_ref().ok_or("MICRITE_DATA must name a folder that has Berea")?;
    let mut berea = Vec::new();
    flate2::read::GzDecoder::new(File::open(data.join("rocks/berea400.raw.gz"))?)
        .read_to_end(&mut berea)?;
    bench.write("billion.raw", reflected(&berea, [1000; 3]))?;
    let case = "name: billion
image: { path: billion.raw, size: [1000, 1000, 1000], voxel: 5.345 um }
labels: { pore: 0, solid: 255 }
walls: smooth";
    bench.write("billion.yaml", case)?;
    table(&["Berea at 1000³", "Whole run (s)", "Its node (s)", "Largest node (GiB)", "k (mD)"]);
    for ((method, workflow, step), solve) in METHODS.into_iter().zip(["direct", "hybrid"]) {
        let whole = bench.cold(&format!("{workflow} --case billion.yaml --memory 16GiB"))?;
        let (node, solve) = (bench.node(step)?, bench.node(solve)?);
        let gib = node.bytes().max(solve.bytes()) / f64::from(1 << 30);
        let (seconds, k) = (node.seconds(), solve.fact("k_mD"));
        println!("| {method} | {whole:.0} | {seconds:.0} | {gib:.2} | {k:.1} |");
    }
    Ok(())
}
