//! Seeded damage to good input, for the tests that no reader panics.

use rand::{Rng, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;

/// `bytes` after a few edits, most of them near the start, where headers are.
pub(crate) fn mangle(bytes: &[u8], seed: u64) -> Vec<u8> {
    const SCRAPS: [&[u8]; 16] = [
        b"99999",
        b"18446744073709551615",
        b"1e999",
        b"nan",
        b"-",
        b"0",
        b"\n",
        b" ",
        b"\"",
        b",",
        b";",
        b".",
        b"/*",
        "µ".as_bytes(),
        b"\xff\xff\xff\x7f",
        b"\0\0\0\0",
    ];
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut bytes = bytes.to_vec();
    for _ in 0..random.random_range(1..4) {
        let reach = if random.random() { bytes.len() } else { bytes.len().min(300) };
        let at = random.random_range(0..=reach);
        let until = |length: usize| at..bytes.len().min(at + length);
        let scrap = SCRAPS.choose(&mut random).unwrap().to_vec();
        let (old, new) = match random.random_range(0..10) {
            0 => (until(bytes.len()), vec![]),
            1 => (until(random.random_range(1..9)), vec![]),
            2 | 3 => (until(0), scrap),
            4..7 => (until(scrap.len()), scrap),
            _ => (until(1), vec![random.random()]),
        };
        bytes.splice(old, new);
    }
    bytes
}
