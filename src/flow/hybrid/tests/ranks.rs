//! The split among ranks, against one process. The ranks are threads, and elimination takes
//! BoomerAMG's place: with that exact, the split may change nothing but rounding.

use super::super::boomeramg::Amg;
use super::*;
use crate::ranks::tests::on_threads;
use crate::ranks::{BoomerAmg, Hypre, Identity, Progress, Ranks, Rows, Setup, Team};
use std::sync::Arc;

/// Some of the ranks.
struct Members(Arc<dyn Ranks>, Vec<usize>);

impl Ranks for Members {
    fn rank(&self) -> usize {
        self.1.binary_search(&self.0.rank()).unwrap()
    }

    fn count(&self) -> usize {
        self.1.len()
    }

    fn exchange(&self, sends: &[(usize, &[u8])], receives: &mut [(usize, &mut [u8])]) {
        let sends: Vec<_> = sends.iter().map(|&(rank, bytes)| (self.1[rank], bytes)).collect();
        receives.iter_mut().for_each(|receive| receive.0 = self.1[receive.0]);
        self.0.exchange(&sends, receives);
    }
}

struct Elimination(Arc<dyn Ranks>);

/// The upper triangle after elimination, as `(column, entry)` with the diagonal first.
struct Factor(Box<dyn Ranks>, usize, Vec<Vec<(usize, f64)>>);

impl Hypre for Elimination {
    fn identity(&self) -> Identity {
        Identity { micrite: "".into(), hypre: "".into(), local_bits: 32, global_bits: 32 }
    }

    fn boomeramg(&self, rows: Rows, _: Setup) -> Result<Box<dyn BoomerAmg>> {
        let members: Box<dyn Ranks> = Box::new(Members(self.0.clone(), rows.members.clone()));
        let entries = rows.own.clone().zip(rows.starts.windows(2)).flat_map(|(row, ends)| {
            let rows = &rows;
            assert_eq!(rows.number(rows.columns[ends[0]]), row);
            (ends[0]..ends[1])
                .map(move |i| [row as f64, rows.number(rows.columns[i]) as f64, rows.values[i]])
        });
        let entries = members.all_gather(&entries.collect::<Vec<_>>()).concat();
        let [len] = members.sum([rows.own.len()]);
        let mut matrix = vec![vec![0.0; len]; len];
        for &[row, column, value] in &entries {
            assert_eq!(std::mem::replace(&mut matrix[row as usize][column as usize], value), 0.0);
        }
        for &[row, column, value] in &entries {
            assert_near(matrix[column as usize][row as usize], value, 1e-12);
        }
        let eliminate = |i: usize| {
            let row = std::mem::take(&mut matrix[i]).into_iter().enumerate().skip(i);
            let row: Vec<_> = row.filter(|entry| entry.1 != 0.0).collect();
            for (n, &(j, entry)) in row.iter().enumerate().skip(1) {
                row[n..].iter().for_each(|&(k, other)| matrix[j][k] -= entry / row[0].1 * other);
            }
            row
        };
        Ok(Box::new(Factor(members, rows.own.start, (0..len).map(eliminate).collect())))
    }
}

impl BoomerAmg for Factor {
    fn solve(&mut self, values: &mut [f64]) -> Progress {
        let mut x = self.0.all_gather(values).concat();
        for (i, row) in self.2.iter().enumerate() {
            row[1..].iter().for_each(|&(j, entry)| x[j] -= entry / row[0].1 * x[i]);
        }
        for (i, row) in self.2.iter().enumerate().rev() {
            x[i] = (x[i] - row[1..].iter().map(|&(j, it)| it * x[j]).sum::<f64>()) / row[0].1;
        }
        values.copy_from_slice(&x[self.1..][..values.len()]);
        Progress::default()
    }
}

/// The solution of rank 0, and the pressures of all ranks' planes.
fn on_ranks(
    (rock, network, params): &(Rock, Network, Params),
    scheme: Scheme,
    ranks: usize,
) -> (Solution, Vec<f32>) {
    let folder = tempfile::tempdir().unwrap();
    let [labels, table, owners] =
        ["labels", "network.bin", "owners.bin"].map(|name| folder.path().join(name));
    rock.image.save(&labels).unwrap();
    network.save(&folder).unwrap();
    let (size, phases) = (rock.image.size(), rock.phases.clone());
    let owners = network.owners.as_ref().map(|_| owners);
    let stored = RockFiles {
        labels,
        size,
        voxel: VOXEL,
        phases,
        network: table,
        owners,
        shape_factors: None,
    };
    let parts = on_threads(ranks, |team| {
        let team = Team { hypre: Some(Arc::new(Elimination(team.ranks.clone()))), ..team };
        let share = Share::load(&stored, scheme, &team).unwrap()?;
        let solution = share.solve(params).unwrap();
        let field = field(&solution, &share.rock, &share.network, share.planes());
        Some((solution, field))
    });
    let (mut solutions, fields): (Vec<_>, Vec<_>) = parts.into_iter().flatten().unzip();
    assert!(solutions.iter().all(|it| k(it) == k(&solutions[0])));
    (solutions.swap_remove(0), fields.concat())
}

