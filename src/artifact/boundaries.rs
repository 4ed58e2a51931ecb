//! The keys `walls` and `sides`, which the DNS and the watershed share.

use crate::Result;
use crate::flow::{Boundaries, Sides, Walls};
use crate::plan::{Item, params};

params! {
    /// Each is absent unless someone chose it, as a default gets a note that a choice does not.
    #[derive(Clone, Copy)]
    pub struct Params {
        walls: Option<Walls> = shared(),
        sides: Option<Sides> = shared(),
    }
}

impl Params {
    /// The boundaries of the volume of `item`, which is told that it was made with them.
    pub fn apply(self, item: &mut Item) -> Result<Boundaries> {
        let mut boundaries =
            Boundaries::new(self.walls.unwrap_or_default(), self.sides.unwrap_or_default());
        if boundaries.sides == Sides::Mirror {
            boundaries.at_outline = sides_at_outline(item)?;
        }
        if boundaries.at_outline == [true; 4] {
            boundaries = Boundaries::new(boundaries.walls, Sides::Wall);
            item.ignores.push("sides");
        }
        let made = &mut item.made;
        (made.walls, made.sides) = (Some(boundaries.walls), Some(boundaries.sides));
        (made.walls_by_default, made.sides_by_default) =
            (self.walls.is_none(), self.sides.is_none());
        Ok(boundaries)
    }
}

/// See [`Boundaries::at_outline`]. A side that cuts through a plug is not at its outline.
pub fn sides_at_outline(item: &Item) -> Result<[bool; 4]> {
    let scan = item.case.as_ref().and_then(|case| case.scan.as_ref());
    let Some((scan, place)) = scan.zip(item.site.place) else { return Ok([false; 4]) };
    let Some(outline) = scan.outline()? else { return Ok([false; 4]) };
    let (plug, volume) = (outline.bounds(), place.region);
    // The axes of the image that become y and z once the flow runs along x.
    let [_, y, z] = place.flow.swap([0, 1, 2]);
    let at_start = |axis: usize| volume.origin[axis] <= plug.origin[axis];
    let at_end = |axis: usize| {
        volume.origin[axis] + volume.size.0[axis] >= plug.origin[axis] + plug.size.0[axis]
    };
    Ok([at_start(y), at_end(y), at_start(z), at_end(z)])
}
