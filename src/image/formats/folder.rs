//! Numbered TIFF, PNG or BMP slices, in a folder or an archive.

use super::bytes::{Content, Reader, first_bytes};
use super::{Header, Rows, Store, convertible, extension, format::Format, is_litter, unsupported};
use super::{blocks, choice, context::Context};
use super::{bmp::Bmp, png::Png, slice::Slice, tiff::Tiff};
use crate::error::IoContext;
use crate::image::{Layout, Region, limits};
use crate::{Error, Result};
use std::collections::BTreeMap;
use std::fs::DirEntry;
use std::path::{Path, PathBuf};

pub(super) fn open(folder: &Path, layout: &Layout, context: Context) -> Result<Header> {
    let paths = list(folder)?;
    let files = |chosen: fn(&Path) -> bool| {
        let file = |path| Content::file(path).map_err(|error| error.about(name(path)));
        paths.iter().map(|path| &**path).filter(|path| chosen(path)).map(file).collect()
    };
    let pictures: Result<Vec<_>> =
        files(|path| Format::of_name(path).is_some_and(Format::is_picture));
    let pictures = pictures?;
    let is_series = is_series(&Vec::from_iter(&pictures));
    if !is_series && paths.iter().any(|path| blocks::is_block(path)) {
        return blocks::stack(&files(blocks::is_block)?, layout, context);
    }
    let has = |names: &[&str]| names.iter().any(|name| folder.join(name).exists());
    if pictures.is_empty() && has(&[".zarray", ".zgroup", "zarr.json"]) {
        return Err(convertible("the Zarr format", "zarr.open(FOLDER)[:]"));
    } else if pictures.is_empty() && paths.iter().any(|path| extension(path) == "dcm") {
        return Err(convertible("the DICOM format", "imageio.volread(FOLDER, \"DICOM\")"));
    }
    choice::sole(series(pictures)?, layout)
}

/// The files of a folder, without litter.
fn list(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = folder.read_dir().and_then(Iterator::collect::<std::io::Result<Vec<_>>>);
    let mut paths: Vec<_> = entries.reading(folder)?.iter().map(DirEntry::path).collect();
    paths.retain(|path| !is_litter(path));
    paths.sort();
    Ok(paths)
}

/// How many files in the folder of `picture` are named as it is, but for their numbers.
pub(super) fn numbered_like(picture: &Path) -> usize {
    let pattern = |path: &Path| (Numbering::of(path).pattern, extension(path));
    let absolute = std::path::absolute(picture).unwrap_or_default();
    let beside = absolute.parent().and_then(|folder| list(folder).ok()).unwrap_or_default();
    beside.iter().filter(|other| pattern(other) == pattern(picture)).count()
}

/// Whether pictures are slices, as opposed to stacks or previews. [`series`] checks the rest.
pub(super) fn is_series(pictures: &[&Content]) -> bool {
    let mut patterns: Vec<_> =
        pictures.iter().map(|file| (Numbering::of(&file.name).pattern, file)).collect();
    patterns.sort_by(|(a, _), (b, _)| a.cmp(b));
    let first_of_alike = patterns.windows(2).find_map(|pair| match pair {
        [(pattern, file), (next, _)] if pattern == next && pattern.contains('/') => Some(*file),
        _ => None,
    });
    let is_stack = |file| super::tiff::open(file).is_ok_and(|header| header.size.0[2] > 1);
    first_of_alike.is_some_and(|file| !is_stack(file))
}

/// Stacks the pictures of one folder in the order of their numbers.
pub(super) fn series(pictures: Vec<Content>) -> Result<Header> {
    let mut series = BTreeMap::<_, Vec<_>>::new();
    for file in pictures {
        let Numbering { pattern, numbers } = Numbering::of(&file.name);
        series.entry(pattern).or_default().push(Numbered { numbers, file });
    }
    let mut series: Vec<_> = series.into_values().collect();
    series.sort_by_key(Vec::len);
    let Some(mut slices) = series.pop() else {
        return Err(Error::input(
            "the folder holds no TIFF, PNG or BMP slices, and no netCDF blocks",
        )
        .fix("name the folder that holds the slices themselves, or an image file"));
    };
    slices.sort_by(|a, b| (&a.numbers, &a.file.name).cmp(&(&b.numbers, &b.file.name)));
    // A picture in another format and without a number is a preview. Any other could be a slice.
    let first = &slices[0].file.name;
    let is_preview =
        |numbers: &[_], path| numbers.is_empty() && Format::of_name(path) != Format::of_name(first);
    if let Some(Numbered { file: odd, .. }) =
        series.iter().flatten().find(|it| !is_preview(&it.numbers, &it.file.name))
    {
        return Err(Error::input(format!("{} is not named like {}", name(&odd.name), name(first)))
            .fix("keep one series of numbered slices in the folder, and move other pictures out"));
    }
    check_numbers(&slices)?;
    stack(slices.into_iter().map(|slice| slice.file).collect())
}

