//! The three ways from an image to k: pnextract's network, the watershed's, and `direct`.

use crate::bench::{Bench, Result, median, table};
use crate::solvers::CUBE_VOXELS;

/// Each with its workflow and the steps that cost most.
const METHODS: [(&str, &str, &[&str]); 3] = [
    ("pnextract", "permeability --set extractor=pnextract", &["network", "hybrid"]),
    ("watershed", "permeability --set extractor=watershed", &["network", "hybrid"]),
    ("direct", "direct", &["direct"]),
];

pub fn on_the_cube(bench: &Bench) -> Result<()> {
    bench.write_cubes()?;
    let lines = METHODS.map(|(_, line, _)| format!("{line} --case cube.yaml --set walls=smooth"));
    let first: Vec<_> = lines.iter().zip(METHODS).map(|(line, it)| (&**line, it.2[0])).collect();
    let found = bench.compare_steps(&first)?;
    let mut whole = METHODS.map(|_| Vec::new());
    for _ in 0..bench.repeats {
        for (line, seconds) in lines.iter().zip(&mut whole) {
            seconds.push(bench.cold(line)?);
        }
    }
    table(&["Node", "s", "Against pnextract", "MB", "Bytes per voxel", "Whole cold run (s)"]);
    for (((name, ..), node), whole) in METHODS.iter().zip(&found).zip(whole) {
        let (seconds, bytes, whole) = (node.seconds(), node.bytes(), median(whole, |&it| it));
        let (ratio, mb, each) = (found[0].seconds() / seconds, bytes / 1e6, bytes / CUBE_VOXELS);
        println!("| {name} | {seconds:.2} | {ratio:.1}× | {mb:.0} | {each:.1} | {whole:.2} |");
    }
    Ok(())
}

pub fn half_a_billion_voxels(bench: &Bench) -> Result<()> {
    bench.write_mirrored("large", [500, 1000, 1000])?;
    table(&["500×1000×1000", "Whole run (s)", "Node", "s", "GiB", "Iterations", "k (mD)"]);
    for (name, line, steps) in METHODS {
        let whole = bench.cold(&format!("{line} --case large.yaml --set walls=smooth"))?;
        for step in steps {
            let node = bench.node(step)?;
            let (seconds, gib) = (node.seconds(), node.bytes() / f64::from(1 << 30));
            let [iterations, k] = ["iterations", "k_mD"].map(|name| node.fact(name));
            let solved = if k.is_nan() { "|".into() } else { format!("{iterations} | {k:.3}") };
            println!("| {name} | {whole:.0} | {step} | {seconds:.1} | {gib:.2} | {solved} |");
        }
    }
    Ok(())
}
