//! Recognises a round plug: one value fills the corners, and what it leaves is a disc.

use super::circle::Circle;
use super::thumbnail::{Column, Projection};
use crate::image::Cylinder;
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// The edge of a corner, in edges of the image.
const CORNER: f64 = 0.06;
/// The field of view's border, air, a sleeve and a gap may lie within one another.
const LAYERS: usize = 4;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Round {
    /// It holds only rock.
    pub cylinder: Cylinder,
    /// Beyond this radius there is surely none.
    pub reach: f64,
    /// The values around it, outermost first.
    pub around: Vec<i32>,
    /// Those of them that are absent from the plug, and so can mark its outside.
    pub own: Vec<i32>,
    /// The value that fills it, if one does.
    pub filling: Option<i32>,
}

impl Round {
    /// What `labels.outside` would list, if the surroundings have labels of their own.
    pub fn marking(&self) -> Option<String> {
        (self.own == self.around).then(|| match self.around[..] {
            [only] => only.to_string(),
            _ => format!("{:?}", self.around),
        })
    }
}

/// `value` gives the label of a code.
pub(super) fn find(view: &Projection, value: impl Fn(u8) -> Option<i32>) -> Option<Round> {
    let in_corner = |column| {
        (0..2).all(|a| {
            view.columns_to_side(column, a) as f64
                <= (CORNER * view.counts[a] as f64 - 1.0).max(0.0)
        })
    };
    let corners = view.mix(view.middle(), in_corner);
    let outermost = corners.mostly(0.97)?;
    let mut circle = within(view, outermost, 1.0 - corners.share(outermost), |_| true)?;
    let mut around = vec![outermost];
    while let Some((code, inner)) = peel(view, circle).filter(|_| around.len() < LAYERS) {
        circle = inner;
        around.push(code);
    }
    let (cell, nearest) = (view.cell(), *around.last()?);
    let distance = |column| circle.distance(view.centre(column));
    let is_inner = |column| distance(column) < 0.8 * circle.radius;
    let interior = view.mix(view.middle(), is_inner);
    let is_own = |&code: &u8| interior.share(code) < 1e-3;

    let rock = |slice| {
        let mix = view.mix(slice..slice + 1, is_inner);
        1.0 - mix.share(nearest).max(mix.share(outermost) * f64::from(is_own(&outermost)))
    };
    let slices = ends(&(0..view.counts[2]).map(rock).collect::<Vec<_>>())?;
    // The hull is the envelope of a rough or tilted plug, so the rim may hold surroundings. A
    // ball narrows too much to pass.
    let is_rock = |&radius: &f64| {
        let in_rim = |column| (radius - cell..=radius).contains(&distance(column));
        view.mix(slices.clone(), in_rim).share(nearest) <= interior.share(nearest) + 0.1
    };
    let radii = (0..).map(|step| circle.radius - f64::from(step) * cell / 2.0);
    let radius = radii.take_while(|&radius| radius > 0.85 * circle.radius).find(is_rock)?;
    let first = if slices.start == 0 { 0 } else { view.index(2, slices.start) };
    let end = match slices.end == view.counts[2] {
        true => view.image[2],
        false => view.index(2, slices.end - 1) + 1,
    };
    let cylinder = Cylinder {
        axis: view.axis,
        centre: circle.centre.map(|it| (10.0 * it).round() / 10.0),
        radius: (10.0 * radius).floor() / 10.0,
        ends: [first, end],
    };
    let mut distinct = Vec::new();
    for code in around {
        if !distinct.contains(&code) {
            distinct.push(code);
        }
    }
    let own = distinct.iter().copied().filter(is_own);
    Some(Round {
        cylinder,
        reach: 1.01 * circle.radius + 0.6 * cell,
        around: distinct.iter().copied().map(&value).collect::<Option<_>>()?,
        own: own.map(&value).collect::<Option<_>>()?,
        filling: view.mix(slices.clone(), is_inner).mostly(0.999).and_then(&value),
    })
}

/// The circle of the `chosen` columns that hold more than `code` and its share of `specks`.
fn within(
    view: &Projection,
    code: u8,
    specks: f64,
    chosen: impl Fn(Column) -> bool,
) -> Option<Circle> {
    let by_chance =
        if specks > 0.0 { 3.0 + 4.0 * specks * view.middle().len() as f64 } else { 0.0 };
    let others = |column| view.codes(column, view.middle()).filter(|&it| it != code).count();
    let body = view.columns().filter(|&it| chosen(it) && others(it) as f64 > by_chance);
    Circle::around(view, &body.collect::<Vec<_>>())
}

/// If the rim of a circle is a sleeve or a gap: its code, and the circle within it.
fn peel(view: &Projection, circle: Circle) -> Option<(u8, Circle)> {
    let (cell, distance) = (view.cell(), |column| circle.distance(view.centre(column)));
    let edge = circle.radius - 0.2 * cell;
    let rim = view.mix(view.middle(), |it| (circle.radius - cell..=edge).contains(&distance(it)));
    let code = rim.mostly(0.95)?;
    let inner = within(view, code, 0.0, |column| distance(column) <= edge)?;
    // Tight rock has a rim of nearly all grain too, but pores come close to its surface.
    let interior = view.mix(view.middle(), |column| distance(column) < 0.8 * inner.radius);
    let thinnest = if interior.share(code) < 0.7 { 0.5 * cell } else { 0.05 * circle.radius };
    (circle.radius - inner.radius >= thinnest).then_some((code, inner))
}

/// The slices from the first full one to the last, given how much rock each has. An end is only
/// cut back if it is empty, as the rock itself varies.
fn ends(rock: &[f64]) -> Option<Range<usize>> {
    let mut sorted = rock.to_vec();
    sorted.sort_by(f64::total_cmp);
    let usual = Some(sorted[sorted.len() / 2]).filter(|&rock| rock > 0.0)?;
    let depth = |slices: &mut dyn Iterator<Item = &f64>| {
        let mut slices = slices.peekable();
        let least = if **slices.peek()? < 0.05 * usual { 0.8 * usual } else { 0.0 };
        slices.position(|&rock| rock >= least)
    };
    Some(depth(&mut rock.iter())?..rock.len() - depth(&mut rock.iter().rev())?)
}
