//! The cycles on a cube of conductances whose solution is planted.

use super::*;

const EDGE: usize = 30;

/// A grid with a fixed pressure on one face, with islands that conduct `contrast` times better.
fn cube<T: Real>(contrast: f64) -> Matrix<T> {
    let position = |i: usize| [i % EDGE, i / EDGE % EDGE, i / EDGE / EDGE];
    let resistance = |i| if position(i).iter().all(|x| x % 7 > 3) { 1.0 / contrast } else { 1.0 };
    let describe = |i: usize, row: &mut Row| {
        row.at(position(i).map(|x| x as u32));
        row.dirichlet(if i.is_multiple_of(EDGE) { 1.0 } else { 0.0 });
        for (x, stride) in position(i).into_iter().zip([1, EDGE, EDGE * EDGE]) {
            let ends = [(x > 0).then(|| i - stride), (x + 1 < EDGE).then_some(i + stride)];
            for j in ends.into_iter().flatten() {
                row.link(j, 1.0 / (resistance(i) + resistance(j)));
            }
        }
    };
    Matrix::from_rows(EDGE.pow(3), describe).unwrap()
}

fn multiply(matrix: &Matrix<f64>, x: &[f64]) -> Vec<f64> {
    let flux = |i: usize| matrix.links(i).iter().map(move |&(j, g)| g * (x[i] - x[j as usize]));
    (0..x.len()).map(|i| matrix.dirichlet(i) * x[i] + flux(i).sum::<f64>()).collect()
}

fn cycle(multigrid: &mut Multigrid, b: &[f64]) -> Vec<f64> {
    (0..b.len()).map(multigrid.run(Cycles::One, |i| b[i] as f32)).map(f64::from).collect()
}

fn wave(frequency: f64) -> Vec<f64> {
    (0..EDGE.pow(3)).map(|i| 1.0 + (frequency * i as f64).sin()).collect()
}

#[test]
fn steepest_descent_converges_quickly_at_any_contrast() {
    for contrast in [1.0, 1e8] {
        let matrix = cube::<f64>(contrast);
        let mut multigrid = Multigrid::new(cube::<f32>(contrast)).unwrap();
        let mut error = wave(0.001);
        for _ in 0..40 {
            let residual = multiply(&matrix, &error);
            let z = cycle(&mut multigrid, &residual);
            combine(-dot(&z, &residual) / dot(&z, &multiply(&matrix, &z)), &z, 1.0, &mut error);
        }
        let worst = error.iter().map(|e| e.abs()).max_by(f64::total_cmp).unwrap();
        assert!(worst < 1e-5, "{contrast}: {worst}");
    }
}

#[test]
fn unlinked_unknowns_are_solved_exactly() {
    for len in [0, 1, 1000] {
        let matrix = Matrix::<f32>::from_rows(len, |_, row| row.dirichlet(4.0)).unwrap();
        let x = cycle(&mut Multigrid::new(matrix).unwrap(), &vec![2.0; len]);
        assert_eq!(x, vec![0.5; len]);
    }
}

#[test]
fn too_many_unknowns_are_refused_before_any_is_built() {
    assert!(Matrix::<f32>::from_rows(1 << 32, |_, _| unreachable!()).is_err());
}
