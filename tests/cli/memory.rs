//! Memory estimates must cover the peak, on clean rock and on speckle alike.

use crate::project::{Project, voxels};
use rand::{Rng, SeedableRng};

const SIZE: [usize; 3] = [96; 3];

/// Each heavy node must be refused where its own peak is all that there is, and run in thrice that.
fn assert_estimates_hold(labels: Vec<u8>) {
    let project = Project::new();
    let case = format!(
        "name: rock
image: {{ path: rock.raw, size: {SIZE:?}, voxel: 4 um }}
labels: {{ pore: 0, solid: 1, darcy: [{{ value: 2, porosity: 0.3, permeability: 5 mD }}] }}
walls: smooth
extractor: watershed
pictures: false"
    );
    project.write("rock.raw", labels).write("case.yaml", case);
    for (workflow, step) in
        [("direct", "direct"), ("permeability", "network"), ("permeability", "hybrid")]
    {
        let run = format!("run {workflow} --case case.yaml --cores 2 --force {step}");
        let ran = project.run(&run);
        let name = format!("{step}[rock/whole/x]");
        let node = ran.nodes().iter().find(|node| node["name"] == *name).unwrap();
        let peak = node["peak_bytes"].as_u64().unwrap();
        project.fail(
            &format!("{run} --memory {peak}B --dry-run"),
            2,
            &[&name, "cannot run", " refused"],
        );
        project.run(&format!("{run} --memory {}B --dry-run", 3 * peak));
    }
}

/// Each voxel has one of the `labels`, at random.
fn noise(labels: &[u8]) -> Vec<u8> {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    (0..SIZE.iter().product()).map(|_| labels[random.random_range(0..labels.len())]).collect()
}

#[test]
fn estimates_hold_on_speckle_of_pore_and_solid() {
    assert_estimates_hold(noise(&[0, 0, 1]));
}

#[test]
fn estimates_hold_on_speckle_with_darcy_voxels() {
    assert_estimates_hold(noise(&[0, 1, 2]));
}

#[test]
fn estimates_hold_on_clean_rock() {
    let wave = |at: usize| (at as f64 / 4.0).cos();
    assert_estimates_hold(voxels(SIZE, |x, y, z| match wave(x) + wave(y) + wave(z) {
        0.5.. => 0,
        ..-0.5 => 1,
        _ => 2,
    }));
}
