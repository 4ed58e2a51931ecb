//! The figures that the report makes of a `picture` node's slices.

use super::scale::number;
use super::svg::{self, Figure, INK, LegendEntry, Px, line, rect, text};
use super::{NodeReport, SYNTHETIC};
use crate::Result;
use crate::artifact::picture::{DIFFERENCE, DNS, HYBRID, LABELS, Picture, SPEED, Slice};
use crate::artifact::raster::{self, Material, Ramp, hex};
use crate::artifact::round::round_down;
use crate::engine::Entry;
use crate::error::IoContext;
use crate::units::Length;
use base64::prelude::{BASE64_STANDARD, Engine};
use maud::{Markup, PreEscaped, html};
use serde::Deserialize;

/// The most room that one slice takes.
const PANEL_WIDTH: f64 = 250.0;
const PANEL_HEIGHT: f64 = 300.0;
/// The least width of a panel, so that its title and its scale fit.
const NARROWEST: f64 = 170.0;
/// Above the panels, and to their left.
const MARGIN: f64 = 26.0;
const GAP: f64 = 22.0;
/// From the foot of a slice down to its colour bar.
const ABOVE_BAR: f64 = 36.0;
/// The heights of a colour bar with its ticks and title, and of the legend below it.
const BAR: f64 = 46.0;
const LEGEND: f64 = 22.0;

/// A finished `picture` node, with what it drew.
pub struct Pictured<'a> {
    pub report: &'a NodeReport<'a>,
    pub picture: Picture,
    entry: &'a Entry,
    synthetic: bool,
}

impl<'a> Pictured<'a> {
    pub fn new(report: &'a NodeReport<'a>) -> Option<Self> {
        let entry = report.status.entry()?;
        let synthetic = report.item?.case.as_ref().is_some_and(|case| case.is_synthetic());
        Some(Self { report, picture: Picture::deserialize(entry.facts()).ok()?, entry, synthetic })
    }

    pub fn base64(&self, file: &str) -> Result<String> {
        let path = self.entry.file(file);
        Ok(BASE64_STANDARD.encode(std::fs::read(&path).at(&path)?))
    }

    pub fn bytes(&self, file: &str) -> u64 {
        self.entry.record.files.get(file).map_or(0, |stored| stored.bytes)
    }

    /// What the case's image calls the flow axis, and the other two.
    pub fn axes(&self) -> [&'static str; 3] {
        self.picture.axis.swap(["x", "y", "z"])
    }

    /// Whether its DNS has flow that cannot be shown, as release 0.1.0 kept no sample of it.
    pub fn lacks_flow(&self) -> bool {
        self.bytes(DNS) > 0 && self.picture.scene.is_none() && self.picture.lambda.is_none()
    }

    pub fn figures(&self) -> Result<Vec<Figure>> {
        let Some(slice) = &self.picture.slice else { return Ok(Vec::new()) };
        Ok([Some(self.labels(slice)?), self.speed(slice)?, self.pressures(slice)?]
            .into_iter()
            .flatten()
            .collect())
    }

    fn figure(
        &self,
        name: &str,
        title: &str,
        caption: String,
        size: [f64; 2],
        body: Markup,
    ) -> Figure {
        let place = self.report.item.into_iter().flat_map(|item| item.coordinates());
        let path = [self.report.node.step.clone()].into_iter().chain(place).chain([name.into()]);
        let svg = svg::frame(title, size, self.synthetic.then_some(SYNTHETIC), body);
        Figure { path: path.collect(), title: title.into(), caption, svg }
    }

    /// A slice under its title, with the direction of flow below it.
    fn panel(&self, slice: &Slice, file: &str, title: &str, left: f64) -> Result<Markup> {
        let ([width, height], top) = (panel_size(slice), MARGIN);
        let [flow, across, _] = self.axes();
        let span = width.max(NARROWEST);
        let x = left + (span - width) / 2.0;
        // y points up, as in the 3-D view. With flow along y, x points down.
        let is_flipped = across == "y";
        let flip = is_flipped.then(|| format!("matrix(1 0 0 -1 0 {:.2})", 2.0 * top + height));
        let across = if is_flipped { format!("{across} →") } else { format!("← {across}") };
        Ok(html! {
            g font-size="13" { (text([x + width / 2.0, top - 9.0], "middle", title)) }
            image x=(Px(x)) y=(Px(top)) width=(Px(width)) height=(Px(height)) transform=[flip]
                preserveAspectRatio="none" image-rendering="optimizeSpeed"
                style="image-rendering:pixelated"
                xlink:href={"data:image/png;base64," (PreEscaped(self.base64(file)?))} {}
            g stroke=(INK) stroke-width="0.8" { (rect([x, top], [width, height], "none")) }
            (text([left + span, top + height + 15.0], "end", &format!("{flow}, flow →")))
            // Panels side by side share these, so only the first has them.
            @if left == MARGIN {
                (svg::upright([x - 7.0, top + height / 2.0], &across))
                (self.scale_bar(slice, [left, top + height + 8.0], width))
            }
        })
    }

