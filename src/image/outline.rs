//! Where in an image the rock lies, taken as a prism: one section, and two ends.

use super::{Classes, Cylinder, Region, Size, Source, across};
use super::{lookup::Lookup, projections::Projections};
use crate::units::Axis;
use crate::{Error, Result};
use serde::{Deserialize, Serialize};

/// A slice with less than this share of the usual section belongs to a ragged end.
const FULL_SLICE: f64 = 0.9;
/// A line of voxels is within the rock if this share of it is, which forgives a few stray ones.
const FULL_LINE: f64 = 0.98;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Outline {
    pub axis: Axis,
    /// Its first slice, and the one after its last.
    pub ends: [usize; 2],
    /// The section, row by row.
    runs: Vec<Run>,
    /// The share of the rock that lies between the ends.
    pub kept: f64,
}

/// A stretch of a row of a section, whose columns and rows lie [`across`] its axis.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "[usize; 3]", into = "[usize; 3]")]
struct Run {
    row: usize,
    first: usize,
    /// The column after its last.
    end: usize,
}

impl Run {
    fn length(&self) -> usize {
        self.end - self.first
    }
}

impl From<[usize; 3]> for Run {
    fn from([row, first, end]: [usize; 3]) -> Self {
        Self { row, first, end }
    }
}

impl From<Run> for [usize; 3] {
    fn from(run: Run) -> Self {
        [run.row, run.first, run.end]
    }
}

impl Outline {
    pub fn of_cylinder(cylinder: &Cylinder, image: Size) -> Self {
        let (Cylinder { axis, ends, .. }, [u, v]) = (*cylinder, across(cylinder.axis));
        let run = |row: usize| {
            let mut at = [ends[0]; 3];
            at[v] = row;
            let span = cylinder.span(u, at);
            let (first, end) = (span.start, span.end.min(image.0[u]));
            (first < end).then_some(Run { row, first, end })
        };
        Self { axis, ends, runs: (0..image.0[v]).filter_map(run).collect(), kept: 1.0 }
    }

    /// The peak bytes of [`Outline::of_labels`], beside its reader.
    pub fn memory(image: Size) -> u64 {
        Projections::memory(image)
    }

    /// Along the axis that fits the rock best. `classes` are the outside and then the rock.
    pub fn of_labels(source: &Source, classes: &Classes) -> Result<Self> {
        let (image, lookup) = (source.size(), Lookup::new(source, classes));
        let (mut rock, mut ranks) =
            (Projections::new(source), vec![0; source.in_file_order(image.0)[0]]);
        source.scan(Region::whole(image), &mut |row| {
            lookup.apply(row, &mut ranks);
            rock.add(&ranks, |rank| rank == 1);
            Ok(())
        })?;
        let prisms = [Axis::Z, Axis::Y, Axis::X].map(|axis| Self::along(axis, image, &rock));
        let best = prisms.into_iter().max_by_key(|it| it.area() * (it.ends[1] - it.ends[0]));
        best.filter(|outline| outline.area() > 0).ok_or_else(|| {
            Error::input("the `outside` labels leave no plug in the image")
                .fix("list only what surrounds the rock; `micrite inspect` shows the labels")
        })
    }

    fn along(axis: Axis, image: Size, rock: &Projections) -> Self {
        let [u, v] = across(axis);
        let at = |i: usize, j: usize| {
            let mut at = [0; 3];
            (at[u], at[v]) = (i, j);
            at
        };
        let areas = rock.slices(axis);
        let mut sorted: Vec<_> = areas.iter().copied().filter(|&area| area > 0).collect();
        sorted.sort_unstable();
        let usual = sorted.get(sorted.len() / 2).copied().unwrap_or(0);
        let is_full = |&area: &usize| area as f64 >= FULL_SLICE * usual as f64;
        let first = areas.iter().position(is_full).unwrap_or(0);
        let end = areas.iter().rposition(is_full).map_or(0, |last| last + 1);
        let mut frame = Region::whole(image);
        (frame.origin[axis as usize], frame.size.0[axis as usize]) = (first, end - first);
        let is_rock = |i, j| rock.line(axis, at(i, j)) as f64 >= FULL_LINE * (end - first) as f64;
        let [kept, all] = [&areas[first..end], &areas].map(|it| it.iter().sum::<usize>() as f64);
        Self { kept: kept / all.max(1.0), ..Self::within(frame, axis, is_rock) }
    }

