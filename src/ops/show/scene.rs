//! The data of a volume's 3-D view: its network and Darcy cells, or the streamlines of its DNS.

use crate::Result;
use crate::artifact::flow_sample::Point;
use crate::artifact::picture::{SCENE, Scene};
use crate::artifact::preview::{Preview, Thinning};
use crate::artifact::raster;
use crate::artifact::viewed;
use crate::error::IoContext;
use crate::image::Size;
use crate::network::{Network, Pore, Throat};
use std::path::Path;

/// With the previews' limits, these keep a volume's share of the page under 10 MB.
const MOST_PORES: usize = 30_000;
const MOST_THROATS: usize = 50_000;
/// A streamline is drawn as thick as this share of the volume's diagonal.
const LINE_WIDTH: f32 = 0.003;

/// Stands for a pressure of NaN, which shaders cannot be trusted with.
const NO_FLOW: f32 = -1.0;

/// The `most` widest elements, those that carry flow before all others.
fn widest<T>(
    mut elements: Vec<T>,
    most: usize,
    flows: impl Fn(&T) -> bool,
    radius: impl Fn(&T) -> f64,
) -> Vec<T> {
    elements.sort_by(|a, b| flows(b).cmp(&flows(a)).then(radius(b).total_cmp(&radius(a))));
    elements.truncate(most);
    elements
}

fn save(folder: &Path, numbers: &[f32], cells: &[u8]) -> Result<()> {
    let bytes = raster::deflate(&[bytemuck::cast_slice(numbers), cells].concat());
    std::fs::write(folder.join(SCENE), bytes.at(folder)?).at(folder)
}

/// `size` is that of the image, if there is one. `None` if there is nothing to see.
pub fn of_network(
    folder: &Path,
    size: Option<Size>,
    network: &Network,
    pressures: &[f64],
    hybrid: Option<&Preview>,
) -> Result<Option<Scene>> {
    let cells = hybrid.map(|preview| &preview.cells).filter(|cells| cells.iter().any(|&c| c > 0));
    if network.pores.is_empty() && cells.is_none() {
        return Ok(None);
    }
    let pores: Vec<(&Pore, &f64)> = network.pores.iter().zip(pressures).collect();
    let pores = widest(pores, MOST_PORES, |(_, p)| !p.is_nan(), |(pore, _)| pore.radius);
    let ends = |throat: &Throat| throat.ends.map(|end| end.pressure(pressures));
    let flows = |throat: &&Throat| ends(throat).iter().all(|p| !p.is_nan());
    let throats = widest(network.throats.iter().collect(), MOST_THROATS, flows, |it| it.radius);

    let mut numbers = Vec::new();
    for (pore, pressure) in &pores {
        numbers.extend(pore.centre.into_iter().chain([**pressure, pore.radius]));
    }
    for throat in &throats {
        for (end, pressure) in ends(throat).into_iter().enumerate() {
            numbers.extend(viewed::position(network, throat, end));
            numbers.push(if flows(throat) { pressure } else { f64::NAN });
        }
        numbers.push(throat.radius);
    }
    let numbers: Vec<_> =
        numbers.iter().map(|&x| if x.is_nan() { NO_FLOW } else { x as f32 }).collect();
    save(folder, &numbers, cells.map_or(&[], Vec::as_slice))?;
    let thinning = cells.and(size).map(Thinning::volume);
    Ok(Some(Scene {
        extent: size.map_or(network.extent, |size| size.0.map(|n| n as f64)),
        pores: [pores.len(), network.pores.len()],
        throats: [throats.len(), network.throats.len()],
        cells: thinning.map(|thinning| thinning.size),
        step: thinning.map_or(1, |thinning| thinning.step),
        streamlines: None,
    }))
}

/// Each piece of a line is stored and drawn as a throat is.
pub fn of_streamlines(folder: &Path, size: Size, lines: &[Vec<Point>]) -> Result<Scene> {
    let width = LINE_WIDTH * size.0.iter().map(|&n| (n as f32).powi(2)).sum::<f32>().sqrt();
    let (mut numbers, mut pieces) = (Vec::new(), 0);
    for piece in lines.iter().flat_map(|line| line.windows(2)) {
        numbers.extend(piece.as_flattened().iter().chain([&width]));
        pieces += 1;
    }
    save(folder, &numbers, &[])?;
    Ok(Scene {
        extent: size.0.map(|n| n as f64),
        pores: [0; 2],
        throats: [pieces; 2],
        cells: None,
        step: 1,
        streamlines: Some(lines.len()),
    })
}