    /// It lies below the slice, where it hides nothing.
    fn scale_bar(&self, slice: &Slice, [x, y]: [f64; 2], width: f64) -> Markup {
        let metres = slice.voxels[0] as f64 * self.picture.voxel.metres();
        let length = round_down(0.36 * metres * width.max(NARROWEST) / width);
        let label = Length::from_metres(length).to_string().replace("um", "µm");
        html! {
            (rect([x, y], [width * length / metres, 3.5], INK))
            (text([x, y + 17.0], "start", &label))
        }
    }

    fn labels(&self, slice: &Slice) -> Result<Figure> {
        let ([width, height], palette) = (panel_size(slice), raster::label_palette(&slice.labels));
        let of = |material| {
            slice.labels.iter().zip(&palette).filter(move |((_, it), _)| *it == material)
        };
        let darcy: Vec<_> = of(Material::Darcy).collect();
        let entry = |(material, name): (_, &str)| {
            of(material)
                .next()
                .map(|(_, &colour)| LegendEntry::new(svg::swatch(&hex(colour)), name))
        };
        let entries: Vec<_> = [(Material::Pore, "Pore"), (Material::Solid, "Solid")]
            .into_iter()
            .filter_map(entry)
            .collect();
        let (left, top, span) = (MARGIN, MARGIN, width.max(NARROWEST));
        let y = top + height + ABOVE_BAR;
        let legend_top = if darcy.is_empty() { y } else { y + BAR };
        let legend = svg::legend(&entries, [left, legend_top], f64::MAX).markup;
        let each = span / darcy.len() as f64;
        let title = format!("Labels at {} = {}", self.axes()[2], slice.position);
        let body = html! {
            (self.panel(slice, LABELS, &title, left)?)
            @for (i, ((value, _), colour)) in darcy.iter().enumerate() {
                @let x = left + each * i as f64;
                g shape-rendering="crispEdges" { (rect([x, y], [each, 10.0], &hex(**colour))) }
                @if i % (20.0 / each).ceil() as usize == 0 {
                    (text([x + each / 2.0, y + 23.0], "middle", &value.to_string()))
                }
            }
            @if !darcy.is_empty() {
                (text([left + span / 2.0, y + 39.0], "middle", "Microporous label"))
            }
            (legend)
        };
        let [nx, ny] = slice.voxels;
        let thinned =
            if slice.step > 1 { format!(", sampled every {}", slice.step) } else { "".into() };
        let caption = format!("The middle slice: {nx} × {ny} voxels{thinned}.");
        let size = [left + span + GAP, legend_top + LEGEND];
        Ok(self.figure("labels", "Labels", caption, size, body))
    }

    fn speed(&self, slice: &Slice) -> Result<Option<Figure>> {
        let Some([low, high]) = slice.speed_decades else { return Ok(None) };
        let [width, height] = panel_size(slice);
        let (left, top) = (MARGIN, MARGIN);
        let (span, y) = (width.max(NARROWEST), top + height + ABOVE_BAR);
        let mut ticks: Vec<_> = (low..=high).map(|power| number(10_f64.powi(power), 1)).collect();
        ticks[0].insert_str(0, "≤ ");
        if ticks.len() > 4 {
            ticks.iter_mut().skip(1).step_by(2).for_each(String::clear);
        }
        let title = format!("Speed at {} = {}", self.axes()[2], slice.position);
        let body = html! {
            (self.panel(slice, SPEED, &title, left)?)
            (colour_bar(raster::SPEED, [left, y], span, &ticks, "Speed over Darcy velocity"))
            (no_flow_legend([left, y + BAR]))
        };
        let caption =
            "The same slice. The Darcy velocity is the flow rate over the rock's section.";
        Ok(Some(self.figure(
            "speed",
            "Speed",
            caption.into(),
            [left + span + GAP, y + BAR + LEGEND],
            body,
        )))
    }

