//! Networks of made-up shapes, against the DNS and against each other.

use super::distance::{Heights, REACH};
use super::*;
use crate::flow::{Phase, Rock, dns, hybrid};
use crate::image::{Image, synthetic};
use crate::ranks::tests::on_threads;
use crate::units::{Length, Permeability};

const VOXEL: Length = Length::from_metres(1e-6);

fn with_labels(image: Image) -> Rock {
    let darcy = Phase::Darcy { porosity: 0.2, permeability: Permeability::from_millidarcy(1.0) };
    Rock::new(image, VOXEL, vec![Phase::Pore, Phase::Solid, darcy]).unwrap()
}

fn rock(size: [usize; 3], label: impl Fn([usize; 3]) -> u8) -> Rock {
    let [nx, ny, nz] = size;
    let labels = (0..nx * ny * nz).map(|i| label([i % nx, i / nx % ny, i / nx / ny])).collect();
    with_labels(Image::new(Size(size), labels).unwrap())
}

fn pores(size: [usize; 3], is_pore: impl Fn([usize; 3]) -> bool) -> Rock {
    rock(size, |at| u8::from(!is_pore(at)))
}

fn grains(size: [usize; 3], seed: u64) -> Rock {
    with_labels(synthetic(Size(size), seed, &[(0, 0.25), (2, 0.35), (1, 0.4)], 9.0).unwrap())
}

fn in_tiles(rock: &Rock, tile: u64) -> Result<Network> {
    extract_in_tiles(rock, Boundaries::default(), tile)
}

fn k(network: &Network) -> f64 {
    hybrid::solve_macro(network, VOXEL, &Default::default()).unwrap().permeability.millidarcy()
}

#[track_caller]
fn assert_lambda0(rock: &Rock, network: &Network, tolerance: f64) {
    let lambda0 =
        dns::solve(rock, &Default::default()).unwrap().permeability.millidarcy() / k(network);
    assert!(lambda0.ln().abs() < tolerance, "λ₀ is {lambda0} for {}", rock.image.size());
}

#[test]
fn distances_are_exact_up_to_their_reach() {
    let solids = [[3, 70, 66], [69, 2, 100], [40, 64, 3], [17, 100, 30]];
    let rock = pores([70, 131, 129], |at| !solids.contains(&at));
    let folder = tempfile::tempdir().unwrap();
    Mask::of(&rock.image, |label| label == 0).save(&folder.path().join("mask")).unwrap();
    let space =
        Space::open(&folder.path().join("mask"), folder.path(), Boundaries::default()).unwrap();
    for first in [0, 29, 64, 127] {
        let mut heights = Heights::new(&space, first..first + 2).unwrap();
        for z in first..first + 2 {
            for (height, at @ [_, y, _]) in heights.next().into_iter().zip(heights.places(z)) {
                let walls = [y + 1, 131 - y, z + 1, 129 - z, REACH].map(|wall| wall * wall);
                let grains = solids.map(|it| (0..3).map(|a| it[a].abs_diff(at[a]).pow(2)).sum());
                assert_eq!(Some(height as usize & 0xfff), walls.into_iter().chain(grains).min());
            }
        }
    }
}

#[test]
fn straight_ducts_and_slits_match_the_dns_from_one_voxel_wide() {
    for (n, width) in [1, 2, 3, 4, 5, 7, 8, 12, 17].into_iter().enumerate() {
        let within = |at: usize| (1 + n % 3..1 + n % 3 + width).contains(&at);
        let (length, edge, breadth) = (31 + 5 * n, width + 4, 23 + 7 * n);
        let duct = pores([length, edge, edge], |[_, y, z]| within(y) && within(z));
        let upright = pores([length, edge, breadth], |[_, y, _]| within(y));
        for rock in [duct, upright, pores([length, breadth, edge], |[.., z]| within(z))] {
            assert_lambda0(&rock, &extract(&rock).unwrap(), 0.03);
        }
    }
}

#[test]
fn a_crack_across_the_flow_only_shortens_the_rock() {
    let rock = rock([40, 32, 32], |[x, ..]| if (19..21).contains(&x) { 0 } else { 2 });
    let solution = hybrid::solve(&rock, &extract(&rock).unwrap(), &Default::default()).unwrap();
    assert!((solution.permeability.millidarcy() * 0.95 - 1.0).abs() < 1e-4);
}

#[test]
fn grainy_rock_matches_both_dns_at_lambda_1() {
    let rock = grains([56, 48, 48], 3);
    let network = extract(&rock).unwrap();
    assert_lambda0(&rock, &network, 0.1);
    let params = dns::Params { darcy: true, model: dns::Model::StokesDarcy, ..Default::default() };
    let hybrid = hybrid::solve(&rock, &network, &Default::default()).unwrap().permeability;
    let ratio = hybrid.millidarcy() / dns::solve(&rock, &params).unwrap().permeability.millidarcy();
    assert!(ratio.ln().abs() < 0.1, "{ratio}");
}

#[test]
fn tiles_change_only_the_conductances_and_those_by_little() {
    let rock = grains([70, 50, 80], 4);
    let [mut whole, mut tiled] = [TILE, 8000].map(|tile| in_tiles(&rock, tile).unwrap());
    assert!((k(&tiled) / k(&whole) - 1.0).abs() < 0.01);
    assert_ne!(whole.conductances.take(), tiled.conductances.take());
    assert!(whole == tiled);
    let voxels = rock.image.labels().iter().filter(|&&label| label == 0).count();
    assert_eq!(whole.pores.iter().map(|pore| pore.volume).sum::<f64>(), voxels as f64);
    assert!(whole.owners.as_ref().is_some_and(|all| all.len() == voxels && whole.knows(all)));
}

