//! The lines of an image along one axis, seen end on, and the clear ones that lie along its sides.

use super::{GrainCount, SPECKS_IN_LINE};
use crate::image::{Outline, Region, across};
use crate::units::Axis;

/// With this share of clear lines through its middle, the body is too loose to have an outline.
const LOOSE: f64 = 0.25;
/// A margin runs along the sides for at least this many times its mean depth. A corner does, and a
/// fracture does not.
const LENGTH_OVER_DEPTH: usize = 3;

#[derive(Clone, Copy, PartialEq)]
enum Line {
    Rock,
    Outside,
    /// Clear of grain, and not yet looked at.
    Clear,
    /// Clear, and within the rock.
    Channel,
    Margin,
}

pub(super) struct Section {
    pub axis: Axis,
    body: Region,
    width: usize,
    height: usize,
    /// Row by row, within the body.
    lines: Vec<Line>,
}

impl Section {
    pub fn of(count: &GrainCount, body: Region, axis: Axis) -> Self {
        let ([u, v], length) = (across(axis), body.size.0[axis as usize]);
        let (width, height) = (body.size.0[u], body.size.0[v]);
        let line = |index: usize| {
            let mut at = body.origin;
            at[u] += index % width;
            at[v] += index / width;
            if count.grain.line(axis, at) as f64 > SPECKS_IN_LINE * length as f64 {
                Line::Rock
            } else if count.pore.as_ref().is_none_or(|pore| 2 * pore.line(axis, at) >= length) {
                Line::Clear
            } else {
                Line::Outside
            }
        };
        Self { axis, body, width, height, lines: (0..width * height).map(line).collect() }
    }

    /// The lines that meet grain.
    pub fn rock(&self) -> usize {
        self.lines.iter().filter(|&&line| line == Line::Rock).count()
    }

    /// The share of clear lines in the middle half of each edge.
    pub fn clear_middle(&self) -> f64 {
        let [columns, rows] = [self.width, self.height].map(|n| n / 4..n - n / 4);
        let middle = rows.clone().flat_map(|row| &self.lines[row * self.width..][columns.clone()]);
        middle.filter(|&&line| line == Line::Clear).count() as f64
            / (columns.len() * rows.len()) as f64
    }

    /// The outlines of the margin and of the rock, if there is more margin than chance makes.
    pub fn split(mut self) -> Option<(Outline, Outline)> {
        if self.clear_middle() > LOOSE {
            return None;
        }
        let (mut margin, mut enclosed) = (0, 0);
        for start in 0..self.lines.len() {
            if self.lines[start] != Line::Clear {
                continue;
            }
            let (patch, along_sides) = self.flood(start);
            if along_sides == 0 {
                enclosed += patch.len();
            } else if LENGTH_OVER_DEPTH * patch.len() < along_sides * along_sides {
                margin += patch.len();
                patch.into_iter().for_each(|index| self.lines[index] = Line::Margin);
            }
        }
        // A pore at an edge of a small image is a larger share of it than one of a large image.
        let area = self.lines.len();
        let by_chance = (area / 50).clamp(12, 100).max(area / 500).max(enclosed);
        (margin > by_chance).then(|| {
            let is_rock = |line| matches!(line, Line::Rock | Line::Channel);
            (self.outline(|line| line == Line::Margin), self.outline(is_rock))
        })
    }

    /// Marks the clear lines that are joined to one as a channel. Gives them, and the length for
    /// which they border the sides or the outside.
    fn flood(&mut self, start: usize) -> (Vec<usize>, usize) {
        let (mut patch, mut along_sides, mut next) = (vec![start], 0, 0);
        self.lines[start] = Line::Channel;
        while let Some(&index) = patch.get(next) {
            next += 1;
            let (column, row) = (index % self.width, index / self.width);
            // The two faces of a picture are no sides.
            let steps = [(column, self.width, 1), (row, self.height, self.width)];
            for (at, count, step) in steps.into_iter().filter(|&(_, count, _)| count > 1) {
                let before = (at > 0).then(|| index - step);
                for neighbour in [before, (at + 1 < count).then_some(index + step)] {
                    match neighbour.map(|it| (it, self.lines[it])) {
                        None | Some((_, Line::Outside)) => along_sides += 1,
                        Some((neighbour, Line::Clear)) => {
                            self.lines[neighbour] = Line::Channel;
                            patch.push(neighbour);
                        }
                        Some(_) => {}
                    }
                }
            }
        }
        (patch, along_sides)
    }

    fn outline(&self, is_chosen: impl Fn(Line) -> bool) -> Outline {
        let [left, top] = across(self.axis).map(|axis| self.body.origin[axis]);
        Outline::within(self.body, self.axis, |u, v| {
            is_chosen(self.lines[(v - top) * self.width + u - left])
        })
    }
}
