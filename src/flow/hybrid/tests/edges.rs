//! Degenerate rocks, and input that must be refused.

use super::*;
use crate::flow::{Census, darcy_memory};

fn refusal(result: Result<Solution>) -> String {
    let error = result.unwrap_err();
    assert!(error.is_bad_input(), "{error}");
    error.to_string()
}

#[test]
fn a_uniform_image_of_any_shape_has_its_label_s_permeability() {
    for size in [[1, 1, 1], [2, 1, 1], [64, 1, 1], [1, 65, 1], [1, 1, 7], [128, 3, 2], [129, 2, 3]]
    {
        let solution = solve(&rock(size, &[0.3], |_| 2), &Network::default(), &tight()).unwrap();
        assert_near(k(&solution), 0.3, 1e-10);
        assert!(solution.imbalance < 1e-5);
    }
}

#[test]
fn closed_images_do_not_percolate() {
    for (label, porosity) in [(SOLID, 0.0), (PORE, 1.0), (2, 0.25)] {
        let solution =
            solve(&rock([5, 4, 3], &[0.0], |_| label), &Network::default(), &tight()).unwrap();
        assert_eq!((solution.percolates, k(&solution), solution.porosity), (false, 0.0, porosity));
    }
    let solution = solve_macro(&Network::default(), VOXEL, &tight()).unwrap();
    assert_eq!((solution.percolates, k(&solution), solution.porosity), (false, 0.0, 0.0));
}

#[test]
fn one_throat_from_inlet_to_outlet_percolates() {
    let throats = vec![throat([End::Outlet, End::Inlet], [0.0, 4.0, 0.0], 1.0)];
    let network = Network { extent: [4.0, 1.0, 1.0], throats, ..Network::default() };
    let solution = solve_macro(&network, VOXEL, &tight()).unwrap();
    assert_near(k(&solution), 0.45 * 3_f64.sqrt(), 1e-14);
}

#[test]
fn owners_are_needed_only_beside_darcy_cells() {
    let ends = [End::Inlet, End::Outlet].map(|face| throat([face, End::Pore(0)], [1.0; 3], 1.0));
    let with = |label| rock([4, 2, 1], &[0.1], |[_, y, _]| if y == 0 { PORE } else { label });
    let mut network = network(&with(2), vec![pore([2.0, 0.5, 0.5], 1.0)], ends.into(), |_| 0);
    network.owners = None;
    assert!(refusal(solve(&with(2), &network, &tight())).contains("VElems"));
    let solution = solve(&with(SOLID), &network, &tight()).unwrap();
    assert_near(k(&solution), 0.45 * 3_f64.sqrt() / 2.0, 1e-14);
    assert_eq!(solution.connected_porosity, 0.5);
}

#[test]
fn a_network_that_does_not_fit_is_refused() {
    let (rock, network, params) = random::sample(1, [12, 9, 8]);
    let refused = |change: fn(&mut Network)| {
        let mut network = network.clone();
        change(&mut network);
        refusal(solve(&rock, &network, &params))
    };
    assert!(refused(|network| network.extent[1] = 20.0).contains("spans"));
    assert!(refused(|network| network.owners.as_mut().unwrap().push(0)).contains("pore voxels"));
    assert!(refused(|network| network.owners.as_mut().unwrap()[0] = 999).contains("beyond"));
    let no_length = |network: &mut Network| {
        network.throats.push(throat([End::Inlet, End::Pore(0)], [0.0; 3], 1.0))
    };
    assert!(refused(no_length).contains("no finite conductance"));
    let negative =
        |network: &mut Network| network.conductances = Some(vec![-1.0; network.throats.len()]);
    assert!(refused(negative).contains("no finite conductance"));
    for bad in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert!(
            refusal(solve(&rock, &network, &Params { lambda: bad, ..params })).contains("lambda")
        );
        assert!(
            refusal(solve_macro(&network, VOXEL, &Params { tolerance: bad, ..params }))
                .contains("tolerance")
        );
    }
}

#[test]
fn the_memory_estimate_holds_past_32_bits() {
    let size = Size([6000, 1200, 1225]);
    let memory =
        |size, darcy_voxels| darcy_memory(size, Census { darcy_voxels, ..Census::default() });
    let per_voxel = memory(size, size.voxels() as u64) as f64 / size.voxels() as f64;
    assert!((25.0..36.0).contains(&per_voxel), "{per_voxel}");
    assert_eq!(memory(Size([usize::MAX; 3]), u64::MAX), u64::MAX);
}