#[test]
fn any_number_of_threads_gives_the_same_network() {
    let rock = grains([40, 36, 100], 5);
    let [one, five] = [1, 5].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| in_tiles(&rock, 4000).unwrap())
    });
    assert!(one == five && k(&one) > 0.0);
}

#[test]
fn any_number_of_ranks_gives_the_same_network() {
    let (rock, folder) = (grains([40, 36, 100], 5), tempfile::tempdir().unwrap());
    let smooth = Boundaries::new(Walls::Smooth, Sides::Mirror);
    let (alone, folder) = (extract_in_tiles(&rock, smooth, 9000).unwrap(), folder.path());
    Mask::of(&rock.image, |label| label == 0).save(&folder.join("mask")).unwrap();
    for ranks in [2, 5, 8] {
        let out = tempfile::tempdir().unwrap();
        let task =
            || Extraction::new(folder.join("mask"), out.path().into(), out.path().into(), smooth);
        on_threads(ranks, |team| Extraction { tile: 9000, ..task() }.run(&team).unwrap());
        let [network, owners] = ["network.bin", "owners.bin"].map(|name| out.path().join(name));
        assert!(Network::load(network, Some(&owners)).unwrap() == alone);
    }
}

#[test]
fn pores_larger_than_a_tile_and_long_fractures_work() {
    let ball = |at: [usize; 3], x: usize| {
        at[0].abs_diff(x).pow(2) + at[1].abs_diff(20).pow(2) + at[2].abs_diff(20).pow(2) < 17 * 17
    };
    let vugs = pores([90, 40, 40], |at| [14, 45, 76].into_iter().any(|x| ball(at, x)));
    let fracture = pores([400, 12, 30], |[x, y, _]| y.abs_diff(5 + x / 40 % 2) < 2);
    for rock in [vugs, fracture] {
        assert_lambda0(&rock, &in_tiles(&rock, 2000).unwrap(), 0.06);
    }
}

#[test]
fn no_pores_all_pores_and_noise_work() {
    let empty = extract(&pores([9, 8, 7], |_| false)).unwrap();
    assert_eq!(
        (empty.pores.len(), empty.owners.as_ref().map(Vec::len), k(&empty)),
        (0, Some(0), 0.0)
    );
    let closed = extract(&pores([9, 8, 7], |at| at == [4; 3])).unwrap();
    assert_eq!((closed.pores.len(), closed.throats.len()), (1, 0));
    let noise =
        |[x, y, z]: [usize; 3]| ((x + 41 * y + 1777 * z) as f64).sin().abs() * 1e4 % 1.0 < 0.55;
    let open =
        [[1; 3], [1, 9, 9], [64, 1, 1], [30, 30, 1], [40; 3]].map(|size| pores(size, |_| true));
    for rock in open.into_iter().chain([pores([30, 30, 40], noise)]) {
        assert_lambda0(&rock, &extract(&rock).unwrap(), 0.08);
    }
}

#[test]
fn beside_a_mirror_the_heights_are_those_of_the_reflected_image() {
    let small = grains([20, 12, 10], 6);
    let fold = |at: usize, edge: usize| [edge - 1 - at % edge, at % edge][at / edge % 2];
    let label =
        |[x, y, z]: [usize; 3]| small.image.labels()[x + 20 * (fold(y, 12) + 12 * fold(z, 10))];
    let heights = |rock: &Rock, sides, within: [std::ops::Range<usize>; 2]| {
        let folder = tempfile::tempdir().unwrap();
        Mask::of(&rock.image, |label| label == 0).save(&folder.path().join("mask")).unwrap();
        let boundaries = Boundaries::new(Walls::Cubes, sides);
        let space = Space::open(&folder.path().join("mask"), folder.path(), boundaries).unwrap();
        let (mut heights, mut found) =
            (Heights::new(&space, within[1].clone()).unwrap(), Vec::new());
        for z in within[1].clone() {
            let plane = heights.next().into_iter().zip(heights.places(z));
            found.extend(plane.filter(|(_, at)| within[0].contains(&at[1])).map(|it| it.0));
        }
        found
    };
    let reflected = heights(&rock([20, 36, 30], label), Sides::Wall, [12..24, 10..20]);
    assert_eq!(heights(&small, Sides::Mirror, [0..12, 0..10]), reflected);
    assert_ne!(heights(&small, Sides::Wall, [0..12, 0..10]), reflected);
}

#[test]
fn with_smooth_walls_and_mirrors_it_matches_the_dns_that_has_them() {
    let posts = pores([90, 70, 1], |[x, y, _]| {
        let [x, y] = [x % 18, (y + x / 18 * 7) % 20].map(|at| at as f64 - 8.7);
        x.hypot(y) > 6.5
    });
    let slit = pores([30, 5, 4], |[_, y, _]| y > 1);
    for (rock, sides) in [
        (grains([56, 48, 48], 3), Sides::Wall),
        (grains([56, 24, 24], 7), Sides::Mirror),
        (posts, Sides::Mirror),
        (slit, Sides::Mirror),
    ] {
        let params = dns::Params { walls: Walls::Smooth, sides, ..Default::default() };
        let exact = dns::solve(&rock, &params).unwrap().permeability.millidarcy();
        let lambda0 = exact / k(&extract_with(&rock, Walls::Smooth, sides).unwrap());
        assert!(lambda0.ln().abs() < 0.12, "λ₀ is {lambda0} for {}", rock.image.size());
    }
    let error = extract_with(&pores([4; 3], |_| true), Walls::Smooth, Sides::Mirror).unwrap_err();
    assert!(error.is_bad_input() && error.to_string().contains("unbounded"), "{error}");
}
