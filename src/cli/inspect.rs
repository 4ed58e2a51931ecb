//! `micrite inspect`: what an image file holds.

use super::inventory::{Grey, Inventory, Meaning};
use super::print;
use crate::Result;
use crate::case::Scan;
use crate::image::{Bins, Endian, Findings, Layout, Lining, Sample, Size, Source};
use crate::report::hanging;
use clap::Args;
use std::path::PathBuf;

#[derive(Args)]
#[command(after_help = "Examples:
  micrite inspect core.tif
  micrite inspect slices/
  micrite inspect core.raw.gz --size 250,250,250")]
pub struct Arguments {
    /// An image file, or a folder of slices
    file: PathBuf,
    #[command(flatten)]
    raw: Raw,
}

/// What a file cannot say for itself.
#[derive(Args)]
pub struct Raw {
    /// Voxels along x, y and z of a raw file
    #[arg(long, value_name = "X,Y,Z", value_parser = size)]
    pub size: Option<Size>,
    /// A raw file's samples: uint8 (default), uint16, int16
    /// and so on
    #[arg(verbatim_doc_comment, long = "type", value_name = "TYPE")]
    pub sample: Option<String>,
    /// The byte order of wider samples: little or big
    #[arg(long, value_name = "ORDER")]
    pub endian: Option<String>,
    /// The bytes before a raw file's first voxel
    #[arg(long, value_name = "BYTES")]
    pub offset: Option<u64>,
    /// The array of the file, or the file of the archive
    #[arg(long, value_name = "NAME")]
    pub dataset: Option<String>,
}

fn size(text: &str) -> Result<Size, String> {
    let edges =
        text.trim_matches(['[', ']']).split([',', 'x', '×']).map(|edge| edge.trim().parse().ok());
    let edges = edges.collect::<Option<Vec<usize>>>().and_then(|edges| edges.try_into().ok());
    edges.map(Size).ok_or_else(|| "write three whole numbers, like 250,250,250".into())
}

impl Raw {
    pub fn layout(&self) -> Result<Layout> {
        Ok(Layout {
            size: self.size,
            sample: self.sample.as_deref().map(str::parse::<Sample>).transpose()?,
            endian: self.endian.as_deref().map(str::parse::<Endian>).transpose()?,
            offset: self.offset,
            dataset: self.dataset.clone(),
        })
    }
}

pub fn inspect(arguments: &Arguments) -> Result<()> {
    let source = Source::open(&arguments.file, &arguments.raw.layout()?)?;
    let (size, inventory) = (source.size(), Inventory::of(&source)?);
    let sample = if source.is_boolean() { "boolean".into() } else { source.sample().to_string() };
    let mut lines = vec![
        ("format", format!("{}, {sample}", source.format())),
        ("size", format!("{size} ({} voxels)", size.voxels())),
    ];
    lines.extend(source.axes().map(|axes| ("axes", axes.to_owned())));
    lines.push(("voxel", voxel(&source)));
    let table = match &inventory.meaning {
        Meaning::Labels(counts) => {
            lines.push(("labels", counts.len().to_string()));
            let row = |(label, &count): (&i32, &u64)| {
                let percent = 100.0 * count as f64 / size.voxels() as f64;
                format!("{label:6} {count:13} {percent:7.3} %\n")
            };
            format!(" label        voxels    share\n{}", counts.iter().map(row).collect::<String>())
        }
        Meaning::Grains { between } => {
            lines.push((
                "values",
                format!("{}: each grain seems to have its own", span(&inventory)),
            ));
            lines.push(("labels", format!("write `pore: {between}` and `solid: rest`")));
            bars(&inventory, None)
        }
        Meaning::Grey(Grey { threshold, warnings, .. }) => {
            let dark = inventory.voxels(|value| value <= threshold.value) as f64;
            let (value, percent) = (threshold.value, 100.0 * dark / size.voxels() as f64);
            lines.push(("values", format!("{}: grey levels", span(&inventory))));
            let labels = format!(
                "Otsu's threshold is {value}, with {percent:.1} % of the voxels up to it. Check \
                 it in the report; micrite does not filter, or segment beyond thresholds."
            );
            lines.push(("labels", labels));
            lines.extend(warnings.iter().map(|warning| ("warning", warning.clone())));
            bars(&inventory, Some(value))
        }
    };
    lines.extend(shape(&inventory));
    lines.extend(Scan::caveat(&source).map(|note| ("warning", note.to_string())));
    let lines =
        lines.iter().map(|(name, text)| hanging(&format!("{name:8}"), text, &" ".repeat(8)));
    print(&format!("{}\n{table}", lines.collect::<String>()))
}

