//! The figures of an image that is cut by ranges: where its thresholds lie, and how far they move k.

use super::chart::{
    self, ChartAxis, Curve, Drawn, FOOT, K_AXIS, Plot, RIGHT, Series, Style, WIDTH,
};
use super::group::{Group, grouped};
use super::scale::Scale;
use super::scope::Scope;
use super::shown::heading;
use super::svg::{self, COLOURS, INK, Legend, LegendEntry, Px, line, rect, text};
use super::table_view::TableView;
use crate::artifact::grey::{GREY, LABELS, Levels};
use crate::artifact::raster::{self, Material, hex};
use crate::engine::Entry;
use crate::image::{Bins, Classes, Values};
use crate::ops::image::levels::GreyLevels;
use crate::workflow::RESULTS;
use base64::prelude::{BASE64_STANDARD, Engine};
use maud::{PreEscaped, html};
use serde::Deserialize;

const SHIFT: &str = "threshold_shift";
/// The columns of k, from the most exact.
const PERMEABILITIES: [&str; 5] =
    ["k_dns_mD", "k_calibrated_mD", "k_mD", "k_macro_dns_mD", "k_macro_mD"];

/// k above the porosity, each against the shift.
pub fn sweep(scope: &Scope) -> Option<Plot> {
    let view = TableView::of(scope, RESULTS).filter(|view| view.has(SHIFT) && !scope.is_study)?;
    let k = PERMEABILITIES.into_iter().find(|column| view.has(column))?;
    let shifted = view.rows().filter(|&row| view.number(row, SHIFT).is_some());
    let volumes = grouped(shifted.map(|row| (view.name(row, &[SHIFT]), row)));
    let has_legend = (2..=COLOURS.len()).contains(&volumes.len());
    let draw = |column: &str, title: &str, is_named: bool| {
        let point = |&row: &usize| Some([view.number(row, SHIFT)?, view.number(row, column)?]);
        let mut curves = Vec::new();
        for (Group { name, items: rows }, &colour) in volumes.iter().zip(COLOURS.iter().cycle()) {
            let series = Series::new(if is_named { name } else { "" }, colour, Style::LineAndDots);
            curves.push(Curve::line(series, rows.iter().filter_map(point), name));
        }
        let shifts = Scale::linear(chart::x_values(&curves));
        chart::curves(
            &curves,
            ChartAxis { scale: shifts, title: "Shift of the threshold" },
            ChartAxis { scale: Scale::fitting(chart::y_values(&curves)), title },
        )
    };
    let (upper, lower) = (draw(k, K_AXIS, has_legend), draw("porosity", "Porosity", false));
    let body = html! {
        (upper.body)
        g transform={"translate(0 " (Px(upper.size[1])) ")"} { (lower.body) }
    };
    let caption = format!("The {} and the porosity, as the ends of the ranges move.", heading(k));
    Some(Drawn { size: [WIDTH, upper.size[1] + lower.size[1]], body }.captioned(caption))
}

/// What was drawn of the scope's image, if it has just one.
struct GreyImage<'a> {
    levels: Levels,
    bins: Bins,
    classes: &'a Classes,
    entry: &'a Entry,
}

impl<'a> GreyImage<'a> {
    fn of(scope: &Scope<'a>) -> Option<Self> {
        let rock = scope.rock.or_else(|| Some(&scope.run.plan.studied_cases().next()?.name));
        let is_own = |place: &str| !scope.is_study && rock == Some(place);
        let mut nodes = scope.run.nodes.iter().filter(|report| is_own(&report.node.place));
        let (report, planned) =
            nodes.find_map(|it| Some((it, it.node.planned::<GreyLevels>()?)))?;
        let entry = report.status.entry()?;
        let levels = Levels::deserialize(entry.facts()).ok()?;
        Some(Self { bins: levels.bins.clone()?, levels, classes: &planned.classes, entry })
    }

    /// Pore, solid, and each Darcy label, with their values while those are few.
    fn legend(&self, top: f64) -> Legend {
        const MOST: usize = 14;
        let labels = self.levels.labels.iter().zip(&self.classes.0);
        let colours = raster::label_palette(&self.levels.labels);
        let listed = labels.zip(colours).filter(|((_, values), _)| !values.is_empty()).take(MOST);
        let entries = listed.map(|((&(number, material), values), colour)| {
            let name = match material {
                Material::Pore => "Pore".to_owned(),
                Material::Solid => "Solid".to_owned(),
                Material::Darcy => format!("Label {number}"),
            };
            let more = if values.len() > 1 { " and more" } else { "" };
            LegendEntry::new(svg::swatch(&hex(colour)), format!("{name}: {}{more}", values[0]))
        });
        svg::legend(&entries.collect::<Vec<_>>(), [10.0, top], WIDTH)
    }
}

