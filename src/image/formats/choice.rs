//! Picks the dataset that is meant, in a file that can hold several. It is never guessed.

use super::{Header, bytes::Content};
use crate::image::Layout;
use crate::{Error, Result};

/// An array of a file that could be the image.
#[derive(Clone)]
pub(super) struct Dataset {
    pub name: String,
    /// Or why this one cannot be read.
    pub header: Result<Header>,
    /// Whether it has two dimensions. Beside a volume, such an array is taken for a table.
    pub is_picture: bool,
}

impl Dataset {
    pub fn volume(name: String, header: Result<Header>) -> Self {
        Self { name, header, is_picture: false }
    }
}

pub(super) fn among(mut all: Vec<Dataset>, content: &Content, layout: &Layout) -> Result<Header> {
    let wanted = layout.dataset.as_deref().map(|name| name.trim_start_matches('/'));
    if all.iter().any(|dataset| !dataset.is_picture) {
        all.retain(|dataset| !dataset.is_picture || wanted == Some(&dataset.name));
    }
    let at_offset =
        |header: &Header| layout.offset.is_some() && header.start_in(content) == layout.offset;
    let index = match wanted {
        Some(wanted) => all.iter().position(|dataset| dataset.name == wanted),
        None if all.len() == 1 => Some(0),
        None => all.iter().position(|dataset| dataset.header.as_ref().is_ok_and(at_offset)),
    };
    let Some(index) = index else {
        let listed = all.iter().map(|Dataset { name, header, .. }| match header {
            Ok(header) => format!("`{name}` ({}, {})", header.size, header.coding.sample),
            Err(_) => format!("`{name}`"),
        });
        return Err(undecided(listed.collect(), layout));
    };
    let Dataset { name, header, .. } = all.swap_remove(index);
    header.map_err(|error| error.about(name))
}

/// The case names none of the datasets in `listed`.
pub(super) fn undecided(mut listed: Vec<String>, layout: &Layout) -> Error {
    const SHOWN: usize = 20;
    let count = listed.len();
    if count > SHOWN {
        listed.splice(SHOWN.., [format!("and {} more", count - SHOWN)]);
    }
    let cause = match (&layout.dataset, listed.join(", ")) {
        _ if count == 0 => {
            return Error::input("it holds no image of three dimensions, or of two")
                .fix("save the labels as one 3-D array of numbers, outside any struct or cell");
        }
        (Some(wanted), listed) => format!("it has no 3-D dataset `{wanted}`, but {listed}"),
        (None, listed) => format!("it holds {count} datasets: {listed}"),
    };
    Error::input(cause).fix(
        "name the one with the labels: `dataset: NAME` in a case's `image`, or `--dataset NAME` to a command",
    )
}

/// Refuses the name of a dataset for a format that has none.
pub(super) fn sole(header: Header, layout: &Layout) -> Result<Header> {
    let Some(name) = &layout.dataset else { return Ok(header) };
    let cause =
        format!("there is no dataset `{name}`: this is one image, of format {}", header.format);
    Err(Error::input(cause).fix("leave the dataset out"))
}
