//! NRRD headers, with the voxels attached or in a file of their own.

use super::lines::{Fields, Lines, is_file_list};
use super::stream::{Packing, Stream};
use super::{Header, Spacing, damaged, open_file, unsupported};
use crate::image::{Layout, Sample, sample::Coding};
use crate::{Error, Result};
use std::path::Path;

pub(super) fn open(path: &Path, layout: &Layout) -> Result<Header> {
    let (mut lines, mut fields) = (Lines::open(path)?, Fields::default());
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
    let endian = fields.get("endian").map(str::parse).transpose()?.or(layout.endian);
    let coding = Coding::new(sample(fields.require("type")?)?, endian)?;
    let packing = match fields.require("encoding")?.to_lowercase().as_str() {
        "raw" => Packing::Bare,
        "gzip" | "gz" => Packing::Gzip,
        other => return Err(unsupported(format_args!("`encoding: {other}`"))),
    };
    let (data, start) = match fields.get("data file") {
        None => (path.into(), lines.position),
        Some(name) if is_file_list(name) => {
            return Err(unsupported("a list of data files"));
        }
        Some(name) => (path.parent().unwrap_or(path).join(name), 0),
    };
    let in_data = |error: Error| if start > 0 { error } else { error.about(data.display()) };
    let end = open_file(&data).map_err(in_data)?.1;
    let skip = match fields.numbers::<i64, 1>("byte skip")?.unwrap_or([0]) {
        [bytes] if bytes >= 0 => bytes as u64,
        // A negative skip means that the voxels end the file.
        _ if packing == Packing::Bare => {
            end.saturating_sub(start).saturating_sub(coding.length(size))
        }
        _ => return Err(unsupported("a negative `byte skip` in compressed data")),
    };
    let header = Stream { start, packing, skip }.header("NRRD", &data, size, coding, None);
    Ok(Header { spacing: spacing(&fields)?, ..header.map_err(in_data)? })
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
