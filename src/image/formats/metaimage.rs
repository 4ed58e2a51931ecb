//! MetaImage headers, as ITK writes them and in pnextract's dialect.

use super::bytes::{Content, Packing, discard};
use super::lines::{Fields, Lines, is_file_list};
use super::{Header, Spacing, Stream, choice, context::Context, format::Format, unsupported};
use crate::image::{Endian, Layout, Sample, Size, sample::Coding};
use crate::{Error, Result};

/// Keys that may stand anywhere. ITK's other keys precede `ElementDataFile`.
const KEYS: &str = "objecttype ndims dimsize elementtype elementspacing elementsize offset headersize \
    elementdatafile elementnumberofchannels binarydata binarydatabyteordermsb elementbyteordermsb \
    compresseddata compresseddatasize unit defaultimageformat outputformat";

/// How the names of pnextract's image commands begin, in their own letter case.
const COMMANDS: &str = "crop resample reslice rescale reset threshold replace range direction redirect \
    flip pore fill select grow shrink keep median mode FaceMedian faceMed PointMedian pointMed \
    delense mask circle shape Paint paint mapFrom operat read void_range";

/// Its commands that leave the image alone.
const HARMLESS: &str = "write write8bit writeUchar info skip";

pub(super) fn open(content: &Content, layout: &Layout, context: Context) -> Result<Header> {
    let (fields, header_end) = read_fields(content, context)?;
    let flag = |key| fields.get(key).map(|value| value.starts_with(['T', 't', '1']));
    if fields.get("ElementNumberOfChannels").is_some_and(|channels| channels != "1") {
        return Err(unsupported("more than one channel"));
    }
    let name = fields.require("ElementDataFile")?;
    if is_file_list(name) {
        return Err(Error::input("a list of data files is not supported")
            .fix("join them into one raw file, or name the folder if they are TIFF, PNG or BMP"));
    }
    let local = name.eq_ignore_ascii_case("local");
    let data = if local { content.clone() } else { context.beside(content, name)? };
    let big = flag("BinaryDataByteOrderMSB").or(flag("ElementByteOrderMSB"));
    let stated = Layout {
        size: fields.get("DimSize").map(|_| fields.size("DimSize")).transpose()?.or(layout.size),
        sample: fields.get("ElementType").map(sample).transpose()?.or(layout.sample),
        endian: big.map(Endian::big_if).or(layout.endian),
        offset: None,
        dataset: layout.dataset.clone(),
    };
    let edges = fields.numbers::<f64, 3>("ElementSpacing")?;
    let edges = edges.map_or_else(|| fields.numbers("ElementSize"), |edges| Ok(Some(edges)))?;
    let skip = fields.numbers::<i64, 1>("HeaderSize")?.map_or(0, |[bytes]| bytes);
    // The format's default byte order is little-endian.
    let endian = stated.endian.or(Some(Endian::Little));
    let compressed = flag("CompressedData") == Some(true);
    let first = if local { header_end } else { 0 };

    let read = || {
        let described = || {
            let coding = Coding::new(sample(fields.require("ElementType")?)?, endian)?;
            Ok::<_, Error>((fields.size("DimSize")?, coding))
        };
        if flag("BinaryData") == Some(false) {
            let numbers = Stream::of(data.after(first).unpacked(Packing::Text));
            return choice::sole(
                numbers.header("MetaImage", described()?.0, Coding::TEXT)?,
                layout,
            );
        }
        // pnextract's own template calls a bare file compressed, so the file decides.
        if !local && skip == 0 && !(compressed && is_zlib(&data, described().ok())?) {
            let knows_order = Format::of_name(&data.name).is_some();
            let stated = Layout { endian: endian.filter(|_| !knows_order), ..stated.clone() };
            return context.beyond().open(&data, &stated);
        }
        let (size, coding) = described()?;
        let start = match skip {
            0.. => first.max(skip as u64),
            // A negative size means that the voxels end the file.
            _ if compressed => first,
            _ => first.max(data.measure()?.saturating_sub(coding.length(size))),
        };
        let voxels = data.after(start);
        let voxels = match compressed {
            true => voxels.unpacked(Packing::of(&voxels.first(8)?).unwrap_or(Packing::Zlib)),
            false => voxels,
        };
        let own = if local || compressed {
            None
        } else {
            context.overrule(&data, start, size, coding)?
        };
        choice::sole(
            own.map_or_else(|| Stream::of(voxels).header("MetaImage", size, coding), Ok)?,
            layout,
        )
    };
    let header =
        read().map_err(|error| if local { error } else { error.about(data.name.display()) })?;
    // pnextract's `Unit` scales lengths in ways that vary between versions, so it names no unit.
    let spacing = edges.and_then(|edges| Spacing::new(&edges, &[])).or(header.spacing);
    Ok(Header { format: "MetaImage".into(), spacing, ..header })
}

