//! Flows whose answer is known, and the limits of the input.

mod boundaries;
mod stokes_darcy;

use super::params::TIGHTEST;
use super::*;
use crate::flow::stokes::{AggregateNetwork, Aggregates, Momentum};
use crate::flow::{Census, Phase, Sides, Walls};
use std::f64::consts::PI;

const VOXEL: Length = Length::from_metres(1e-6);
const PORE: u8 = 0;
const SOLID: u8 = 1;
const DARCY: u8 = 2;
const MACRO: Params = Params {
    darcy: false,
    model: Model::Brinkman,
    viscosity_factor: 100.0,
    refine: 1,
    tolerance: 1e-7,
    walls: Walls::Cubes,
    sides: Sides::Wall,
};
const FULL: Params = Params { darcy: true, ..MACRO };
const COUPLED: Params = Params { model: Model::StokesDarcy, ..FULL };

/// A Darcy phase with `k` in square voxels.
fn darcy(porosity: f64, k: f64) -> Phase {
    Phase::Darcy { porosity, permeability: Permeability::from_voxel_units(k, VOXEL) }
}

fn rock(size: [usize; 3], darcy: &[Phase], label: impl Fn([usize; 3]) -> u8) -> Rock {
    let [nx, ny, nz] = size;
    let labels = (0..nx * ny * nz).map(|i| label([i % nx, i / nx % ny, i / nx / ny])).collect();
    let phases = [&[Phase::Pore, Phase::Solid], darcy].concat();
    Rock::new(Image::new(Size(size), labels).unwrap(), VOXEL, phases).unwrap()
}

/// Grains, pores and two Darcy labels, the second ten times tighter than `k`.
fn random_rock(size: [usize; 3], seed: u64, pores: f64, k: f64) -> Rock {
    let fractions = [(PORE, pores), (DARCY, 0.2), (DARCY + 1, 0.2), (SOLID, 0.6 - pores)];
    let image = crate::image::synthetic(Size(size), seed, &fractions, 5.0).unwrap();
    rock(size, &[darcy(0.4, k), darcy(0.2, k / 10.0)], |at| image.labels()[Size(size).index(at)])
}

/// In square voxels.
fn k(rock: &Rock, params: Params) -> f64 {
    solve(rock, &params).unwrap().permeability.in_voxel_units(VOXEL)
}

#[track_caller]
fn assert_near(value: f64, expected: f64, tolerance: f64) {
    assert!((value / expected - 1.0).abs() <= tolerance, "{value:e} is not {expected:e}");
}

fn refusal(rock: &Rock, params: Params) -> String {
    let error = solve(rock, &params).unwrap_err();
    assert!(error.is_bad_input(), "{error}");
    error.to_string()
}

/// The mean of `u` where `u / k − ν ∇²u = 1` in a square of edge `a` with `u = 0` on its sides,
/// by a double sine series.
fn duct_series(a: f64, k: f64, viscosity: f64) -> f64 {
    let odd = || (1..2000).step_by(2).map(|n| (f64::from(n) * PI).powi(2));
    let term = |m: f64, n: f64| 64.0 / (m * n * (1.0 / k + viscosity * (m + n) / (a * a)));
    odd().flat_map(|m| odd().map(move |n| term(m, n))).sum()
}

#[test]
fn the_square_duct_converges_at_second_order() {
    assert_near(duct_series(1.0, f64::INFINITY, 1.0), 0.0351442537, 1e-8);
    let errors = [8, 16, 32, 64]
        .map(|a| k(&rock([5, a, a], &[], |_| PORE), MACRO) / (0.0351442537 * (a * a) as f64) - 1.0);
    assert_near(errors[0], 0.059, 0.01);
    errors.windows(2).for_each(|pair| assert_near(pair[0] / pair[1], 4.0, 0.03));
}

#[test]
fn a_duct_of_one_darcy_label_converges_to_the_series_solution() {
    // The boundary layer, √(ν k), is two voxels thick: neither drag nor viscosity dominates.
    let duct = rock([3, 16, 16], &[darcy(0.5, 0.02)], |_| DARCY);
    let exact = duct_series(16.0, 0.02, 200.0);
    let errors = [1, 2, 4].map(|refine| k(&duct, Params { refine, ..FULL }) / exact - 1.0);
    assert!(errors[2].abs() < 2e-3, "{errors:?}");
    errors.windows(2).for_each(|pair| assert_near(pair[0] / pair[1], 4.0, 0.05));
}

