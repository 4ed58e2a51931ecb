//! The files for ParaView, as VTK's own readers see them.

use crate::project::{CASE, Project, SIZE, assert_close, rock, voxels};
use crate::report::check;
use serde_json::{Value, json};

const VOXEL: f64 = 4e-6;
const MILLIDARCY: f64 = 9.869233e-16;

/// One component of each tuple. NaN came as null.
fn column(tuples: &Value, component: usize) -> Vec<f64> {
    let tuples = tuples.as_array().unwrap();
    tuples.iter().map(|tuple| tuple[component].as_f64().unwrap_or(f64::NAN)).collect()
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let values: Vec<_> = values.filter(|value| !value.is_nan()).collect();
    values.iter().sum::<f64>() / values.len() as f64
}

fn swap<T>(mut xyz: [T; 3], axis: usize) -> [T; 3] {
    xyz.swap(0, axis);
    xyz
}

#[test]
fn fields_lie_where_they_do_in_the_image_whatever_the_axis() {
    for (axis, name) in ["x", "y", "z"].into_iter().enumerate() {
        // The channel runs along the flow, and the values are not the labels' ranks.
        let (full, channel) = (swap(SIZE, axis), rock(0));
        let label = |at: [usize; 3]| {
            let [x, y, z] = swap(at, axis);
            10 + 20 * channel[x + SIZE[0] * (y + SIZE[1] * z)]
        };
        let (origin, size) = (swap([5, 2, 1], axis), swap([30, 19, 16], axis));
        let case = format!(
            "name: rock\nimage: {{ path: rock.raw, size: {full:?}, voxel: 4 um }}\naxis: {name}\n\
             subvolumes: {{ a: {{ origin: {origin:?}, size: {size:?} }} }}\n\
             labels:\n  pore: 10\n  solid: [50, 70]\n  \
             darcy: [{{ value: 30, porosity: 0.4, permeability: 900 mD }}]"
        );
        let project = Project::new();
        project
            .write("rock.raw", voxels(full, |x, y, z| label([x, y, z])))
            .write("case.yaml", case);
        project.run("run validate --case case.yaml --set export=true --set dns_tolerance=1e-5");
        let files = check(&project, "read_vtk.py", &format!("results/files/export/rock/a/{name}"));

        for file in ["labels.vti", "pressure.vti", "dns-pressure.vti", "dns-velocity.vti"] {
            assert_eq!(files[file]["points"], json!(size.map(|n| n + 1)));
            for (i, bound) in files[file]["bounds"].as_array().unwrap().iter().enumerate() {
                let expected = origin[i / 2] + i % 2 * size[i / 2];
                assert_close(bound.as_f64().unwrap(), expected as f64 * VOXEL, 1e-12);
            }
        }
        let labels = voxels(size, |x, y, z| label([x + origin[0], y + origin[1], z + origin[2]]));
        let expected: Vec<_> = labels.iter().map(|&label| f64::from(label)).collect();
        assert_eq!(column(&files["labels.vti"]["label"], 0), expected);

        let along = voxels(size, |x, y, z| [x, y, z][axis] as u8);
        for file in ["pressure.vti", "dns-pressure.vti"] {
            let pressure = column(&files[file]["pressure"], 0);
            let at =
                |plane| mean(pressure.iter().zip(&along).filter(|p| *p.1 == plane).map(|p| *p.0));
            assert!(at(0) > 0.8 && at(29) < 0.2, "{file} falls from {} to {}", at(0), at(29));
            assert!(pressure.iter().zip(&labels).all(|(p, &label)| label < 50 || p.is_nan()));
        }
        // Darcy's law, for 1 Pa and 1 Pa s.
        let speed = mean(column(&files["dns-velocity.vti"]["velocity"], axis).into_iter());
        let k = project.column("results", "k_dns_mD")[0];
        assert_close(speed * 30.0 * VOXEL, k * MILLIDARCY, 0.01);

        let network = &files["network.vtp"];
        let places = [0, 1, 2].map(|a| column(&network["points"], a));
        let boundaries = column(&network["boundary"], 0);
        assert!([0.0, 1.0, 2.0].iter().all(|kind| boundaries.contains(kind)));
        for (i, boundary) in boundaries.into_iter().enumerate() {
            let at = [0, 1, 2].map(|a| places[a][i] / VOXEL);
            match boundary {
                0.0 => assert_eq!(label(at.map(|x| x as usize)), 10, "a pore at {at:?}"),
                1.0 => assert_close(at[axis], 5.0, 1e-12),
                _ => assert_close(at[axis], 35.0, 1e-12),
            }
        }
    }
}

#[test]
fn flow_rates_balance_at_the_pores_and_add_up_to_k() {
    let project = Project::with_rock("");
    let case = CASE.split("  solid").next().unwrap();
    project.write("case.yaml", format!("{case}  solid: [1, 2, 3, 300]\n"));
    let run = "run permeability --case case.yaml --set lambda=2.5 --set conductance=paper --set tolerance=1e-12";
    project.run(run);
    assert!(!project.path("results/files").exists());
    project.run(&format!("{run} --set export=true"));
    let files = check(&project, "read_vtk.py", "results/files/export/rock/whole/x");
    // A value above 255 makes the labels 32 bits wide.
    let labels: Vec<_> = rock(0).into_iter().map(f64::from).collect();
    assert_eq!(column(&files["labels.vti"]["label"], 0), labels);

    let network = &files["network.vtp"];
    let (boundaries, pressures) =
        (column(&network["boundary"], 0), column(&network["pressure"], 0));
    let [from, to] = [0, 1].map(|end| column(&network["ends"], end));
    let mut gains = vec![0.0; boundaries.len()];
    for (i, flow) in column(&network["flow_rate"], 0).into_iter().enumerate() {
        let (from, to) = (from[i] as usize, to[i] as usize);
        assert!(flow * (pressures[from] - pressures[to]) >= 0.0, "flow runs downhill");
        gains[from] -= flow;
        gains[to] += flow;
    }
    let of = |kind| gains.iter().zip(&boundaries).filter(move |g| *g.1 == kind).map(|g| *g.0);
    let total = project.k() * MILLIDARCY * (SIZE[1] * SIZE[2]) as f64 / SIZE[0] as f64 * VOXEL;
    assert_close(of(2.0).sum(), total, 1e-5);
    assert_close(of(1.0).sum(), -total, 1e-5);
    assert!(of(0.0).count() > 1 && of(0.0).all(|gain| gain.abs() < 1e-5 * total), "{gains:?}");
}
