//! Smooth walls and mirror sides, against geometries whose permeability is known.

use super::*;

const SMOOTH: Params = Params { walls: Walls::Smooth, sides: Sides::Mirror, ..MACRO };
const ROUGHLY: Params = Params { tolerance: 1e-3, ..SMOOTH };

/// Pore where a test of the voxel's centre passes.
fn sampled(size: [usize; 3], is_pore: impl Fn([f64; 3]) -> bool) -> Rock {
    rock(size, &[], |at| if is_pore(at.map(|at| at as f64 + 0.5)) { PORE } else { SOLID })
}

#[test]
fn an_aligned_slit_of_any_width_is_exact() {
    for width in (1..=12).chain([41]) {
        let is_open = |at: usize| if (1..=width).contains(&at) { PORE } else { SOLID };
        let exact = width.pow(3) as f64 / 12.0 / (width + 2) as f64;
        let across_y = rock([4, width + 2, 3], &[], |[_, y, _]| is_open(y));
        let across_z = rock([5, 1, width + 2], &[], |[.., z]| is_open(z));
        for slit in [across_y, across_z] {
            let solution = solve(&slit, &SMOOTH).unwrap();
            assert_near(solution.permeability.in_voxel_units(VOXEL), exact, 1e-6);
            assert_near(solution.throat_width.unwrap(), width.max(2) as f64, 5e-3);
        }
        // Against a mirror, it is half of a slit twice as wide.
        let half = rock([4, width + 1, 2], &[], |[_, y, _]| is_open(y));
        assert_near(k(&half, SMOOTH), width.pow(3) as f64 / 3.0 / (width + 1) as f64, 1e-6);
    }
}

/// Zick and Homsy, J. Fluid Mech. 115 (1982): the solid fraction, and the drag over Stokes's.
#[test]
fn cubic_arrays_of_spheres_have_the_published_drag() {
    for (solid, drag) in
        [(0.125, 4.292), (0.216, 7.442), (0.343, 15.4), (0.45, 28.1), (PI / 6.0, 42.1)]
    {
        let radius = 48.0 * (0.75 * solid / PI).cbrt();
        // A quarter of the cell, as the planes through the sphere's centre are mirrors too.
        let cell = sampled([48, 24, 24], |[x, y, z]| (x - 24.0).hypot(y).hypot(z) > radius);
        assert_near(k(&cell, ROUGHLY), 2.0 * radius * radius / (9.0 * solid * drag), 0.02);
    }
}

/// Sangani and Acrivos, Int. J. Multiphase Flow 8 (1982): the solid fraction, and L² over k.
#[test]
fn square_arrays_of_cylinders_have_the_published_drag_in_one_layer() {
    for (solid, drag) in [(0.1, 24.83), (0.2, 51.53), (0.3, 102.90), (0.4, 217.89), (0.5, 532.55)] {
        let radius = 96.0 * (solid / PI).sqrt();
        let cell = sampled([96, 96, 1], |[x, y, _]| (x - 48.0).hypot(y - 48.0) > radius);
        assert_near(k(&cell, ROUGHLY), 96.0 * 96.0 / drag, 0.02);
    }
}

#[test]
fn a_slit_at_45_degrees_is_right_with_smooth_walls_and_too_tight_with_cubes() {
    // One slit from the inlet to the outlet, with 8 voxels in each column.
    let slit = rock(
        [300, 310, 1],
        &[],
        |[x, y, _]| if (x + 1..x + 9).contains(&y) { PORE } else { SOLID },
    );
    let (width, length) = (8.0 / 2.0_f64.sqrt(), 300.0 * 2.0_f64.sqrt());
    let exact = width.powi(3) / 12.0 / length * 300.0 / 310.0;
    assert_near(k(&slit, ROUGHLY), exact, 0.03);
    assert!(k(&slit, Params { walls: Walls::Cubes, ..ROUGHLY }) < 0.85 * exact);
}

#[test]
fn an_image_equals_itself_reflected_across_its_mirrors() {
    let original = random_rock([20, 9, 11], 3, 0.4, 1e-2);
    let fold = |at: usize, edge: usize| at.min(2 * edge - 1 - at);
    let label = |[x, y, z]: [usize; 3]| {
        original.image.labels()[original.image.size().index([x, fold(y, 9), 10 - fold(z, 11)])]
    };
    let reflected = rock([20, 18, 22], &original.phases[2..], label);
    for walls in [Walls::Cubes, Walls::Smooth] {
        for params in [MACRO, FULL, COUPLED] {
            let params = Params { walls, sides: Sides::Mirror, ..params };
            assert_near(k(&reflected, params), k(&original, params), 2e-7);
        }
    }
}

#[test]
fn between_mirrors_a_darcy_label_has_its_own_k_and_open_space_has_none() {
    let block = rock([5, 4, 3], &[darcy(0.5, 0.02)], |_| DARCY);
    for params in [FULL, COUPLED] {
        assert_near(k(&block, Params { sides: Sides::Mirror, ..params }), 0.02, 1e-6);
    }
    assert!(refusal(&rock([5, 4, 3], &[], |_| PORE), SMOOTH).contains("unbounded"));
}

#[test]
fn a_side_at_a_plugs_outline_stays_a_wall() {
    let open = rock([4, 6, 3], &[], |_| PORE);
    let at_outline = [true, true, false, false];
    let boundaries = Boundaries { at_outline, ..Boundaries::new(Walls::Smooth, Sides::Mirror) };
    let slit = solve_within(Cow::Borrowed(&open), &SMOOTH, boundaries).unwrap();
    assert_near(slit.permeability.in_voxel_units(VOXEL), 36.0 / 12.0, 1e-6);
    assert_near(slit.side_share, 1.0, 1e-3);
}

#[test]
fn sensitivities_match_finite_differences_with_smooth_walls() {
    for model in [Model::Brinkman, Model::StokesDarcy] {
        let params = Params { darcy: true, model, tolerance: TIGHTEST, ..SMOOTH };
        let rock = |k| random_rock([20, 16, 14], 6, 0.15, k);
        let slope = (k(&rock(1.01e-2), params) / k(&rock(1e-2 / 1.01), params)).ln();
        let sensitivities = solve(&rock(1e-2), &params).unwrap().label_sensitivities;
        assert_near(sensitivities.iter().sum(), slope / 1.01_f64.ln() / 2.0, 2e-3);
    }
}

#[test]
fn refinement_is_refused_with_smooth_walls() {
    let duct = rock([2, 2, 2], &[], |[_, y, _]| y as u8);
    assert!(refusal(&duct, Params { refine: 2, ..SMOOTH }).contains("further from"));
}
