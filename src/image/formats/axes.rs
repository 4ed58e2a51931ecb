//! Which axes of an array are x, y and z: those that the file names so, or else the last three.

use super::{Header, convertible, unsupported};
use crate::Result;
use crate::image::Size;
use std::collections::BTreeSet;

/// What a file calls the axes of an array, in the array's order.
pub(super) struct Names {
    pub names: Vec<String>,
    /// Where it says so, as in "its dimensions".
    pub by: &'static str,
}

#[derive(Clone, Debug)]
pub(super) struct Axes {
    /// The place of x, y and z among the array's axes. A picture lacks one.
    pub places: [Option<usize>; 3],
    pub size: Size,
    /// Why they are taken so, for people to read.
    reason: String,
}

/// How x, y and z lie in an array whose last index is the fastest.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Order {
    XFastest,
    ZFastest,
    Other,
}

impl Axes {
    /// The last index is x. `None` for what is no image: a number, a list, or more than three
    /// axes that are longer than 1.
    pub fn unnamed(shape: &[u64]) -> Option<Self> {
        let mut kept: Vec<usize> = (0..shape.len()).collect();
        while kept.len() > 3 {
            kept.remove(kept.iter().position(|&axis| shape[axis] == 1)?);
        }
        let places = match kept[..] {
            [z, y, x] => [Some(x), Some(y), Some(z)],
            [y, x] if shape[y] > 1 && shape[x] > 1 => [Some(x), Some(y), None],
            _ => return None,
        };
        Some(Self::new(shape, places, "x is the last index, as the file names no axes".into()))
    }

    fn new(shape: &[u64], places: [Option<usize>; 3], reason: String) -> Self {
        let size = Size(places.map(|place| place.map_or(1, |axis| shape[axis] as usize)));
        Self { places, size, reason }
    }

    /// Follows the names, if they tell at least two of x, y and z.
    pub fn named(self, shape: &[u64], Names { names, by }: &Names) -> Result<Self> {
        let place = |letter| names.iter().position(|name| means(name, letter));
        let mut places = ["x", "y", "z"].map(place);
        let told: BTreeSet<_> = places.iter().flatten().collect();
        let is_clear = told.len() >= 2 && told.len() == places.iter().flatten().count();
        if names.len() != shape.len() || !is_clear {
            return Ok(self);
        }
        let listed = names.join(", ");
        for axis in (0..shape.len()).filter(|&axis| shape[axis] > 1) {
            if places.contains(&Some(axis)) {
                continue;
            }
            let is_channel = ["c", "channel", "channels"].iter().any(|it| means(&names[axis], it));
            match places.iter_mut().find(|place| place.is_none()) {
                Some(free) if !is_channel => *free = Some(axis),
                _ => return Err(unsupported(format_args!("an array with the axes {listed}"))),
            }
        }
        Ok(Self::new(shape, places, format!("the indices are {listed}, by {by}")))
    }

    pub fn order(&self) -> Order {
        let is_long = |axis: &usize| self.size.0[*axis] > 1;
        let long: Vec<_> = (0..3).filter(is_long).map(|axis| self.places[axis]).collect();
        if self.places.iter().all(Option::is_some) && self.places.is_sorted() {
            Order::ZFastest
        } else if long.iter().rev().is_sorted() {
            Order::XFastest
        } else if long.is_sorted() {
            Order::ZFastest
        } else {
            Order::Other
        }
    }

    /// Notes their order in the header of an array that is read as it lies.
    pub fn orient(&self, header: Header) -> Result<Header> {
        match self.order() {
            Order::Other => Err(convertible(
                format_args!("an array in which {}", self.reason),
                &self.in_xarray(),
            )),
            order => Ok(self.explain(Header { z_first: order == Order::ZFastest, ..header })),
        }
    }

    /// The line of Python that loads the array, indexed `[z, y, x]`.
    pub fn in_xarray(&self) -> String {
        let load = "xarray.open_dataset(FILE)[NAME].values";
        match self.places {
            [Some(x), Some(y), Some(z)] if self.order() != Order::XFastest => {
                // Any other axis has length 1, and is dropped by the reshaping.
                let [nx, ny, nz] = self.size.0;
                format!(
                    "numpy.moveaxis({load}, [{z}, {y}, {x}], [0, 1, 2]).reshape({nz}, {ny}, {nx})"
                )
            }
            _ if self.order() == Order::ZFastest => format!("{load}.T"),
            _ => load.into(),
        }
    }

    pub fn explain(&self, header: Header) -> Header {
        Header { axes: Some(self.reason.clone()), ..header }
    }
}

/// Whether a name such as `X`, `nx`, `dim_x`, `tomo_xdim` or `x (um)` is that of the axis `letter`.
fn means(name: &str, letter: &str) -> bool {
    let forms =
        [("", ""), ("n", ""), ("i", ""), ("dim", ""), ("", "dim"), ("", "axis"), ("", "size")];
    let name = name.to_lowercase();
    let mut words = name.split(|c: char| !c.is_ascii_alphabetic());
    words.any(|word| forms.iter().any(|(before, after)| word == format!("{before}{letter}{after}")))
}
