//! Colour scales, and the compressed pixels that a page embeds.

use crate::{Error, Result};
use colorous::Gradient;
use flate2::{Compression, write::ZlibEncoder};
use serde::{Deserialize, Serialize};
use std::io::{self, Write};

pub type Colour = [u8; 3];

/// A gradient, and where along it a scale starts and ends.
#[derive(Clone, Copy)]
pub struct Ramp {
    gradient: Gradient,
    from: f64,
    to: f64,
}

pub const PRESSURE: Ramp = Ramp { gradient: colorous::VIRIDIS, from: 0.0, to: 1.0 };
pub const SPEED: Ramp = Ramp { gradient: colorous::INFERNO, from: 0.04, to: 0.96 };
pub const DIFFERENCE: Ramp = Ramp { gradient: colorous::RED_BLUE, from: 1.0, to: 0.0 };
const MICROPOROSITY: Ramp = Ramp { gradient: colorous::YELLOW_ORANGE_BROWN, from: 0.78, to: 0.14 };

/// Where nothing flows.
pub const CLOSED: Colour = [0xc9, 0xcb, 0xcf];
const PORE: Colour = [0x14, 0x2b, 0x5c];

/// All that a picture needs to know of a label.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Material {
    Pore,
    Darcy,
    Solid,
}

/// The index in a [`palette`] of a value from 0 to 1. NaN gets 0.
pub fn shade(value: f32) -> u8 {
    (1.5 + 254.0 * value.clamp(0.0, 1.0)) as u8
}

pub fn colour(Ramp { gradient, from, to }: Ramp, value: f64) -> Colour {
    gradient.eval_continuous(from + (to - from) * value).into_array()
}

pub fn palette(ramp: Ramp) -> Vec<Colour> {
    [CLOSED].into_iter().chain((0..255).map(|i| colour(ramp, f64::from(i) / 254.0))).collect()
}

/// A colour for each label. Darcy labels go from dark to light by value.
pub fn label_palette(labels: &[(i32, Material)]) -> Vec<Colour> {
    let darcy = |labels: &[(i32, Material)]| {
        labels.iter().filter(|label| label.1 == Material::Darcy).count() as f64
    };
    let of_label = |(i, label): (usize, &(i32, Material))| match label.1 {
        Material::Pore => PORE,
        Material::Solid => CLOSED,
        Material::Darcy => colour(MICROPOROSITY, (darcy(&labels[..i]) + 0.5) / darcy(labels)),
    };
    labels.iter().enumerate().map(of_label).collect()
}

pub fn hex([r, g, b]: Colour) -> String {
    format!("#{r:02x}{g:02x}{b:02x}")
}

/// A round bound on 99 % of the sizes of `differences`, so that a few voxels do not set the scale.
pub fn reach(differences: &[f32]) -> f64 {
    let mut sizes: Vec<_> = differences.iter().filter(|d| !d.is_nan()).map(|d| d.abs()).collect();
    sizes.sort_unstable_by(f32::total_cmp);
    let most = sizes.get(sizes.len() * 99 / 100).map_or(0.0, |&size| f64::from(size));
    super::round::round_up(most.max(1e-3))
}

/// The powers of ten between which the speeds lie that matter: up to the fastest but for a few
/// voxels, and down by two to four decades. `None` if nothing moves.
pub fn decades(speeds: &[f32]) -> Option<[i32; 2]> {
    let mut moving: Vec<_> = speeds.iter().copied().filter(|&speed| speed > 0.0).collect();
    moving.sort_unstable_by(f32::total_cmp);
    let exponent = |per_mille: usize| Some(moving.get(moving.len() * per_mille / 1000)?.log10());
    let top = exponent(995)?.ceil() as i32;
    Some([(exponent(200)?.floor() as i32).clamp(top - 4, top - 2), top])
}

pub fn png(width: usize, pixels: &[u8], palette: &[Colour]) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width as u32, (pixels.len() / width) as u32);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette(palette.as_flattened());
    let written = encoder
        .write_header()
        .and_then(|mut writer| writer.write_image_data(pixels).and_then(|()| writer.finish()));
    written.map_err(|cause| Error::failed(format!("cannot encode a picture: {cause}")))?;
    Ok(bytes)
}

pub fn deflate(bytes: &[u8]) -> io::Result<Vec<u8>> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::new(3));
    encoder.write_all(bytes)?;
    encoder.finish()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shades_span_viridis_and_leave_nan_grey() {
        let palette = palette(PRESSURE);
        let colours = [f32::NAN, -0.1, 1.0].map(|p| hex(palette[usize::from(shade(p))]));
        assert_eq!(colours, [hex(CLOSED), "#440154".into(), "#fde725".into()]);
    }

    #[test]
    fn an_outlier_does_not_set_the_reach() {
        let mut differences = vec![-0.03; 200];
        differences.extend([0.9, f32::NAN]);
        assert_eq!(reach(&differences), 0.05);
    }
}