    /// The lines of `frame` along an axis that are chosen by their place [`across`] it.
    pub(super) fn within(
        frame: Region,
        axis: Axis,
        is_chosen: impl Fn(usize, usize) -> bool,
    ) -> Self {
        let span = |axis: usize| frame.origin[axis]..frame.origin[axis] + frame.size.0[axis];
        let ([columns, rows], mut runs) = (across(axis).map(span), Vec::<Run>::new());
        for row in rows {
            for column in columns.clone().filter(|&column| is_chosen(column, row)) {
                match runs.last_mut().filter(|run| run.row == row && run.end == column) {
                    Some(run) => run.end += 1,
                    None => runs.push(Run { row, first: column, end: column + 1 }),
                }
            }
        }
        let ends = span(axis as usize);
        Self { axis, ends: [ends.start, ends.end], runs, kept: 1.0 }
    }

    /// The voxels in its section.
    pub fn area(&self) -> usize {
        self.runs.iter().map(Run::length).sum()
    }

    /// The box between its ends that has these limits across the axis.
    fn between(&self, limits: [[usize; 2]; 2]) -> Region {
        let mut all = [self.ends; 3];
        across(self.axis).into_iter().zip(limits).for_each(|(axis, it)| all[axis] = it);
        Region { origin: all.map(|it| it[0]), size: Size(all.map(|it| it[1] - it[0])) }
    }

    /// The smallest box that holds it.
    pub fn bounds(&self) -> Region {
        let rows = self.runs.iter().map(|run| [[run.first, run.end], [run.row, run.row + 1]]);
        let wider = |a: [usize; 2], b: [usize; 2]| [a[0].min(b[0]), a[1].max(b[1])];
        self.between(rows.reduce(|a, b| [0, 1].map(|i| wider(a[i], b[i]))).unwrap_or_default())
    }

    /// The image without what lies before the rock's inlet and beyond its outlet and ends. The
    /// sides stay, so the network is the one that the image would have with solid around the plug.
    pub fn whole(&self, image: Size, flow: Axis) -> Region {
        let (mut whole, bounds) = (Region::whole(image), self.bounds());
        for axis in [self.axis as usize, flow as usize] {
            (whole.origin[axis], whole.size.0[axis]) = (bounds.origin[axis], bounds.size.0[axis]);
        }
        whole
    }

    /// The largest box that holds only rock.
    pub fn inscribed(&self) -> Region {
        let rows = self.runs.chunk_by(|a, b| a.row == b.row);
        let longest: Vec<_> =
            rows.filter_map(|row| row.iter().max_by_key(|run| run.length())).collect();
        let (mut largest, mut limits) = (0, [[0; 2]; 2]);
        for (i, &&Run { row: top, mut first, mut end }) in longest.iter().enumerate() {
            for (v, run) in (top..).zip(&longest[i..]).take_while(|(v, run)| run.row == *v) {
                (first, end) = (first.max(run.first), end.min(run.end));
                let area = end.saturating_sub(first) * (v + 1 - top);
                // Of boxes that are equally large, the one that starts furthest along is taken.
                let candidate = [[first, end], [top, v + 1]];
                if area > largest || (area == largest && candidate > limits) {
                    (largest, limits) = (area, candidate);
                }
            }
        }
        self.between(limits)
    }

    /// The voxels of rock in each of a box's slices across the flow.
    pub fn sections(&self, region: Region, flow: Axis) -> Vec<usize> {
        let [u, v] = across(self.axis);
        let clip = |axis: usize, [first, end]: [usize; 2]| {
            let local = |i: usize| i.saturating_sub(region.origin[axis]).min(region.size.0[axis]);
            local(first)..local(end)
        };
        let (flow, along) = (flow as usize, clip(self.axis as usize, self.ends));
        let (mut sections, mut area) = (vec![0; region.size.0[flow]], 0);
        for &Run { row, first, end } in &self.runs {
            let (line, row) = (clip(u, [first, end]), clip(v, [row, row + 1]));
            area += line.len() * row.len();
            let (slices, each) = match flow {
                _ if flow == u => (line, row.len()),
                _ if flow == v => (row, line.len()),
                _ => continue,
            };
            sections[slices].iter_mut().for_each(|section| *section += each * along.len());
        }
        if flow == self.axis as usize {
            sections[along].fill(area);
        }
        sections
    }

    /// The voxels of a box that lie within it.
    pub fn shared(&self, region: Region) -> usize {
        self.sections(region, self.axis).iter().sum()
    }

    /// Whether its section lies within that of a cylinder along the same axis.
    pub fn lies_within(&self, cylinder: &Cylinder) -> bool {
        let [u, v] = across(self.axis);
        self.runs.iter().all(|run| {
            let mut at = [cylinder.ends[0]; 3];
            at[v] = run.row;
            let span = cylinder.span(u, at);
            span.start <= run.first && run.end <= span.end
        })
    }

    /// Whether a box holds only rock.
    pub fn holds(&self, region: Region) -> bool {
        self.shared(region) == region.size.voxels()
    }
}
