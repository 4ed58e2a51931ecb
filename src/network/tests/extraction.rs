//! The real pnextract on awkward images, and stand-ins that fail as it can.

use super::mask;
use crate::image::{Mask, Size};
use crate::network::{End, NO_OWNER, Network, extract_check, extract_with};
use crate::note::{MissedEffect, SolveNote};
use crate::program::Pnextract;

fn extract(pores: &Mask) -> (Network, Vec<SolveNote>) {
    let scratch = tempfile::Builder::new().prefix("a földer ").tempdir().unwrap();
    let (network, notes) =
        extract_with(&Pnextract::find().unwrap(), pores, scratch.path()).unwrap();
    assert_eq!(network.extent, pores.size().0.map(|edge| edge as f64));
    let owners = network.owners.as_ref().unwrap();
    assert!(owners.len() == pores.count() && network.knows(owners));
    assert_eq!(scratch.path().read_dir().unwrap().count(), 0);
    (network, notes)
}

fn opens_to_both_faces(network: &Network) -> bool {
    let touches = |face| network.throats.iter().any(|throat| throat.ends.contains(&face));
    touches(End::Inlet) && touches(End::Outlet)
}

/// A square tube along x, five voxels wide and centred on y = z = 6.5.
fn tube(size: [usize; 3]) -> Mask {
    mask(size, |[_, y, z]| (4..9).contains(&y) && (4..9).contains(&z))
}

#[test]
fn a_tube_has_its_radius_with_and_without_padding() {
    // 25 of 50 × 50 voxels is exactly 1 %, which pnextract refuses; the last needs thick padding.
    for (size, padded) in
        [([30, 13, 13], false), ([30, 50, 50], true), ([30, 49, 51], false), ([30, 13, 700], true)]
    {
        let (network, notes) = extract(&tube(size));
        assert_eq!(notes, Vec::from_iter(padded.then_some(SolveNote::PaddedImage)));
        assert!(opens_to_both_faces(&network));
        assert_eq!(network.throats.len(), network.pores.len() + 1);
        for pore in &network.pores {
            // The nearest wall is 2.5 away, and the centre of the nearest solid voxel 3.
            assert!((2.4..=3.0).contains(&pore.radius), "{pore:?}");
            assert!(pore.centre[1..].iter().all(|at| (at - 6.5).abs() < 0.1), "{pore:?}");
        }
        assert!(!network.owners.unwrap().contains(&NO_OWNER));
    }
}

#[test]
fn owners_follow_their_pores_when_the_padding_is_dropped() {
    // The padding's pores are wider than these, so pnextract numbers them first.
    let cubes = |[x, y, z]: [usize; 3]| {
        (2..5).contains(&x)
            && (2..5).contains(&y)
            && ((2..5).contains(&z) || (900..903).contains(&z))
    };
    let (network, _) = extract(&mask([16, 16, 1000], cubes));
    let owners = network.owners.unwrap();
    let depth_of = |owner: &u32| network.pores[*owner as usize].centre[2].floor();
    assert_eq!((network.pores.len(), network.throats.len()), (2, 0));
    assert!(owners[..27].iter().all(|owner| depth_of(owner) == 3.0));
    assert!(owners[27..].iter().all(|owner| depth_of(owner) == 901.0));
}

#[test]
fn no_pore_or_a_single_voxel_gives_an_empty_network() {
    assert!(extract(&mask([5, 6, 7], |_| false)).0.pores.is_empty());
    for size in [[4, 4, 4], [20, 20, 20]] {
        let (network, _) = extract(&mask(size, |at| at == [2, 2, 2]));
        assert!(network.pores.is_empty() && network.throats.is_empty());
    }
}

#[test]
fn open_and_thin_images_conduct() {
    for size in [[12, 10, 8], [1, 1, 1]] {
        assert!(opens_to_both_faces(&extract(&mask(size, |_| true)).0), "{size:?}");
    }
    for thin in 1..=3 {
        for (size, across) in [([thin, 20, 20], 1), ([20, thin, 20], 2), ([20, 20, thin], 1)] {
            let (network, _) = extract(&mask(size, |at| (6..13).contains(&at[across])));
            assert!(opens_to_both_faces(&network), "{size:?}");
        }
    }
}

#[test]
fn a_fracture_is_found_or_its_loss_is_reported() {
    for (aperture, depth) in [(1, 30), (2, 30), (3, 30), (1, 400), (3, 400)] {
        let (network, notes) =
            extract(&mask([24, 24, depth], |[.., z]| (9..9 + aperture).contains(&z)));
        let warned = notes.iter().any(|note| {
            matches!(note, SolveNote::MissedPores { effect: MissedEffect::JoinInletToOutlet, .. })
        });
        assert_eq!((opens_to_both_faces(&network), warned), (aperture > 2, aperture <= 2));
    }
}

#[test]
fn an_image_that_would_overflow_is_refused() {
    assert!(extract_check(Size([20_000, 2000, 2000]), 2_000_000_000).is_ok());
    assert!(extract_check(Size([20_000, 2000, 2000]), 2_500_000_000).is_err());
    assert!(extract_check(Size([20_001, 8, 8]), 0).unwrap_err().to_string().contains("`parts`"));
}

#[test]
fn what_the_program_wrote_is_checked() {
    let folder = tempfile::tempdir().unwrap();
    let real = Pnextract::find().unwrap();
    let after = |fault: &str| {
        let path = folder.path().join("stand-in");
        let script = format!("#!/bin/sh\n'{}' \"$@\"\n{fault}\n", real.binary().display());
        // A child writes it: a file that another thread's fork holds open cannot be run.
        let write = duct::cmd!("sh", "-c", "cat > \"$0\" && chmod +x \"$0\"", &path);
        write.stdin_bytes(script).run().unwrap();
        extract_with(&Pnextract::at(&path).unwrap(), &tube([30, 13, 13]), folder.path())
    };
    for (fault, expected) in [
        ("rm rock_*", "holds no NAME_node1.dat"),
        ("rm rock_link2.dat", "holds no rock_link2.dat"),
        ("rm rock_VElems.raw.gz", "VElems file is missing"),
        ("truncate -s -30 rock_link1.dat", "rock_link1.dat:"),
        ("truncate -s -30 rock_VElems.raw.gz", "cut off"),
        ("exit 3", "exit status: 3"),
    ] {
        let error = after(fault).unwrap_err();
        assert!(!error.is_bad_input() && error.to_string().contains(expected), "{fault}: {error}");
    }
    assert_eq!(after("gunzip rock_VElems.raw.gz").unwrap(), after("").unwrap());
}
