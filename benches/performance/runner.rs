//! The cost of finding that nothing has changed.

use crate::bench::{Bench, MICRITE, Result, median, table};
use std::fs;

const SNAKEFILE: &str = r#"
rule all:
    input: expand("second/{i}", i=range(500))
rule first:
    output: "first/{i}"
    shell: "echo {wildcards.i} > {output}"
rule second:
    input: "first/{i}"
    output: "second/{i}"
    shell: "cp {input} {output}"
"#;

/// Chains of two commands, as in the Snakefile. Returns the arguments that run them.
fn chains(bench: &Bench, nodes: usize) -> Result<String> {
    let values: Vec<_> = (0..nodes / 2).collect();
    let workflow = format!(
        "steps:
  first: {{ op: command, run: [sh, -c, 'echo $0 > n', {values:?}], outputs: [n] }}
  second: {{ op: command, run: [cp, first/n, m], inputs: [first], outputs: [m] }}
outputs: [second]"
    );
    bench.write(&format!("chains-{nodes}.yaml"), workflow)?;
    Ok(format!("run chains-{nodes}.yaml --out chains-{nodes}"))
}

/// 250 subvolumes of five nodes each, with the tables and pictures that a user gets.
fn study(bench: &Bench) -> Result<String> {
    let case = "name: synthetic
image: { synthetic: { seed: 1, grain: 8 }, size: [160, 80, 80], voxel: 4 um }
labels: { pore: 0, solid: 2, darcy: [{ value: 1, porosity: 0.3, permeability: 5 mD }] }
subvolumes: { box: { grid: [10, 5, 5] } }";
    bench.write("boxes.yaml", case)?;
    Ok("run permeability --case boxes.yaml --out boxes".into())
}

pub fn no_op(bench: &Bench) -> Result<()> {
    let snakemake = bench.python("snakemake", "snakemake")?.join("snakemake");
    bench.write("Snakefile", SNAKEFILE)?;
    // Outputs that Snakemake did not make itself spare it the reading of its own records.
    for rule in ["first", "second"] {
        fs::create_dir_all(bench.folder.join(rule))?;
        (0..500).try_for_each(|i| bench.write(&format!("{rule}/{i}"), format!("{i}\n")))?;
    }
    let runs = [
        ("Snakemake, commands", 1000, snakemake, "--cores 2".to_owned()),
        ("micrite, commands", 1000, MICRITE.into(), chains(bench, 1000)?),
        ("micrite, commands", 10_000, MICRITE.into(), chains(bench, 10_000)?),
        ("micrite, `permeability` on 250 subvolumes", 1251, MICRITE.into(), study(bench)?),
    ];
    let mut samples = vec![Vec::new(); runs.len()];
    for round in 0..=3 * bench.repeats {
        for ((.., program, line), samples) in runs.iter().zip(&mut samples) {
            // The first round fills the cache.
            samples.extend(Some(bench.time(program, line)?).filter(|_| round > 0));
        }
    }
    let medians: Vec<f64> =
        samples.into_iter().map(|samples| median(samples, |&seconds| seconds)).collect();
    table(&["Rerun with nothing to do", "Nodes", "ms", "Against Snakemake", "The same, per node"]);
    for ((name, nodes, ..), seconds) in runs.iter().zip(&medians) {
        let ratio = medians[0] / seconds;
        println!(
            "| {name} | {nodes} | {:.0} | {ratio:.1}× | {:.1}× |",
            1e3 * seconds,
            ratio * f64::from(*nodes) / 1000.0
        );
    }
    Ok(())
}
