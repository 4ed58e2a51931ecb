//! The `dns` node on Berea sandstone and on Estaillades.

use crate::bench::{Bench, Measured, Result, median, table};

const COLUMNS: [&str; 6] =
    ["DNS of", "s", "Iterations", "MB", "Bytes per open voxel, after 8 per image voxel", "k (mD)"];

/// Writes `berea.yaml` and `corner.yaml`, if the image is there.
fn write_berea(bench: &Bench) -> Result<bool> {
    let Some(data) = &bench.data else {
        println!(
            "Berea is left out: MICRITE_DATA does not name a folder with rocks/berea400.raw.gz."
        );
        return Ok(false);
    };
    let image = format!(
        "{{ path: {:?}, size: [400, 400, 400], voxel: 5.345 um }}",
        data.join("rocks/berea400.raw.gz")
    );
    let case = format!("name: berea\nimage: {image}\nlabels: {{ pore: 0, solid: 255 }}\n");
    bench.write(
        "corner.yaml",
        format!("{case}subvolumes: {{ corner: {{ origin: [0, 0, 0], size: [128, 128, 128] }} }}"),
    )?;
    bench.write("berea.yaml", case).map(|()| true)
}

fn row(name: &str, node: &Measured, voxels: f64) {
    let (seconds, iterations, k) = (node.seconds(), node.fact("iterations"), node.fact("k_mD"));
    let each = (node.bytes() - 8.0 * voxels) / node.fact("open_voxels");
    println!(
        "| {name} | {seconds:.2} | {iterations} | {:.0} | {each:.0} | {k:.2} |",
        node.bytes() / 1e6
    );
}

/// The baseline is a Python script that runs simpleFoam on the same cube and prints, last, its
/// seconds to come within 0.1 %.
fn openfoam_seconds(bench: &Bench) -> Result<Option<f64>> {
    let Some(script) = std::env::var_os("MICRITE_SIMPLEFOAM") else { return Ok(None) };
    let python = bench.python("numpy", "numpy scipy")?.join("python");
    let output = duct::cmd!(python, script).read()?;
    Ok(Some(output.lines().last().unwrap_or_default().trim().parse()?))
}

pub fn against_openfoam(bench: &Bench) -> Result<()> {
    if !write_berea(bench)? {
        return Ok(());
    }
    let (mut ours, mut theirs) = (Vec::new(), Vec::new());
    for _ in 0..bench.repeats {
        theirs.extend(openfoam_seconds(bench)?);
        ours.push(bench.measure("dns --case corner.yaml", "stokes")?);
    }
    let node = median(ours, Measured::seconds);
    table(&COLUMNS);
    row("Berea, 128³ corner, macro", &node, 128_f64.powi(3));
    if theirs.is_empty() {
        println!("\nsimpleFoam is left out: MICRITE_SIMPLEFOAM does not name its script.");
    } else {
        let seconds = median(theirs, |&seconds| seconds);
        println!(
            "\nsimpleFoam on one core: {seconds:.1} s, {:.1}× as long",
            seconds / node.seconds()
        );
    }
    Ok(())
}

pub fn large(bench: &Bench) -> Result<()> {
    let has_berea = write_berea(bench)?;
    table(&COLUMNS);
    if has_berea {
        row(
            "Berea, 400³, macro",
            &bench.measure("dns --case berea.yaml", "stokes")?,
            400_f64.powi(3),
        );
    }
    bench.write_cubes()?;
    bench.write(
        "full.yaml",
        "steps: { crop: { op: subvolume }, full: { op: dns, image: crop, model: full } }",
    )?;
    row(
        "Estaillades, 80×250×250, full",
        &bench.measure("full.yaml --case slab.yaml", "full")?,
        5e6,
    );
    Ok(())
}