    fn pressures(&self, slice: &Slice) -> Result<Option<Figure>> {
        let lambda = number(self.picture.lambda.unwrap_or(1.0), 3);
        let dns = if self.picture.macro_dns { "DNS of the macropores" } else { "DNS" };
        let titles = [
            (HYBRID, &*format!("Hybrid network, λ = {lambda}")),
            (DNS, dns),
            (DIFFERENCE, "Hybrid − DNS"),
        ];
        let mut panels = titles.to_vec();
        panels.retain(|(file, _)| self.entry.record.files.contains_key(*file));
        if panels.is_empty() {
            return Ok(None);
        }
        let [width, height] = panel_size(slice);
        let (span, y) = (width.max(NARROWEST), MARGIN + height + ABOVE_BAR);
        let left = |i: usize| MARGIN + i as f64 * (span + GAP);
        let shared = left(panels.len().min(2)) - GAP - left(0);
        let plane = format!("{} = {}", self.axes()[2], slice.position);
        let body = html! {
            @for (i, (file, title)) in panels.iter().enumerate() {
                (self.panel(slice, file, title, left(i))?)
            }
            (colour_bar(raster::PRESSURE, [left(0), y], shared, &["0", "0.5", "1"].map(String::from),
                "Pressure (inlet 1, outlet 0)"))
            @if let Some(reach) = slice.difference {
                @let low = format!("≤ {}", number(-reach, 2));
                @let high = format!("≥ {}", number(reach, 2));
                (colour_bar(raster::DIFFERENCE, [left(2), y], span, &[low, "0".into(), high],
                    "Difference in pressure"))
            }
            (no_flow_legend([left(0), y + BAR]))
            (text([left(panels.len()) - GAP, y + 58.0], "end", &plane))
        };
        let mut caption = "The same slice.".to_owned();
        if panels.iter().any(|(file, _)| *file == HYBRID) {
            caption += " In the hybrid network each macropore has one pressure.";
        }
        Ok(Some(self.figure(
            "pressure",
            "Pressure",
            caption,
            [left(panels.len()), y + BAR + LEGEND],
            body,
        )))
    }
}

fn no_flow_legend(corner: [f64; 2]) -> Markup {
    let entry = LegendEntry::new(svg::swatch(&hex(raster::CLOSED)), "No flow");
    svg::legend(&[entry], corner, f64::MAX).markup
}

/// Voxels stay square.
fn panel_size(slice: &Slice) -> [f64; 2] {
    let [nx, ny] = slice.voxels.map(|n| n as f64);
    let widest = if nx > 2.0 * ny { 1.3 * PANEL_WIDTH } else { PANEL_WIDTH };
    let pixels = (widest / nx).min(PANEL_HEIGHT / ny);
    [nx * pixels, ny * pixels]
}

/// The ticks are evenly spaced, from one end to the other.
fn colour_bar(ramp: Ramp, [x, y]: [f64; 2], width: f64, ticks: &[String], title: &str) -> Markup {
    let last = ticks.len() - 1;
    let place = |i: usize| x + width * i as f64 / last as f64;
    let id = format!("ramp{}", &hex(raster::colour(ramp, 0.0))[1..]);
    html! {
        linearGradient id=(id) {
            @for share in (0..=20).map(|i| f64::from(i) / 20.0) {
                stop offset=(share) stop-color=(hex(raster::colour(ramp, share))) {}
            }
        }
        g stroke=(INK) stroke-width="0.6" {
            (rect([x, y], [width, 10.0], &format!("url(#{id})")))
            @for i in 1..last { (line([place(i), y + 10.0], [place(i), y + 13.0])) }
        }
        g font-size="11" {
            @for (i, tick) in ticks.iter().enumerate() {
                @let anchor = if i == 0 { "start" } else if i == last { "end" } else { "middle" };
                (text([place(i), y + 23.0], anchor, tick))
            }
        }
        (text([x + width / 2.0, y + 39.0], "middle", title))
    }
}
