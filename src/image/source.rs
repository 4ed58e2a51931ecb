//! An image on disk, known by its header, whose voxels can be read row by row.

use super::classes::{Classes, Scale};
use super::formats::{self, Caveat, Header, Rows, Store};
use super::histogram::{Histogram, Level, Tally};
use super::{Layout, Region, Sample, Size, Voxel, sample::Coding};
use crate::units::Axis;
use crate::{Error, Result};
use std::path::{Path, PathBuf};

/// An image file, an archive or a folder of slices.
#[derive(Clone, Debug)]
pub(crate) struct Source {
    path: PathBuf,
    files: Vec<PathBuf>,
    header: Header,
}

impl Source {
    /// Reads the headers, and checks them against `layout` and the length of the file.
    pub fn open(path: &Path, layout: &Layout) -> Result<Self> {
        let header = formats::open(path, layout).map_err(|error| error.about(path.display()))?;
        Ok(Self { path: path.into(), files: header.files(), header })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn format(&self) -> &str {
        &self.header.format
    }

    pub fn size(&self) -> Size {
        self.header.size
    }

    pub fn sample(&self) -> Sample {
        self.header.coding.sample
    }

    /// Whether the file calls its 0 and 1 false and true.
    pub fn is_boolean(&self) -> bool {
        self.header.boolean
    }

    /// Which index of an array is x, and why.
    pub fn axes(&self) -> Option<&str> {
        self.header.axes.as_deref()
    }

    pub fn caveat(&self) -> Option<Caveat> {
        self.header.caveat
    }

    /// The voxel's edges as the header gives them, equal or not, for showing.
    pub fn spacing(&self) -> Option<String> {
        self.header.spacing.as_ref().map(ToString::to_string)
    }

    /// The voxel as the case has `given` it, if the header allows that, or else as the header
    /// states it with a unit.
    pub fn voxel(&self, given: Option<Voxel>) -> Result<Option<Voxel>> {
        Voxel::settle(self.header.spacing.as_ref(), given, self.size())
    }

    /// The files that hold voxels, in order.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// Everything but the content of [`Source::files`] that decides the voxels.
    pub fn decoding(&self) -> String {
        let Header { size, coding, store, z_first, .. } = &self.header;
        let order = if *z_first { ", z fastest" } else { "" };
        // This text is part of cache keys, in which numbers in text have always had that name.
        let is_text = matches!(store, Store::Stream(stream) if stream.is_text());
        let sample = if is_text { Sample::I32 } else { coding.sample };
        format!("{size} {sample}, {}-endian, {store}{order}", coding.endian)
    }

    /// The number of voxels of each value.
    pub fn histogram(&self) -> Result<Histogram> {
        let mut tally = Tally::new(self.coding());
        self.scan(Region::whole(self.size()), &mut |row| {
            tally.add(row);
            Ok(())
        })?;
        let mut histogram = tally.finish();
        if self.is_boolean() {
            let all = histogram.voxels();
            histogram.counts.retain(|level| level.value == 0.0);
            let true_voxels = all - histogram.voxels();
            histogram
                .counts
                .extend((true_voxels > 0).then_some(Level { value: 1.0, voxels: true_voxels }));
        }
        Ok(histogram)
    }

    /// The label of every value. Ranges end at the image's own precision, so that a voxel that
    /// shows as 0.3 lies within `max: 0.3`.
    pub fn scale(&self, classes: &Classes) -> Scale {
        classes.scale(|end| if self.sample() == Sample::F32 { (end as f32).into() } else { end })
    }

    /// Refuses a region that is empty or reaches outside the image.
    pub fn check_region(&self, region: Region) -> Result<()> {
        let (Region { origin, size }, image) = (region, self.size());
        let fault = match size.voxels() {
            0 => "is empty".into(),
            _ if region.fits(image) => return Ok(()),
            _ => format!("reaches outside the image of {image} voxels"),
        };
        Err(Error::input(format!("the subvolume of {size} voxels at {origin:?} {fault}"))
            .about(self.path.display())
            .fix("origins count from 0, and origin plus size must not pass the image's size"))
    }

    /// Whether a wrong size would still be read, as other voxels.
    pub(super) fn size_may_mislead(&self) -> bool {
        matches!(self.header.store, Store::Stream(_)) && !self.header.z_first
    }

    /// Whether a slice can be scanned at no more than its own cost.
    pub(super) fn has_direct_slices(&self) -> bool {
        self.header.has_direct_slices()
    }

    pub(super) fn coding(&self) -> Coding {
        self.header.coding
    }

    /// Puts x, y and z in the order of the file, fastest first. Its own inverse.
    pub(super) fn in_file_order<T>(&self, xyz: [T; 3]) -> [T; 3] {
        if self.header.z_first { Axis::Z.swap(xyz) } else { xyz }
    }

    /// Hands over the bytes of each row of `region`, which must fit, in the order of the file.
    pub(super) fn scan(&self, region: Region, rows: Rows) -> Result<()> {
        let image = Size(self.in_file_order(self.size().0));
        let scanned = self.header.scan(image, self.region_in_file(region), rows);
        scanned.map_err(|error| error.about(self.path.display()))
    }

    /// The peak bytes of [`Source::scan`].
    pub fn scan_memory(&self, region: Region) -> u64 {
        self.header.scan_memory(self.region_in_file(region))
    }

    fn region_in_file(&self, region: Region) -> Region {
        Region {
            origin: self.in_file_order(region.origin),
            size: Size(self.in_file_order(region.size.0)),
        }
    }
}