#[test]
fn that_duct_returns_the_labels_permeability_as_viscosity_vanishes() {
    let duct = rock([6, 8, 8], &[darcy(0.5, 0.02)], |_| DARCY);
    for viscosity_factor in [1e-1, 1e-3, 1e-5] {
        // To first order, each wall adds a drag of 2 ν to one eighth of the faces.
        let loss = 1.0 - k(&duct, Params { viscosity_factor, ..FULL }) / 0.02;
        assert_near(loss, 0.02 * viscosity_factor / 0.5, 0.05);
    }
    assert_near(k(&duct, Params { viscosity_factor: 1e-12, ..FULL }), 0.02, 1e-7);
}

#[test]
fn darcy_layers_in_series_give_the_harmonic_mean() {
    let layers = [darcy(0.5, 1.0), darcy(0.5, 1e-8)];
    let rock = rock([12, 5, 4], &layers, |[x, _, _]| DARCY + u8::from(x % 4 == 3));
    assert_near(k(&rock, Params { viscosity_factor: 1e-12, ..FULL }), 4.0 / (3.0 + 1e8), 1e-7);
}

#[test]
fn full_dns_tends_to_macro_dns_as_the_labels_close() {
    let rock = |k| random_rock([24, 20, 20], 1, 0.35, k);
    let stokes = k(&rock(1.0), MACRO);
    let excess = [1e-2, 1e-4, 1e-8].map(|label| k(&rock(label), FULL) / stokes - 1.0);
    assert!(excess[0] > 0.05 && excess[1] < excess[0] && excess[2].abs() < 0.01, "{excess:?}");
    assert_eq!(k(&rock(0.0), FULL), stokes);
}

#[test]
fn refinement_equals_a_refined_image() {
    let coarse = random_rock([10, 9, 7], 2, 0.4, 1e-2);
    let label =
        |at: [usize; 3]| coarse.image.labels()[coarse.image.size().index(at.map(|n| n / 3))];
    let mut fine = rock([30, 27, 21], &coarse.phases[2..], label);
    fine.voxel = Length::from_metres(VOXEL.metres() / 3.0);
    for params in [MACRO, FULL, COUPLED] {
        assert_near(k(&coarse, Params { refine: 3, ..params }), k(&fine, params), 2e-7);
    }
}

#[test]
fn mirroring_or_swapping_the_closed_axes_changes_nothing() {
    let original = random_rock([70, 9, 11], 3, 0.5, 1e-2);
    let label = |at| original.image.labels()[original.image.size().index(at)];
    let turned = rock([70, 11, 9], &original.phases[2..], |[x, y, z]| label([69 - x, 8 - z, y]));
    for params in [MACRO, FULL, COUPLED] {
        assert_near(k(&turned, params), k(&original, params), 2e-7);
    }
}

#[test]
fn the_true_error_is_within_the_tolerance() {
    // Walls one voxel thick with one hole each: Darcy's law is far off there.
    let wall = |[x, y, z]: [usize; 3]| x % 16 == 8 && [y, z] != [x / 2, 11];
    let pinholes = rock([32, 24, 24], &[], |at| if wall(at) { SOLID } else { PORE });
    let mut cases = vec![(pinholes, MACRO), (random_rock([30, 24, 24], 4, 0.25, 1.0), MACRO)];
    for (seed, pores, label) in [(5, 0.05, 1e-10), (6, 0.1, 1e-3), (7, 0.3, 1e-5), (8, 0.1, 10.0)] {
        let rock = random_rock([24, 16, 16], seed, pores, label);
        cases.extend([(rock.clone(), FULL), (rock, COUPLED)]);
    }
    for (rock, params) in cases {
        let exact = k(&rock, Params { tolerance: TIGHTEST, ..params });
        for tolerance in [0.5, 1e-2, 1e-3, 1e-5, 1e-7] {
            let solution = solve(&rock, &Params { tolerance, ..params }).unwrap();
            assert_near(solution.permeability.in_voxel_units(VOXEL), exact, tolerance);
            assert!(solution.history[solution.iterations - 1] <= tolerance);
        }
    }
}