/// A picture, and the numbers in its name.
struct Numbered {
    numbers: Vec<u128>,
    file: Content,
}

/// A file's name without its extension, parted into its numbers and the rest.
struct Numbering {
    /// With `/` for each number.
    pattern: String,
    numbers: Vec<u128>,
}

impl Numbering {
    fn of(path: &Path) -> Self {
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
        Self { pattern, numbers }
    }
}

/// Checks that one number counts the sorted slices, in steps of one.
fn check_numbers(slices: &[Numbered]) -> Result<()> {
    let (first, last) = (&slices[0].numbers, &slices[slices.len() - 1].numbers);
    let counter = first.iter().zip(last).rposition(|(a, b)| a != b);
    for (before, after) in slices.iter().zip(&slices[1..]) {
        let mut due = before.numbers.clone();
        if let Some(i) = counter {
            due[i] = due[i].saturating_add(1);
        }
        let fault = match &after.numbers {
            next if *next == before.numbers => "two slices have the same number",
            next if *next != due => "there is a gap in the numbering of the slices",
            _ => continue,
        };
        return Err(Error::input(format!(
            "{fault}: {} is followed by {}",
            name(&before.file.name),
            name(&after.file.name)
        ))
        .fix("the folder must hold every slice once, numbered in steps of one"));
    }
    Ok(())
}

/// Stacks `files`, of which there is at least one, once all their headers are found to agree.
pub(super) fn stack(files: Vec<Content>) -> Result<Header> {
    let archive = OpenArchive::of(&files)?;
    // A compressed archive is read fastest in its own order.
    let mut order: Vec<_> = (0..files.len()).collect();
    order.sort_by_key(|&z| files[z].place());
    let mut headers = BTreeMap::new();
    for z in order {
        headers.insert(z, archive.read(&files[z], |file| Ok(file.slice().clone()))?);
    }
    let mut first = headers[&0].clone();
    for (z, next) in headers {
        first.admit(next).map_err(|error| error.about(name(&files[z].name)))?;
    }
    let size = first.size(files.len());
    limits::check_size(size)?;
    let format = match Format::of_name(&files[0].name) {
        Some(Format::Png) => "PNG slices",
        Some(Format::Bmp) => "BMP slices",
        _ => "TIFF slices",
    };
    let header = Header::new(format, size, first.coding, Store::Slices(files));
    Ok(Header { spacing: first.spacing, ..header })
}

pub(super) fn scan(of: &Header, files: &[Content], region: Region, rows: Rows) -> Result<()> {
    let archive = OpenArchive::of(files)?;
    files[region.origin[2]..][..region.size.0[2]].iter().try_for_each(|file| {
        archive.read(file, |file| {
            file.slice().confirm(of.size, of.coding)?;
            file.scan(region, rows)
        })
    })?;
    archive.0.iter().try_for_each(Reader::finish)
}

/// The archive that holds the slices, which stays open between them. `None` for a folder.
struct OpenArchive(Option<Reader>);

impl OpenArchive {
    fn of(files: &[Content]) -> Result<Self> {
        (files[0].depth() > 0).then(|| files[0].outer().open()).transpose().map(Self)
    }

    fn read<T>(&self, file: &Content, with: impl FnOnce(SliceFile) -> Result<T>) -> Result<T> {
        let open = || {
            let reader =
                self.0.as_ref().map_or_else(|| file.open(), |all| Ok(file.open_in(all)))?;
            if file.is_direct() {
                return SliceFile::open(file, reader, file.room);
            }
            // In memory, a slice can be read in any order, and its checksum has been seen.
            let limit = 8 * limits::SLICE as u64;
            let bytes = first_bytes(reader, limit)?;
            match bytes.len() as u64 {
                length if length < limit => SliceFile::open(file, Reader::memory(bytes), length),
                _ => Err(unsupported("so large a slice within an archive")),
            }
        };
        open().and_then(with).map_err(|error| error.about(name(&file.name)))
    }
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
    fn open(file: &Content, reader: Reader, length: u64) -> Result<Self> {
        let start = first_bytes(reader.clone(), 16)?;
        Ok(match Format::of_start(&start).or(Format::of_name(&file.name)) {
            Some(Format::Png) => Self::Png(Box::new(Png::open(reader, length)?)),
            Some(Format::Bmp) => Self::Bmp(Bmp::open(reader, length)?),
            _ => Self::Tiff(Box::new(Tiff::open_slice(reader, length)?)),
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
