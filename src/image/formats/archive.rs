//! Lists the files of a tar or zip archive, and finds the image among them.

use super::agreement::agreed;
use super::bytes::{Content, Member, Packing, Reader, Zipped, first_bytes};
use super::context::{Context, tidy};
use super::stream::Confirm;
use super::{Header, Store, choice, damaged, extension, folder, format::Format, is_litter, npy};
use super::{blocks, raw, unreadable};
use crate::image::{Layout, limits};
use crate::{Error, Result};
use std::collections::BTreeMap;
use std::io::BufReader;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use zip::CompressionMethod;

pub(super) fn open(
    archive: &Content,
    format: Format,
    layout: &Layout,
    context: Context,
) -> Result<Header> {
    let (name, header) = match format {
        Format::Zip => ("zip", open_among(&list_zip(archive)?, layout, context)?),
        _ => match first_as_raw(archive, layout, context)? {
            Some(header) => ("tar", header),
            None => ("tar", open_among(&list_tar(archive, usize::MAX)?, layout, context)?),
        },
    };
    Ok(Header { format: format!("{} in {name}", header.format), ..header })
}

/// Listing a compressed tar archive takes a pass through all of it. That is put off until the
/// voxels are read if its first file is the raw one that the case describes.
fn first_as_raw(archive: &Content, layout: &Layout, context: Context) -> Result<Option<Header>> {
    if archive.is_direct() || layout.dataset.is_some() {
        return Ok(None);
    }
    let Some(first) = list_tar(archive, 1)?.pop() else { return Ok(None) };
    let mut header =
        Format::of(&first)?.is_none().then(|| raw::open(&first, layout).ok()).flatten();
    if let Some(Header { store: Store::Stream(stream), .. }) = &mut header {
        let (archive, layout, context) =
            (archive.clone(), layout.clone(), Context::on_disk(context.opener));
        let check = move |header: &_, rest: &_| confirm(header, &archive, &layout, context, rest);
        stream.unconfirmed = Some(Confirm(Arc::new(check)));
    }
    Ok(header)
}

/// Checks that the files in the `rest` of the archive change nothing about `header`.
fn confirm(
    header: &Header,
    archive: &Content,
    layout: &Layout,
    context: Context,
    rest: &Reader,
) -> Result<()> {
    // An archive ends with zeros, and each file is padded to a block of 512 bytes.
    if first_bytes(rest.clone(), 1024)?.iter().all(|&byte| byte == 0) {
        return Ok(());
    }
    let found = open_among(&list_tar(archive, usize::MAX)?, layout, context)?;
    if found.coding == header.coding
        && found.start_in(header.contents()[0]) == header.start_in(header.contents()[0])
    {
        return Ok(());
    }
    Err(Error::input("another file in the archive describes the voxels otherwise than the case")
        .fix("leave out `size`, `type`, `endian` and `offset`, or name the file as `dataset`"))
}

/// The first `limit` files.
fn list_tar(archive: &Content, limit: usize) -> Result<Vec<Content>> {
    let (mut tar, mut members) = (tar::Archive::new(archive.open()?), Vec::new());
    for entry in tar.entries_with_seek().map_err(unreadable)? {
        let entry = entry.map_err(unreadable)?;
        let (name, kind) = (tidy(&entry.path().map_err(unreadable)?), entry.header().entry_type());
        let sparse_as_posix = name.to_string_lossy().contains("GNUSparseFile.");
        if kind.is_gnu_sparse() || sparse_as_posix || kind.is_hard_link() {
            return Err(unpack(format!("{} is stored sparse or as a link", name.display())));
        }
        if kind.is_file() && !is_litter(&name) {
            let (start, length, first) =
                (entry.raw_file_position(), entry.size(), members.is_empty());
            members.push(archive.member(name, Member { start, length, zipped: None, first })?);
        }
        if members.len() > limits::EDGE {
            return Err(unpack(format!("it holds over {} files", limits::EDGE)));
        } else if members.len() == limit {
            break;
        }
    }
    Ok(members)
}

fn list_zip(archive: &Content) -> Result<Vec<Content>> {
    let reader = BufReader::with_capacity(512, archive.open()?);
    let (mut zip, mut members) = (zip::ZipArchive::new(reader).map_err(damaged)?, Vec::new());
    for index in 0..zip.len() {
        let entry = zip.by_index_raw(index).map_err(damaged)?;
        let name = tidy(Path::new(&String::from_utf8_lossy(entry.name_raw()).replace('\\', "/")));
        if !entry.is_file() || is_litter(&name) {
            continue;
        }
        let packing = match entry.compression() {
            _ if entry.encrypted() => return Err(unpack("it needs a password".into())),
            CompressionMethod::STORE => Packing::Bare,
            CompressionMethod::DEFLATE => Packing::Deflate,
            CompressionMethod::BZIP2 => Packing::Bzip2,
            CompressionMethod::ZSTD => Packing::Zstd,
            CompressionMethod::XZ => Packing::Xz,
            other => return Err(unpack(format!("its compression is {other}"))),
        };
        let zipped = Zipped { packing, packed_length: entry.compressed_size(), crc: entry.crc32() };
        let start = entry.data_start().ok_or_else(|| damaged("a file has no start"))?;
        let member =
            Member { start, length: entry.size(), zipped: Some(zipped), first: members.is_empty() };
        members.push(archive.member(name, member)?);
    }
    Ok(members)
}

fn unpack(cause: String) -> Error {
    Error::input(format!("cannot read the archive: {cause}"))
        .fix("unpack it, and name the image or the folder of slices")
}

