//! A corner of the Estaillades cube, with the network that pnextract gives.

use super::*;
use crate::image::{Layout, Region, Source, crop};
use crate::units::Axis;
use std::path::Path;

#[test]
#[cfg_attr(not(reference_data), ignore = "set MICRITE_DATA")]
fn the_corner_of_the_cube_has_the_reference_sensitivities() {
    let data = std::env::var("MICRITE_DATA").unwrap();
    let path = Path::new(&data).join("rocks/Est_5phase250cubed4micron.tar.gz");
    let source =
        Source::open(&path, &Layout { size: Some(Size([250; 3])), ..Layout::default() }).unwrap();
    let image =
        crop(&source, Region::whole(Size([120, 100, 80])), Axis::X, &[0, 1, 2, 3, 4]).unwrap();
    let darcy = |k| Phase::Darcy { porosity: 0.3, permeability: Permeability::from_millidarcy(k) };
    let phases = vec![Phase::Pore, darcy(9.861493), darcy(7.861493), darcy(5.861493), Phase::Solid];
    let rock = Rock::new(image, Length::from_metres(4e-6), phases).unwrap();
    let solution =
        solve(&rock, &crate::network::extract(&rock).unwrap(), &Params::default()).unwrap();
    assert_near(solution.permeability.millidarcy(), 17.45278, 2e-6);
    let found = solution.label_sensitivities[1..4].iter().chain([&solution.lambda_sensitivity]);
    for (found, expected) in found.zip([0.39561, 0.49100, 0.04857, 0.06482]) {
        assert!((found - expected).abs() < 3e-5, "{found} is not {expected}");
    }
}
