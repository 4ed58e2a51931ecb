//! NRRD headers, with the voxels attached or in a file of their own.

use super::bytes::{Content, Packing};
use super::lines::{Fields, Lines, is_file_list};
use super::{Header, Spacing, Stream, context::Context, damaged, unsupported};
use crate::image::{Layout, Sample, sample::Coding};
use crate::{Error, Result};

pub(super) fn open(content: &Content, layout: &Layout, context: Context) -> Result<Header> {
    let (mut lines, mut fields) = (Lines::open(content)?, Fields::default());
    if !lines.next()?.is_some_and(|line| line.starts_with("NRRD")) {
        return Err(damaged("it does not start with `NRRD`"));
    }
    while let Some(line) = lines.next()?.filter(|line| !line.is_empty()) {
        // `key:=value` is a writer's own note.
        match line.split_once(':') {
            Some((key, value)) if !key.starts_with('#') && !value.starts_with('=') => {
                fields.insert(key, value)?;
            }
            _ => {}
        }
    }
    let size = fields.size("sizes")?;
    let spatial = |kind| matches!(kind, "domain" | "space" | "???" | "none");
    if let Some(kinds) = fields.get("kinds").filter(|kinds| !kinds.split_whitespace().all(spatial))
    {
        return Err(unsupported(format_args!("`kinds: {kinds}`")));
    }
    if fields.get("line skip").is_some_and(|count| count != "0") {
        return Err(unsupported("`line skip`"));
    }
    let packing = match fields.require("encoding")?.to_lowercase().as_str() {
        "raw" => Packing::Bare,
        "gzip" | "gz" => Packing::Gzip,
        "bzip2" | "bz2" => Packing::Bzip2,
        "ascii" | "text" | "txt" => Packing::Text,
        other => return Err(unsupported(format_args!("`encoding: {other}`"))),
    };
    let coding = match packing {
        Packing::Text => Coding::TEXT,
        _ => {
            let endian = fields.get("endian").map(str::parse).transpose()?.or(layout.endian);
            Coding::new(sample(fields.require("type")?)?, endian)?
        }
    };
    let file = match fields.get("data file") {
        Some(name) if is_file_list(name) => return Err(unsupported("a list of data files")),
        name => name.map(|name| context.beside(content, name)).transpose()?,
    };
    let data = file.clone().unwrap_or_else(|| content.after(lines.position));
    let skip = match fields.numbers::<i64, 1>("byte skip")?.unwrap_or([0]) {
        [bytes] if bytes == 0 || bytes > 0 && packing != Packing::Text => bytes as u64,
        // A negative skip means that the voxels end the file.
        _ if packing == Packing::Bare => data.measure()?.saturating_sub(coding.length(size)),
        _ => return Err(unsupported("this `byte skip` in compressed data or text")),
    };
    let data = data.unpacked(packing);
    let bare = || Stream::of(data.clone()).skipping(skip).header("NRRD", size, coding);
    let header = match &file {
        Some(file) => {
            let own = context.overrule(&data, skip, size, coding);
            own.and_then(|own| own.map_or_else(bare, Ok))
                .map_err(|error: Error| error.about(file.name.display()))?
        }
        None => bare()?,
    };
    Ok(Header { spacing: spacing(&fields)?, ..header })
}

fn spacing(fields: &Fields) -> Result<Option<Spacing>> {
    let (edges, units) = match fields.numbers::<f64, 9>("space directions")? {
        Some(steps) => {
            let norm =
                |axis: usize| steps[3 * axis..][..3].iter().map(|s| s * s).sum::<f64>().sqrt();
            (Some([0, 1, 2].map(norm)), fields.get("space units"))
        }
        None => (fields.numbers("spacings")?, fields.get("units")),
    };
    let units: Vec<_> =
        units.unwrap_or_default().split_whitespace().map(|u| u.trim_matches('"')).collect();
    Ok(edges.and_then(|edges| Spacing::new(&edges, &units)))
}

fn sample(name: &str) -> Result<Sample> {
    let plain =
        name.to_lowercase().replace("unsigned ", "u").replace("signed ", "").replace(' ', "");
    Ok(match plain.trim_end_matches("_t") {
        "uchar" => Sample::U8,
        "char" => Sample::I8,
        "ushort" | "ushortint" => Sample::U16,
        "short" | "shortint" => Sample::I16,
        "uint" => Sample::U32,
        "int" => Sample::I32,
        "ulonglong" | "ulonglongint" => Sample::U64,
        "longlong" | "longlongint" => Sample::I64,
        "float" => Sample::F32,
        "double" => Sample::F64,
        sized => sized.parse().map_err(|_| unsupported(format_args!("`type: {name}`")))?,
    })
}
