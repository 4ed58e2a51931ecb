//! The cost of cutting grey levels by ranges, against that of listed values.

use crate::bench::{Bench, Result, table};
use std::fs;

const EDGE: usize = 500;
/// The grey levels that each of the cube's five labels gets.
const LEVELS: u16 = 10_000;

pub fn ranges_against_values(bench: &Bench) -> Result<()> {
    bench.write_mirrored("segmented", [EDGE; 3])?;
    let labels = fs::read(bench.folder.join("segmented.raw"))?;
    let darcy = |value: &dyn Fn(u16) -> String| {
        let label = |it| format!("{{ value: {}, porosity: 0.3, permeability: 5 mD }}", value(it));
        [1, 2, 3].map(label).join(", ")
    };
    let write = |name: &str, level: &dyn Fn(usize, u16) -> u16, listed: String| {
        let levels = labels.iter().enumerate().map(|(i, &label)| level(i, label.into()));
        bench.write(&format!("{name}.raw"), Vec::from_iter(levels.flat_map(u16::to_le_bytes)))?;
        let image =
            format!("path: {name}.raw, size: {:?}, type: uint16, endian: little", [EDGE; 3]);
        let case =
            format!("name: {name}\nimage: {{ {image}, voxel: 4 um }}\nlabels: {{ {listed} }}");
        bench.write(&format!("{name}.yaml"), case)
    };
    let listed = darcy(&|label| label.to_string());
    write("values", &|_, label| label, format!("pore: 0, solid: 4, darcy: [{listed}]"))?;
    let noisy = |voxel: usize, label| {
        let noise = (voxel as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 48;
        label * LEVELS + noise as u16 % LEVELS
    };
    let ranges = darcy(&|it| format!("{{ min: {}, max: {} }}", it * LEVELS, (it + 1) * LEVELS - 1));
    let last_pore = LEVELS - 1;
    write(
        "ranges",
        &noisy,
        format!("pore: {{ max: {last_pore} }}, solid: rest, darcy: [{ranges}]"),
    )?;

    bench.write("cut.yaml", "steps: { crop: { op: subvolume } }")?;
    let cuts = bench
        .compare(&["values", "ranges"].map(|it| format!("cut.yaml --case {it}.yaml")), "crop")?;
    if cuts[0].fact("pore_voxels") != cuts[1].fact("pore_voxels") {
        return Err("the two cuts differ".into());
    }
    table(&["A 500³ image of 16 bits, cut by", "Seconds", "MB", "Time against listed values"]);
    for (name, cut) in ["Listed values", "Ranges of noisy grey levels"].iter().zip(&cuts) {
        let ratio = cut.seconds() / cuts[0].seconds();
        println!("| {name} | {:.2} | {:.0} | {ratio:.2} |", cut.seconds(), cut.bytes() / 1e6);
    }
    Ok(())
}
