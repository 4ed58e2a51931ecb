//! A folder of numbered TIFF, PNG or BMP slices.

use super::{Header, Kind, Rows, Store, is_litter};
use super::{bmp::Bmp, png::Png, slice::Slice, tiff::Tiff};
use crate::error::IoContext;
use crate::image::{Region, limits};
use crate::{Error, Result};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

pub(super) fn open(folder: &Path) -> Result<Header> {
    let mut series = BTreeMap::<_, Vec<_>>::new();
    for entry in folder.read_dir().reading(folder)? {
        let path = entry.reading(folder)?.path();
        if !is_litter(&path)
            && matches!(Kind::of_name(&path), Some(Kind::Tiff | Kind::Png | Kind::Bmp))
        {
            let (pattern, numbers) = parse_name(&path);
            series.entry(pattern).or_default().push((numbers, path));
        }
    }
    let mut series: Vec<_> = series.into_values().collect();
    series.sort_by_key(Vec::len);
    let Some(mut slices) = series.pop() else {
        return Err(Error::input("the folder holds no TIFF, PNG or BMP slices")
            .fix("name the folder that holds the slices themselves, or an image file"));
    };
    slices.sort();
    // A picture in another format and without a number is a preview. Any other could be a slice.
    let first = &slices[0].1;
    let is_preview =
        |numbers: &[_], path| numbers.is_empty() && Kind::of_name(path) != Kind::of_name(first);
    if let Some((_, odd)) =
        series.iter().flatten().find(|(numbers, path)| !is_preview(numbers, path))
    {
        return Err(Error::input(format!("{} is not named like {}", name(odd), name(first)))
            .fix("keep one series of numbered slices in the folder, and move other pictures out"));
    }
    check_numbers(&slices)?;
    stack(slices.into_iter().map(|(_, path)| path).collect())
}

/// A name without its extension and with `/` for each number, and those numbers.
fn parse_name(path: &Path) -> (String, Vec<u128>) {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy().to_lowercase();
    let (mut pattern, mut numbers) = (String::new(), Vec::<u128>::new());
    for c in stem.chars() {
        match (c.to_digit(10), numbers.last_mut()) {
            (Some(digit), Some(number)) if pattern.ends_with('/') => {
                *number = number.saturating_mul(10).saturating_add(digit.into());
            }
            (Some(digit), _) => {
                pattern.push('/');
                numbers.push(digit.into());
            }
            (None, _) => pattern.push(c),
        }
    }
    (pattern, numbers)
}

/// Checks that one number counts the sorted slices, in steps of one.
fn check_numbers(slices: &[(Vec<u128>, PathBuf)]) -> Result<()> {
    let (first, last) = (&slices[0].0, &slices[slices.len() - 1].0);
    let counter = first.iter().zip(last).rposition(|(a, b)| a != b);
    for ((numbers, before), (next, after)) in slices.iter().zip(&slices[1..]) {
        let mut due = numbers.clone();
        counter.into_iter().for_each(|i| due[i] = due[i].saturating_add(1));
        let fault = match next {
            _ if next == numbers => "two slices have the same number",
            _ if *next != due => "there is a gap in the numbering of the slices",
            _ => continue,
        };
        return Err(Error::input(format!(
            "{fault}: {} is followed by {}",
            name(before),
            name(after)
        ))
        .fix("the folder must hold every slice once, numbered in steps of one"));
    }
    Ok(())
}

/// Stacks `files`, of which there is at least one, once all their headers are found to agree.
pub(super) fn stack(files: Vec<PathBuf>) -> Result<Header> {
    let header = |path| SliceFile::open(path).map(|file| file.slice().clone());
    let mut first = header(&files[0]).map_err(|error| error.about(name(&files[0])))?;
    for path in &files[1..] {
        header(path).and_then(|next| first.admit(next)).map_err(|error| error.about(name(path)))?;
    }
    let size = first.size(files.len());
    limits::check_size(size)?;
    let format = match Kind::of_name(&files[0]) {
        Some(Kind::Png) => "PNG slices",
        Some(Kind::Bmp) => "BMP slices",
        _ => "TIFF slices",
    };
    let Slice { coding, spacing, .. } = first;
    Ok(Header { format, size, coding, spacing, z_first: false, files, store: Store::Folder })
}

pub(super) fn scan(of: &Header, region: Region, rows: Rows) -> Result<()> {
    of.files[region.origin[2]..][..region.size.0[2]].iter().try_for_each(|path| {
        let read = SliceFile::open(path).and_then(|file| {
            file.slice().confirm(of.size, of.coding)?;
            file.scan(region, rows)
        });
        read.map_err(|error| error.about(name(path)))
    })
}

fn name(path: &Path) -> impl std::fmt::Display {
    path.file_name().unwrap_or_default().display()
}

enum SliceFile {
    Tiff(Box<Tiff>),
    Png(Box<Png>),
    Bmp(Bmp),
}

impl SliceFile {
    fn open(path: &Path) -> Result<Self> {
        Ok(match Kind::of(path)? {
            Some(Kind::Png) => Self::Png(Box::new(Png::open(path)?)),
            Some(Kind::Bmp) => Self::Bmp(Bmp::open(path)?),
            _ => Self::Tiff(Box::new(Tiff::open_slice(path)?)),
        })
    }

    fn slice(&self) -> &Slice {
        match self {
            Self::Tiff(tiff) => tiff.slice(),
            Self::Png(png) => &png.slice,
            Self::Bmp(bmp) => &bmp.slice,
        }
    }

    fn scan(self, region: Region, rows: Rows) -> Result<()> {
        match self {
            Self::Tiff(mut tiff) => tiff.scan(region, rows),
            Self::Png(png) => png.scan(region, rows),
            Self::Bmp(bmp) => bmp.scan(region, rows),
        }
    }
}