/// The grey levels of the whole image, in the colours of their labels.
pub fn histogram(scope: &Scope) -> Option<Plot> {
    const LEFT: f64 = 30.0;
    const HEIGHT: f64 = 190.0;
    let grey = GreyImage::of(scope)?;
    let (bins, legend) = (&grey.bins, grey.legend(6.0));
    let (top, bottom) = (legend.height + 14.0, legend.height + 14.0 + HEIGHT);
    let ends = grey.classes.0.iter().flatten().flat_map(|values| match *values {
        Values::Range { min, max } => [min, max],
        _ => [None, None],
    });
    let [first, last] = bins.ends();
    let thresholds: Vec<_> = ends.flatten().filter(|end| (first..=last).contains(end)).collect();
    let scale = Scale::between(first, last);
    let x = |value| LEFT + scale.share(value) * (RIGHT - LEFT);
    let tallest = 1.05 * bins.shares.iter().copied().fold(0.0, f64::max);
    let (labels, colours) =
        (grey.classes.scale(|end| end), raster::label_palette(&grey.levels.labels));
    let bar = |(bin, share): (usize, &f64)| {
        let (from, height) = (bins.edge(bin), HEIGHT * share / tallest);
        let colour = labels.piece(from).rank.map(|rank| hex(colours[usize::from(rank)]));
        let size = [x(bins.edge(bin + 1)) - x(from), height];
        rect([x(from), bottom - height], size, colour.as_deref().unwrap_or("none"))
    };
    let body = html! {
        (legend.markup)
        (chart::horizontal_axis(&scale, "Value", [LEFT, RIGHT], [top, bottom]))
        g font-size="13" { (svg::upright([17.0, (top + bottom) / 2.0], "Voxels")) }
        g stroke=(svg::GREY) stroke-width="0.4" { @for bin in bins.shares.iter().enumerate() { (bar(bin)) } }
        g stroke=(INK) stroke-dasharray="4 3" {
            @for &end in &thresholds { (line([x(end), top], [x(end), bottom])) }
        }
    };
    let caption = "Of the whole image, without its rarest extremes. A sound threshold, dashed, lies \
                   in a valley between two modes.";
    Some(Drawn { size: [WIDTH, bottom + FOOT], body }.captioned(caption))
}

/// A slice as it was scanned, and as its ranges label it.
pub fn slice(scope: &Scope) -> Option<Plot> {
    /// Around each picture. Its title lies within that.
    const GAP: f64 = 24.0;
    let grey = GreyImage::of(scope)?;
    let ([nx, ny], z) = (grey.levels.voxels, grey.levels.position);
    // A wide slice lies above its labels, and any other beside them.
    let is_wide = nx > 2 * ny;
    let room = if is_wide { WIDTH - GAP } else { (WIDTH - 2.0 * GAP) / 2.0 };
    let pixel = (room / nx as f64).min(WIDTH / ny as f64);
    let [width, height] = [nx, ny].map(|voxels| voxels as f64 * pixel);
    let picture = |file: &str, title: &str, [x, y]: [f64; 2]| {
        let png = BASE64_STANDARD.encode(std::fs::read(grey.entry.file(file)).ok()?);
        // As in the other slices, y points up.
        let flip = format!("matrix(1 0 0 -1 0 {:.2})", 2.0 * y + height);
        Some(html! {
            g font-size="13" { (text([x + width / 2.0, y - 7.0], "middle", title)) }
            image x=(Px(x)) y=(Px(y)) width=(Px(width)) height=(Px(height)) transform=(flip)
                image-rendering="optimizeSpeed" style="image-rendering:pixelated"
                xlink:href={"data:image/png;base64," (PreEscaped(png))} {}
            g stroke=(INK) stroke-width="0.8" { (rect([x, y], [width, height], "none")) }
        })
    };
    let second = if is_wide { [GAP / 2.0, 2.0 * GAP + height] } else { [1.5 * GAP + width, GAP] };
    let bottom = second[1] + height + 10.0;
    let legend = grey.legend(bottom);
    let body = html! {
        (picture(GREY, "Grey levels", [GAP / 2.0, GAP])?)
        (picture(LABELS, "Labels", second)?)
        (legend.markup)
    };
    let caption = format!(
        "The middle {nx} × {ny} voxels at z = {z}, with no shift. micrite does not filter, or \
         segment beyond thresholds."
    );
    Some(Drawn { size: [WIDTH, bottom + legend.height + 8.0], body }.captioned(caption))
}