#[test]
fn a_breakdown_is_an_error() {
    let rock = random_rock([8, 6, 6], 9, 0.5, 1.0);
    let open = OpenSpace::new(&rock, &MACRO).unwrap().with_velocities;
    let grid = Grid::new([8, 6, 6], &open, Boundaries::default().borders(), Walls::Cubes);
    let mut momentum = Momentum::new(&grid, &grid);
    let aggregates = Aggregates::new(&grid, momentum.mobility(), &[], |_| 1.0);
    let (mut network, mut guess) =
        AggregateNetwork::<f32>::with_first_guess(aggregates, 8.0).unwrap();
    guess[9] = f64::NAN;
    let weights = momentum.weights(&[]);
    let error = converge::iterate(momentum, weights, &mut network, guess, 1e-3).err().unwrap();
    assert!(!error.is_bad_input() && error.to_string().contains("broke down"), "{error}");
}

#[test]
fn any_number_of_threads_gives_the_same_bits() {
    let rock = random_rock([40, 36, 50], 10, 0.3, 1e-3);
    let smooth = Params { walls: Walls::Smooth, sides: Sides::Mirror, ..COUPLED };
    for params in [MACRO, FULL, COUPLED, smooth] {
        let [one, five] = [1, 5].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| solve(&rock, &Params { tolerance: 1e-3, ..params }).unwrap())
        });
        assert_eq!((one.permeability, one.history), (five.permeability, five.history));
        assert!(one.fields.pressure == five.fields.pressure);
    }
}

#[test]
fn fields_are_on_the_images_grid_and_only_where_flow_passes() {
    // A duct of 4×4 voxels, and beside it a dead end from the inlet.
    let label = |[x, y, _]: [usize; 3]| if y < 4 || (y == 5 && x < 3) { PORE } else { SOLID };
    let rock = rock([5, 6, 4], &[], label);
    for refine in [1, 2] {
        let solution = solve(&rock, &Params { refine, tolerance: TIGHTEST, ..MACRO }).unwrap();
        assert_eq!(solution.open_voxels, 80);
        let (mut pressure, mut velocity, mut sum) = ([0.0; 30], [[1.0; 3]; 30], 0.0);
        for z in 0..4 {
            solution.pressure_plane(z, &mut pressure);
            solution.velocity_plane(z, &mut velocity);
            for (at, p) in pressure[..20].iter().enumerate() {
                assert!((p - (0.9 - 0.2 * (at % 5) as f32)).abs() < 1e-4, "{pressure:?}");
            }
            assert!(pressure[20..].iter().all(|p| p.is_nan()) && velocity[20..] == [[0.0; 3]; 10]);
            assert!(velocity.iter().all(|u| u[1].abs() + u[2].abs() < 1e-4));
            sum += velocity.iter().map(|u| f64::from(u[0])).sum::<f64>();
        }
        // Darcy's law, for the mean velocity under a gradient of 1/5.
        assert_near(sum / 120.0, solution.permeability.in_voxel_units(VOXEL) / 5.0, 1e-4);
    }
}

#[test]
fn the_imbalance_falls_with_the_tolerance() {
    let rock = random_rock([24, 20, 20], 1, 0.35, 1.0);
    let [loose, tight] = [1e-2, 1e-9]
        .map(|tolerance| solve(&rock, &Params { tolerance, ..MACRO }).unwrap().imbalance);
    assert!(tight < 1e-5 && 10.0 * tight < loose && loose < 0.1, "{loose:e}, {tight:e}");
}

#[test]
fn flow_is_balanced_where_open_pores_meet_tight_rock() {
    let label = |[x, y, z]: [usize; 3]| match x {
        8 => DARCY,
        _ => [PORE, PORE, PORE, SOLID][(x / 2 + y * z / 3) % 4],
    };
    let solution =
        solve(&rock([16; 3], &[darcy(0.1, 1e-9)], label), &Params { tolerance: 1e-3, ..FULL });
    assert!(solution.unwrap().imbalance <= 0.01);
}