fn field(
    it: &Solution,
    rock: &Rock,
    network: &Network,
    planes: std::ops::Range<usize>,
) -> Vec<f32> {
    let [nx, ny, _] = rock.image.size().0;
    let mut field = vec![0.0; nx * ny * planes.len()];
    let each = field.chunks_mut(nx * ny).zip(planes);
    each.for_each(|(plane, z)| it.pressure_plane(rock, network, z, plane));
    field
}

#[track_caller]
fn assert_all_near<T: Copy + Into<f64>>(found: &[T], expected: &[T], slack: f64) {
    assert_eq!(found.len(), expected.len());
    for (a, b) in found.iter().zip(expected).map(|(&a, &b)| (a.into(), b.into())) {
        assert!((a - b).abs() < slack || (a.is_nan() && b.is_nan()), "{a} is not {b} ± {slack}");
    }
}

#[track_caller]
fn assert_as_in_one_process(sample: &(Rock, Network, Params), scheme: Scheme) {
    let (rock, network, params) = sample;
    let whole = solve(rock, network, params).unwrap();
    let pressures = field(&whole, rock, network, 0..rock.image.size().0[2]);
    // A tolerance on k says little about the pressure in a label that carries none of the flow.
    let ks = rock.phases.iter().filter_map(|phase| match phase {
        Phase::Darcy { permeability, .. } => Some(permeability.in_voxel_units(VOXEL)),
        _ => None,
    });
    let slack = 1e-3 + (1e4 * params.tolerance * k(&whole) / ks.fold(1.0, f64::min)).sqrt();
    let mut iterations = None;
    for ranks in [1, 2, 5, 8] {
        let (split, field) = on_ranks(sample, scheme, ranks);
        assert_near(k(&split), k(&whole), 2.0 * params.tolerance);
        assert_eq!((split.unknowns, split.percolates), (whole.unknowns, whole.percolates));
        assert_near(split.porosity, whole.porosity, 1e-14);
        assert_near(split.connected_porosity, whole.connected_porosity, 1e-14);
        assert_all_near(&[split.lambda_sensitivity], &[whole.lambda_sensitivity], 1e-3);
        assert_all_near(&split.label_sensitivities, &whole.label_sensitivities, 1e-3);
        assert_all_near(split.pore_pressures(), whole.pore_pressures(), slack);
        assert_all_near(&field, &pressures, slack);
        if matches!(scheme, Scheme::Multigrid) {
            let (alone, found) = (*iterations.get_or_insert(split.iterations), split.iterations);
            assert!(found.abs_diff(alone) <= 1 + alone / 10, "{found} iterations, not {alone}");
        }
    }
}

#[test]
fn random_rocks_give_the_same_on_any_number_of_ranks() {
    let sizes = [[14, 11, 30], [9, 12, 21], [20, 1, 37], [1, 9, 17], [12, 10, 3]];
    for seed in 0..40 {
        let sample = if seed % 4 == 3 { random::measured_sample } else { random::sample };
        let mut sample = sample(seed, sizes[seed as usize % sizes.len()]);
        sample.2.tolerance = 1e-12;
        println!("seed {seed}");
        assert_as_in_one_process(&sample, Scheme::Multigrid);
        if seed % 5 > 1 {
            assert_as_in_one_process(&sample, Scheme::BoomerAmg(Amg::Tuned));
        }
    }
}

#[test]
fn a_cluster_may_span_only_through_other_ranks() {
    // Its path climbs and falls through most planes. Beside it lie two dead ends as tall, and a
    // second path that a tall pore closes. The top planes are solid.
    let rock = rock([9, 5, 26], &[0.1], |at| match at {
        [..2, 0, 0] | [2, 0, ..18] | [2..6, 0, 18] | [6, 0, 1..19] | [6..9, 0, 1] => 2,
        [0 | 8, 2, ..20] | [..4, 4, 0] | [5..9, 4, 19] => 2,
        [4, 4, ..20] => PORE,
        _ => SOLID,
    });
    let network = network(&rock, vec![pore([4.5, 4.5, 25.0], 2.0)], vec![], |_| 0);
    let sample = (rock, network, tight());
    for scheme in [Scheme::Multigrid, Scheme::BoomerAmg(Amg::Tuned), Scheme::BoomerAmg(Amg::Plain)]
    {
        assert_as_in_one_process(&sample, scheme);
    }
    assert_eq!(on_ranks(&sample, Scheme::Multigrid, 5).0.unknowns, 44 + 8 + 1);
}

#[test]
fn a_network_may_have_no_cells_and_a_rock_no_path() {
    let (_, mut network, params) = random::sample(4, [18, 12, 24]);
    network.owners = None;
    network.throats.push(throat([End::Outlet, End::Inlet], [0.0, 4.0, 0.0], 1.0));
    let faces = [End::Inlet, End::Outlet];
    network.throats.extend(faces.map(|face| throat([face, End::Pore(20)], [1.0; 3], 1.0)));
    let pores = rock([18, 12, 24], &[], |[x, ..]| if x % 2 == 0 { PORE } else { SOLID });
    let walled = rock([18, 12, 24], &[0.1], |[x, ..]| if x == 7 { SOLID } else { 2 });
    for sample in [(pores, network, params), (walled, Network::default(), params)] {
        assert_as_in_one_process(&sample, Scheme::Multigrid);
        assert_as_in_one_process(&sample, Scheme::BoomerAmg(Amg::Tuned));
    }
}