fn voxel(source: &Source) -> String {
    let size = source.size();
    match (source.voxel(None), source.spacing()) {
        (Ok(Some(voxel)), _) if voxel.stretch(size).is_some() => {
            format!("{voxel}; a run resamples it to cubes of {}", voxel.edge(size))
        }
        (Ok(Some(voxel)), _) => voxel.edge(size).to_string(),
        (Ok(None), Some(spacing)) => format!("{spacing}; the case gives `voxel`"),
        (Err(_), Some(spacing)) => format!("{spacing}; the case gives `voxel`, with three edges"),
        (_, None) => "not stated; the case gives `voxel`".to_owned(),
    }
}

/// The lowest value and the highest.
fn span(Inventory { histogram, .. }: &Inventory) -> String {
    let [lowest, highest] = [0.0, 1.0].map(|share| histogram.quantile(share) as f32);
    match histogram.is_exact {
        true => format!("{} from {lowest} to {highest}", histogram.counts.len()),
        false => format!("from about {lowest} to {highest}"),
    }
}

/// The histogram as text, with a mark at the bin that holds the threshold.
fn bars(inventory: &Inventory, threshold: Option<f64>) -> String {
    const ROWS: usize = 24;
    const LONGEST: f64 = 44.0;
    let Some(bins) = Bins::of(&inventory.histogram, ROWS) else { return String::new() };
    let most = bins.shares.iter().copied().fold(0.0, f64::max);
    let decimals =
        if inventory.histogram.is_whole { 0.0 } else { 1.0 - bins.width.log10().floor() };
    let mut text = "      from    share\n".to_owned();
    for (bin, share) in bins.shares.iter().enumerate() {
        let (from, to) = (bins.edge(bin), bins.edge(bin + 1));
        let bar = "#".repeat((LONGEST * share / most).ceil() as usize);
        let is_marked = threshold.is_some_and(|value| (from..to).contains(&value));
        let mark = if is_marked { " < threshold" } else { "" };
        text += &format!("{from:10.*} {:6.2} % {bar}{mark}\n", decimals as usize, 100.0 * share);
    }
    text
}

/// A line on what the image holds, unless that is a plain block.
fn shape(inventory: &Inventory) -> Option<(&'static str, String)> {
    let has_labels = matches!(inventory.meaning, Meaning::Labels(_));
    match &inventory.findings {
        Findings { better_size: Some(Size(size)), .. } => Some((
            "order",
            format!("the size {size:?} fits the data better: x is the fastest index"),
        )),
        Findings { plug: Some(plug), .. } => {
            let (cylinder, around) = (plug.cylinder, &plug.around);
            let fix = match plug.marking().filter(|_| has_labels) {
                Some(values) => format!("list `outside: {values}` under `labels`"),
                None => format!("add `cylinder: {cylinder}` to the case"),
            };
            let within =
                if has_labels { format!(", within labels {around:?}") } else { String::new() };
            let (axis, radius) = (cylinder.axis, cylinder.radius);
            Some((
                "shape",
                format!("a round plug along {axis}, {radius} voxels in radius{within}; {fix}"),
            ))
        }
        Findings { lining: Some(Lining { axis, value }), .. } if has_labels => {
            Some(("shape", format!("label {value} lines the four sides along {axis}")))
        }
        _ => None,
    }
}