/// zlib's mark is so short that voxels may start with it, and then their length gives them away.
fn is_zlib(data: &Content, described: Option<(Size, Coding)>) -> Result<bool> {
    let marked = matches!(data.first(2)?[..], [a, b] if a & 0x8f == 8 && u16::from_be_bytes([a, b]) % 31 == 0);
    let fits = described.is_some_and(|(size, coding)| data.length == Some(coding.length(size)));
    Ok(marked && (!fits || discard(data.unpacked(Packing::Zlib).open()?, u64::MAX).is_ok()))
}

/// The fields, and where the header ends.
fn read_fields(content: &Content, context: Context) -> Result<(Fields, u64)> {
    let (mut lines, mut fields, mut in_quotes) = (Lines::open(content)?, Fields::default(), false);
    while let Some(line) = lines.next()? {
        // pnextract's template explains itself between triple quotes, yet obeys commands there.
        let quoted = in_quotes;
        in_quotes ^= line.matches("'''").count() % 2 == 1;
        if line.starts_with(['#', '\'', '%'])
            || line.starts_with("//")
            || !line.contains(char::is_alphabetic)
        {
            continue;
        }
        let (word, rest) =
            line.split_once(|c: char| c == '=' || c.is_whitespace()).unwrap_or((&line, ""));
        let key = word.to_lowercase();
        if KEYS.split(' ').any(|known| known == key) {
            let value = rest.trim_start().trim_start_matches('=').trim_start();
            // A file's name may itself look as if it ended in a comment.
            let is_file = key == "elementdatafile" && context.beside(content, value).is_ok();
            if !quoted {
                fields.insert(&key, if is_file { value } else { uncommented(value) })?;
            }
        } else if !uncommented(&line).contains('=') && !HARMLESS.split(' ').any(|w| w == word) {
            // Versions differ in their commands, and no sentence is a word and then numbers.
            let mut arguments = uncommented(rest).split_whitespace().peekable();
            let numeric = arguments.peek().is_some() && arguments.all(|a| a.parse::<f64>().is_ok());
            if COMMANDS.split(' ').any(|command| word.starts_with(command))
                || numeric && !quoted && !word.ends_with(':')
            {
                let (number, line) = (lines.number, line.chars().take(60).collect::<String>());
                return Err(Error::input(format!(
                    "line {number}: `{line}` is taken for an image command, and those are not applied"
                ))
                .fix("put `#` before it, and say the same in the case: `subvolumes` crop, `axis` turns and `labels` assigns values"));
            }
            // pnextract stops at the first word that it does not know, so notes may follow.
            if !quoted && fields.get("ElementDataFile").is_some() {
                break;
            }
        }
        if fields.get("ElementDataFile").is_some_and(|name| name.eq_ignore_ascii_case("local")) {
            break;
        }
    }
    Ok((fields, lines.position))
}

fn uncommented(text: &str) -> &str {
    let comment = ["#", "//", " %", "\t%", " '", "\t'"].iter().filter_map(|c| text.find(c)).min();
    &text[..comment.unwrap_or(text.len())]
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