#[test]
fn a_channel_of_one_voxel_has_four_walls_half_a_cell_away() {
    for length in [1, 2, 63, 64, 500] {
        assert_near(k(&rock([length, 1, 1], &[], |_| PORE), MACRO), 1.0 / 8.0, 1e-7);
    }
}

#[test]
fn without_percolation_the_permeability_is_zero() {
    let plugged =
        |k| rock([5, 3, 3], &[darcy(0.3, k)], |[x, ..]| if x == 2 { DARCY } else { PORE });
    let diagonal = rock([2, 2, 1], &[], |[x, y, _]| if x == y { PORE } else { SOLID });
    let solid = rock([2, 3, 3], &[], |_| SOLID);
    for (rock, params) in
        [(plugged(1.0), MACRO), (plugged(0.0), FULL), (diagonal, FULL), (solid, FULL)]
    {
        let solution = solve(&rock, &Params { refine: 2, ..params }).unwrap();
        assert_eq!((solution.permeability.millidarcy(), solution.percolates), (0.0, false));
        let mut plane = vec![0.0; rock.image.size().0[..2].iter().product()];
        solution.pressure_plane(0, &mut plane);
        assert!(plane.iter().all(|p| p.is_nan()));
    }
    assert!(solve(&plugged(1.0), &FULL).unwrap().percolates);
}

#[test]
fn labels_that_full_dns_cannot_use_are_refused() {
    for (phase, cause) in
        [(darcy(0.0, 1.0), "porosity, which is 0"), (darcy(0.1, 1e-30), "too tight")]
    {
        let rock = rock([2, 2, 2], &[phase], |[_, y, _]| if y == 0 { PORE } else { DARCY });
        assert!(refusal(&rock, FULL).contains(cause));
        assert!(k(&rock, MACRO) > 0.0);
    }
}

#[test]
fn parameters_out_of_range_are_refused() {
    let duct = rock([2, 2, 2], &[], |_| PORE);
    for bad in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert!(refusal(&duct, Params { tolerance: bad, ..MACRO }).contains("tolerance"));
        assert!(refusal(&duct, Params { viscosity_factor: bad, ..MACRO }).contains("viscosity"));
    }
    for refine in [0, usize::MAX] {
        assert!(refusal(&duct, Params { refine, ..MACRO }).contains("refinement"));
    }
}

#[test]
fn more_cells_than_32_bits_can_number_are_refused() {
    let duct = rock([32; 3], &[], |_| PORE);
    assert!(refusal(&duct, Params { refine: 64, ..MACRO }).contains("at most"));
    assert_eq!(
        memory(
            Size([usize::MAX; 3]),
            Census { darcy_voxels: u64::MAX, ..Census::all_open(Size([usize::MAX; 3])) },
            &Params { refine: 64, ..FULL }
        ),
        u64::MAX
    );
}

#[test]
fn the_throat_width_is_that_of_a_slit() {
    for width in [3, 6, 12] {
        let solution = solve(&rock([3, width, 500], &[], |_| PORE), &MACRO).unwrap();
        assert_near(solution.throat_width.unwrap(), width as f64, 0.02);
    }
    let narrowest = solve(&rock([3, 1, 1], &[], |_| PORE), &MACRO).unwrap().throat_width;
    assert_near(narrowest.unwrap(), 2.0, 1e-6);
}

#[test]
fn the_grid_error_foretells_a_refined_solve() {
    let rock = random_rock([30, 28, 26], 11, 0.3, 1.0);
    let coarse = solve(&rock, &MACRO).unwrap();
    let fall = 1.0 - k(&rock, Params { refine: 2, ..MACRO }) / k(&rock, MACRO);
    assert_near(coarse.grid_error(), fall, 0.3);
}

#[test]
fn brinkman_flow_tells_drag_from_viscosity() {
    let duct = |k| rock([3, 12, 12], &[darcy(0.5, k)], |_| DARCY);
    let solution = solve(&duct(0.02), &FULL).unwrap();
    let slope = (k(&duct(0.0202), FULL) / k(&duct(0.02 / 1.01), FULL)).ln() / 1.01_f64.ln() / 2.0;
    assert_near(solution.label_sensitivities[2], slope, 1e-3);
    assert_near(solution.viscous_shares[2], 1.0 - slope, 1e-3);
}
