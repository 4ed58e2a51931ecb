//! The `dns` node on Berea sandstone and on Estaillades.

use crate::bench::{Bench, Measured, Result, median, table};

const COLUMNS: [&str; 6] = ["DNS of", "s", "Iterations", "MB", "Bytes per open voxel", "k (mD)"];

/// Writes `berea.yaml` and `corner.yaml`, if the image is there.
pub fn write_berea(bench: &Bench) -> Result<bool> {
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

fn row(name: &str, node: &Measured) {
    let (seconds, iterations, k) = (node.seconds(), node.fact("iterations"), node.fact("k_mD"));
    let each = node.bytes() / node.fact("open_voxels");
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

pub fn berea_and_a_slab(bench: &Bench) -> Result<()> {
    let has_berea = write_berea(bench)?;
    table(&COLUMNS);
    bench.write_cubes()?;
    let full = "steps: { crop: { op: subvolume }, stokes: { op: dns, image: crop, model: full } }";
    bench.write("full.yaml", full)?;
    for (name, line) in [
        ("Estaillades, 80×250×250, Brinkman", "full.yaml --case slab.yaml"),
        ("Estaillades, 250³, macro", "dns --case cube.yaml"),
    ] {
        row(name, &bench.compare(&[line.into()], "stokes")?[0]);
    }
    if !has_berea {
        return Ok(());
    }
    let (mut ours, mut theirs) = (Vec::new(), Vec::new());
    for _ in 0..bench.repeats {
        theirs.extend(openfoam_seconds(bench)?);
        ours.push(bench.measure("dns --case corner.yaml", "stokes")?);
    }
    let node = median(ours, Measured::seconds);
    row("Berea, 128³ corner, macro", &node);
    if theirs.is_empty() {
        println!("\nsimpleFoam is left out: MICRITE_SIMPLEFOAM does not name its script.");
    } else {
        let seconds = median(theirs, |&seconds| seconds);
        let ratio = seconds / node.seconds();
        println!("\nsimpleFoam on one core: {seconds:.1} s, {ratio:.1}× as long");
    }
    Ok(())
}
