//! Gives each value of an image a code of one byte, and turns codes back into labels.

use super::Segmentation;
use crate::image::{Source, lookup::Lookup, sample::Coding};

pub(super) enum Palette<'a> {
    Ranges {
        lookup: Lookup,
        labels: &'a [i32],
    },
    Booleans,
    /// Each code's voxel, in the order in which they were met. Values beyond the 256th share the
    /// last code. One-byte voxels are their own codes.
    Values {
        coding: Coding,
        seen: Vec<u64>,
    },
}

impl<'a> Palette<'a> {
    pub fn new(source: &Source, ranges: Option<&'a Segmentation>) -> Self {
        match ranges {
            Some(Segmentation { classes, numbers }) => {
                Self::Ranges { lookup: Lookup::new(source, classes), labels: numbers }
            }
            None if source.is_boolean() => Self::Booleans,
            None => Self::Values { coding: source.coding(), seen: Vec::new() },
        }
    }

    #[inline]
    pub fn code(&mut self, voxel: &[u8]) -> u8 {
        match (self, voxel) {
            (Self::Ranges { lookup, .. }, _) => lookup.rank(voxel).unwrap_or(u8::MAX),
            (Self::Booleans, _) => voxel.iter().any(|&byte| byte != 0).into(),
            (Self::Values { .. }, [byte]) => *byte,
            (Self::Values { seen, .. }, _) => {
                let bits = voxel.iter().rev().fold(0, |bits, &byte| bits << 8 | u64::from(byte));
                if let Some(code) = seen.iter().position(|&known| known == bits) {
                    return code as u8;
                } else if seen.len() < 256 {
                    seen.push(bits);
                }
                (seen.len() - 1) as u8
            }
        }
    }

    /// `None` for a voxel that is no label, such as NaN.
    pub fn value(&self, code: u8) -> Option<i32> {
        match self {
            Self::Ranges { labels, .. } => labels.get(usize::from(code)).copied(),
            Self::Booleans => Some(code.into()),
            Self::Values { coding, seen } => {
                let width = coding.sample.bytes();
                let bits = if width == 1 { code.into() } else { seen[usize::from(code)] };
                let value = coding.values(&bits.to_le_bytes()[..width])[0];
                (f64::from(value as i32) == value).then_some(value as i32)
            }
        }
    }
}