/// What in an archive could be the image.
enum Candidate<'a> {
    File(&'a Content),
    /// The pictures of one folder.
    Slices(&'a Path, Vec<Content>),
    /// The netCDF blocks of one folder.
    Blocks(&'a Path, Vec<Content>),
}

impl Candidate<'_> {
    /// NumPy names each array of an `.npz` file without its extension.
    fn name(&self) -> PathBuf {
        match self {
            Self::File(file) if extension(&file.name) == "npy" => file.name.with_extension(""),
            Self::File(file) => file.name.clone(),
            Self::Slices(folder, _) | Self::Blocks(folder, _) if folder.as_os_str().is_empty() => {
                ".".into()
            }
            Self::Slices(folder, _) | Self::Blocks(folder, _) => folder.into(),
        }
    }
}

fn open_among(members: &[Content], layout: &Layout, context: Context) -> Result<Header> {
    let context = Context { members, ..context };
    let mut found = candidates(members, context);
    // What is left of the dataset's name after that of a file is for that file to find.
    let wanted = layout.dataset.as_deref().map(|name| tidy(Path::new(name)));
    let rest = |name: &Path| {
        let rest = wanted.as_ref()?.strip_prefix(name).ok()?.to_string_lossy();
        Some((!rest.is_empty()).then(|| rest.into_owned()))
    };
    let named = found.iter().position(|candidate| Some(tidy(&candidate.name())) == wanted);
    let (chosen, dataset) = if let Some(index) = named {
        (found.swap_remove(index), None)
    } else if let Some((file, rest)) =
        members.iter().find_map(|file| Some((file, rest(&file.name)?)))
    {
        (Candidate::File(file), rest)
    } else if let [Candidate::File(file)] = found[..]
        && (wanted.is_none() || extension(&file.name) != "npy")
    {
        (Candidate::File(file), layout.dataset.clone())
    } else if found.len() == 1 && wanted.is_none() {
        (found.remove(0), None)
    } else {
        let listed = found.iter().map(|candidate| format!("`{}`", candidate.name().display()));
        return Err(choice::undecided(listed.collect(), layout));
    };
    let layout = Layout { dataset, ..layout.clone() };
    match chosen {
        Candidate::File(file) => {
            context.open(file, &layout).map_err(|error| error.about(file.name.display()))
        }
        Candidate::Slices(_, pictures) => agreed(folder::series(pictures)?, &layout),
        Candidate::Blocks(_, files) => agreed(blocks::stack(&files, &layout, context)?, &layout),
    }
}

/// Leaves out notes, previews, the data files of headers, and arrays that are no volumes.
fn candidates<'a>(members: &'a [Content], context: Context) -> Vec<Candidate<'a>> {
    let is_header = |file: &&Content| ["mhd", "nhdr"].contains(&&*extension(&file.name));
    let data_of = |header| {
        Some(context.beyond().open(header, &Layout::default()).ok()?.contents()[0].name.clone())
    };
    let headers: Vec<_> = members.iter().filter(is_header).collect();
    let data: Vec<_> = headers.iter().filter_map(|header| data_of(header)).collect();
    // Where a header cannot be read, its fault is what the user needs to hear.
    let is_data = |file: &Content| match data.len() == headers.len() {
        true => data.iter().any(|name| *name == file.name || *name == file.name.with_extension("")),
        false => Format::of_name(&file.name).is_none(),
    };
    let (mut found, mut doubtful, mut folders) =
        (Vec::new(), Vec::new(), BTreeMap::<_, Vec<_>>::new());
    let mut scans = BTreeMap::<_, Vec<_>>::new();
    for file in members.iter().filter(|file| !is_data(file)) {
        let folder = file.name.parent().unwrap_or(Path::new(""));
        match Format::of_name(&file.name) {
            _ if blocks::is_numbered(&file.name) => {
                scans.entry(folder).or_default().push(file.clone());
            }
            Some(Format::Npy) if members.len() > 1 && !npy::is_volume(file) => {}
            Some(kind) if kind.is_picture() => folders.entry(folder).or_default().push(file),
            _ if is_note(&file.name) => doubtful.push(file),
            _ => found.push(Candidate::File(file)),
        }
    }
    found.extend(scans.into_iter().map(|(folder, files)| Candidate::Blocks(folder, files)));
    for (folder, pictures) in folders {
        if folder::is_series(&pictures) {
            found.push(Candidate::Slices(folder, pictures.into_iter().cloned().collect()));
            continue;
        }
        for file in pictures {
            match Format::of_name(&file.name) {
                Some(Format::Tiff) => found.push(Candidate::File(file)),
                _ => doubtful.push(file),
            }
        }
    }
    if found.is_empty() && doubtful.len() > 1 {
        doubtful.retain(|file| Format::of(file).is_ok_and(|kind| kind == Some(Format::Text)));
    }
    if found.is_empty() { doubtful.into_iter().map(Candidate::File).collect() } else { found }
}

/// Whether a name is that of something for people to read.
fn is_note(name: &Path) -> bool {
    const NOTES: &str = "txt csv md rst pdf html log json xml yaml yml toml ini info doc docx xls \
        xlsx jpg jpeg gif svg py ipynb m sh md5 sha256";
    let stem = name.file_stem().unwrap_or_default().to_string_lossy().to_lowercase();
    ["readme", "license", "licence", "copying", "citation"].contains(&&*stem)
        || NOTES.split(' ').any(|note| note == extension(name))
}
