//! MetaImage headers, as ITK writes them and in pnextract's dialect.

use super::lines::{Fields, Lines, is_file_list};
use super::stream::{Packing, Stream};
use super::{Header, Spacing, damaged, open_by_content, open_file, raw::GZIP, unsupported};
use crate::image::{Endian, Layout, Sample, sample::Coding};
use crate::{Error, Result};
use std::{os::unix::fs::FileExt, path::Path};

/// Keys that may stand anywhere. ITK's other keys precede `ElementDataFile`.
const KEYS: &str = "objecttype ndims dimsize elementtype elementspacing elementsize offset headersize \
    elementdatafile elementnumberofchannels binarydata binarydatabyteordermsb elementbyteordermsb \
    compresseddata compresseddatasize unit defaultimageformat outputformat";

/// How the names of pnextract's image commands begin.
const COMMANDS: &str = "crop resample reslice rescale threshold replace direction redirect flip pore \
    fill select grow shrink keep median mode facemedian pointmedian delense mask circle shape paint \
    mapfrom operation";

pub(super) fn open(path: &Path, layout: &Layout) -> Result<Header> {
    let (fields, header_end) = read_fields(path)?;
    let flag = |key| fields.get(key).map(|value| value.starts_with(['T', 't', '1']));
    if fields.get("ElementNumberOfChannels").is_some_and(|channels| channels != "1") {
        return Err(unsupported("more than one channel"));
    }
    if flag("BinaryData") == Some(false) {
        return Err(unsupported("`BinaryData = False`"));
    }
    let name = fields.require("ElementDataFile")?;
    if is_file_list(name) {
        return Err(Error::input("a list of data files is not supported")
            .fix("join them into one raw file, or name the folder if they are TIFF, PNG or BMP"));
    }
    let local = name.eq_ignore_ascii_case("local");
    let data = if local { path.into() } else { path.parent().unwrap_or(path).join(name) };
    let big = flag("BinaryDataByteOrderMSB").or(flag("ElementByteOrderMSB"));
    let stated = Layout {
        size: fields.get("DimSize").map(|_| fields.size("DimSize")).transpose()?.or(layout.size),
        sample: fields.get("ElementType").map(sample).transpose()?.or(layout.sample),
        endian: big.map(|big| if big { Endian::Big } else { Endian::Little }).or(layout.endian),
        offset: None,
    };
    let edges = fields.numbers::<f64, 3>("ElementSpacing")?;
    let edges = edges.map_or_else(|| fields.numbers("ElementSize"), |edges| Ok(Some(edges)))?;
    let skip = fields.numbers::<i64, 1>("HeaderSize")?.map_or(0, |[bytes]| bytes);
    let compressed = flag("CompressedData") == Some(true);

    let in_data = |error: Error| if local { error } else { error.about(data.display()) };
    let (file, end) = open_file(&data).map_err(in_data)?;
    // The format's default byte order is little-endian; a TIFF file knows its own.
    let endian = stated.endian.or(Some(Endian::Little));
    let header = if !local && !compressed && skip == 0 {
        let endian = endian.filter(|_| super::Kind::of_name(&data).is_none());
        open_by_content(&data, &Layout { endian, ..stated })
    } else {
        let size = fields.size("DimSize")?;
        let coding = Coding::new(sample(fields.require("ElementType")?)?, endian)?;
        let first = if local { header_end } else { 0 };
        let start = match skip {
            0.. => first.max(skip as u64),
            // A negative size means that the voxels end the file.
            _ if compressed => first,
            _ => first.max(end.saturating_sub(coding.length(size))),
        };
        let mut magic = [0; 3];
        let packing = match compressed {
            true => {
                file.read_exact_at(&mut magic, start).map_err(damaged).map_err(in_data)?;
                if magic == GZIP { Packing::Gzip } else { Packing::Zlib }
            }
            false => Packing::Bare,
        };
        Stream { start, packing, skip: 0 }.header("", &data, size, coding, None)
    };
    let header = header.map_err(in_data)?;
    // pnextract's `Unit` scales lengths in ways that vary between versions, so it names no unit.
    let spacing = edges.and_then(|edges| Spacing::new(&edges, &[])).or(header.spacing);
    Ok(Header { format: "MetaImage", spacing, ..header })
}

/// The fields, and where the header ends.
fn read_fields(path: &Path) -> Result<(Fields, u64)> {
    let (mut lines, mut fields, mut in_prose) = (Lines::open(path)?, Fields::default(), false);
    while let Some(line) = lines.next()? {
        // pnextract's template explains itself between triple quotes, yet obeys commands there.
        let prose = in_prose;
        in_prose ^= line.matches("'''").count() % 2 == 1;
        if line.starts_with(['#', '\'', '%'])
            || line.starts_with("//")
            || !line.contains(char::is_alphabetic)
        {
            continue;
        }
        let (key, rest) =
            line.split_once(|c: char| c == '=' || c.is_whitespace()).unwrap_or((&line, ""));
        let key = key.to_lowercase();
        let known = KEYS.split(' ').any(|known| known == key);
        let command =
            key.ends_with("_range") || COMMANDS.split(' ').any(|command| key.starts_with(command));
        let metadata = line.contains('=') && fields.get("ElementDataFile").is_none();
        if command || !(known || metadata || prose) {
            let (number, line) = (lines.number, line.chars().take(60).collect::<String>());
            return Err(Error::input(format!(
                "line {number}: `{line}` is taken for an image command, and those are not applied"
            ))
            .fix("put `#` before it, and say the same in the case: `subvolumes` crop, `axis` turns and `labels` assigns values"));
        }
        if known && !prose {
            let value = rest.trim_start().trim_start_matches('=').trim_start();
            // A file's name may itself look as if it ended in a comment.
            let is_file = key == "elementdatafile" && path.with_file_name(value).is_file();
            let comment =
                ["#", "//", " %", "\t%", " '", "\t'"].iter().filter_map(|c| value.find(c)).min();
            fields.insert(&key, &value[..comment.filter(|_| !is_file).unwrap_or(value.len())])?;
        }
        if fields.get("ElementDataFile").is_some_and(|name| name.eq_ignore_ascii_case("local")) {
            break;
        }
    }
    Ok((fields, lines.position))
}

fn sample(name: &str) -> Result<Sample> {
    Ok(match name.to_uppercase().as_str() {
        "MET_UCHAR" => Sample::U8,
        "MET_CHAR" => Sample::I8,
        "MET_USHORT" => Sample::U16,
        "MET_SHORT" => Sample::I16,
        "MET_UINT" | "MET_ULONG" => Sample::U32,
        "MET_INT" | "MET_LONG" => Sample::I32,
        "MET_ULONG_LONG" => Sample::U64,
        "MET_LONG_LONG" => Sample::I64,
        "MET_FLOAT" => Sample::F32,
        "MET_DOUBLE" => Sample::F64,
        _ => return Err(unsupported(format_args!("`ElementType = {name}`"))),
    })
}
