//! A chart of named rows along one axis. They run down the page, so that any name fits.

use super::chart::{self, Drawn, FOOT, Position, RIGHT, Series, Style, WIDTH};
use super::layout::wrap;
use super::scale::{Scale, is_wide, number};
use super::svg::{self, COLOURS, INK, LegendEntry, line, rect, text};
use maud::{Markup, html};

/// The height of a line of text.
const LINE: f64 = 14.0;
/// A longer name wraps.
const NAME_WIDTH: f64 = 170.0;
/// The room for a value's number beside its mark.
const NUMBER_WIDTH: f64 = 46.0;
/// A taller chart repeats its ticks at the top.
const TALL: f64 = 420.0;

#[derive(Default)]
pub struct ChartRow {
    pub name: String,
    pub marks: Vec<Mark>,
    pub band: Option<Band>,
    /// Printed to the right of the row.
    pub result: Option<f64>,
}

pub struct Mark {
    /// Its index among the chart's `series`.
    pub series: usize,
    /// `None` is shown as undefined.
    pub value: Option<f64>,
    pub interval: Option<[f64; 2]>,
    /// What it is of, for a reader who points at it.
    pub about: String,
}

impl Mark {
    pub fn new(series: usize, value: Option<f64>, about: String) -> Self {
        Self { series, value, interval: None, about }
    }
}

/// A pooled value.
#[derive(Clone, Copy)]
pub struct Band {
    pub mean: f64,
    pub confidence: Option<[f64; 2]>,
    pub prediction: Option<[f64; 2]>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Spacing {
    Linear,
    Log,
    /// Logarithmic if the values span decades.
    Fitting,
}

pub struct RowChart<'a> {
    pub series: Vec<Series>,
    pub rows: Vec<ChartRow>,
    pub spacing: Spacing,
    pub axis_title: &'a str,
    /// Whether a row's marks share one line. Otherwise each has its own, with its number.
    pub is_strip: bool,
}

impl RowChart<'_> {
    fn marks(&self) -> impl Iterator<Item = &Mark> + Clone {
        self.rows.iter().flat_map(|row| &row.marks)
    }

    /// It leaves room for each value's number.
    fn scale(&self, width: f64) -> Scale {
        let values = self.marks().filter_map(|mark| mark.value);
        let intervals = self.marks().filter_map(|mark| mark.interval);
        // The interval of two values can span twenty decades, and would squeeze all else into a line.
        let [low, high] = Scale::log(values.clone()).ends();
        let bands = self.rows.iter().filter_map(|row| row.band?.prediction).flatten();
        let ends = intervals.flatten().chain(bands.map(|end| end.clamp(low / 2.0, high * 2.0)));
        let is_log = match self.spacing {
            Spacing::Fitting => is_wide(values.clone()),
            spacing => spacing == Spacing::Log,
        };
        // The share by which the scale reaches beyond the values.
        let spare = if self.is_strip { 0.02 } else { NUMBER_WIDTH / (width - NUMBER_WIDTH) };
        if !is_log {
            return Scale::linear(values.map(|value| value * (1.0 + spare)).chain(ends));
        }
        let factor = (high / low).powf(spare);
        let below = if ends.clone().next().is_some() { factor } else { 1.0 };
        Scale::log(values.flat_map(|value| [value / below, value * factor]).chain(ends))
    }

    fn legend(&self, scale: &Scale) -> Vec<LegendEntry> {
        let used = (0..self.series.len()).filter(|&i| self.marks().any(|mark| mark.series == i));
        let mut entries: Vec<_> = used.map(|i| self.series[i].entry()).collect();
        let bands = || self.rows.iter().filter_map(|row| row.band);
        if bands().next().is_some() {
            entries.push(LegendEntry::new(stroke(INK, line([0.0, -6.0], [0.0, 6.0])), "Pooled"));
        }
        if bands().any(|band| band.confidence.is_some()) {
            entries
                .push(LegendEntry::new(tint("0.36", svg::swatch(COLOURS[0])), "95 % confidence"));
            entries
                .push(LegendEntry::new(tint("0.14", svg::swatch(COLOURS[0])), "95 % prediction"));
        }
        if self.marks().any(|mark| mark.interval.is_some()) {
            entries.push(LegendEntry::new(whisker(COLOURS[0], [-8.0, 8.0], 0.0), "Low to high"));
        }
        if self.marks().filter_map(|mark| mark.value).any(|value| scale.lacks(value)) {
            entries.push(chart::zero_entry());
        }
        entries
    }

    pub fn draw(mut self) -> Drawn {
        let names: Vec<_> =
            self.rows.iter().map(|row| wrap(&row.name, NAME_WIDTH, svg::width)).collect();
        let widest = names.iter().flatten().map(|name| svg::width(name)).fold(0.0, f64::max);
        // DejaVu Sans, which Linux falls back on, is an eighth wider than the estimate.
        let left = 14.0 + 1.125 * widest;
        let results = self.rows.iter().filter_map(|row| row.result);
        let right = RIGHT - results.map(|it| svg::width(&number(it, 3)) - 4.0).fold(0.0, f64::max);
        let scale = self.scale(right - left);
        if scale.is_log() || self.is_strip {
            // A bar's length means nothing there.
            self.series.iter_mut().for_each(|series| series.style = series.style.as_dots());
        }
        let legend = svg::legend(&self.legend(&scale), [10.0, 6.0], WIDTH);
        let height = |(row, name): (&ChartRow, &Vec<_>)| match self.is_strip {
            true => LINE * name.len() as f64 + 4.0,
            false => LINE * row.marks.len().max(name.len()) as f64 + 14.0,
        };
        let heights: Vec<_> = self.rows.iter().zip(&names).map(height).collect();
        let total: f64 = heights.iter().sum();
        let top = legend.height + if total > TALL { 28.0 } else { 12.0 };
        let mut tops = vec![top];
        for height in &heights {
            tops.push(tops[tops.len() - 1] + height);
        }
        let x = |value| left + scale.share(value).clamp(0.0, 1.0) * (right - left);
        let body = html! {
            defs { @for series in &self.series { (series.definitions()) } }
            (legend.markup)
            (chart::horizontal_axis(&scale, self.axis_title, [left, right], [top, top + total]))
            @if total > TALL { (chart::tick_labels(&scale, [left, right], top - 6.0)) }
            @for (i, row) in self.rows.iter().enumerate() {
                @let (y, middle) = (tops[i], tops[i] + heights[i] / 2.0);
                @if self.is_strip && i % 2 == 1 {
                    (tint("0.05", rect([0.0, y], [WIDTH, heights[i]], INK)))
                }
                (svg::lines([left - 7.0, middle + 4.0 - LINE * (names[i].len() - 1) as f64 / 2.0],
                    "end", &row.name, &names[i], LINE))
                @if let Some(band) = row.band { (band.draw(x, y, heights[i])) }
                g font-size="11" {
                    (self.row(row, &scale, [left, right], middle))
                    @if let Some(it) = row.result { (text([WIDTH - 6.0, middle + 4.0], "end", &number(it, 3))) }
                }
            }
        };
        Drawn { size: [WIDTH, top + total + FOOT], body }
    }

    fn row(&self, row: &ChartRow, scale: &Scale, [left, right]: [f64; 2], middle: f64) -> Markup {
        let x = |value| left + scale.share(value) * (right - left);
        let undefined = row.marks.iter().filter(|mark| mark.value.is_none()).count();
        let step = if self.is_strip { 0.0 } else { LINE };
        html! {
            @for (i, mark) in row.marks.iter().enumerate() {
                @let series = &self.series[mark.series];
                @let y = middle + step * (i as f64 - (row.marks.len() - 1) as f64 / 2.0);
                @let end = mark.value.map_or(left, x);
                @let words = mark.value.map_or("undefined".into(), |value| number(value, 3));
                @if let Some(ends) = mark.interval { (whisker(series.colour, ends.map(x), y)) }
                @match (mark.value, series.style) {
                    (None, _) => {}
                    (_, Style::Bar | Style::StripedBar) => {
                        (series.bar([left, y - 6.0], [(end - left).max(0.6), 12.0]))
                    }
                    (Some(value), _) => {
                        @let position = if scale.lacks(value) { Position::OffLeft } else { Position::OnScale };
                        (series.dot([end, y], position, &format!("{}: {words}", mark.about)))
                    }
                }
                @if !self.is_strip {
                    // The number stands on the side away from the line of the pooled value.
                    @if mark.value.zip(row.band).is_some_and(|(value, band)| value < band.mean) {
                        (text([end - 7.0, y + 4.0], "end", &words))
                    } @else { (text([end.max(left + 3.0) + 7.0, y + 4.0], "start", &words)) }
                }
            }
            @if row.marks.is_empty() { (text([left + 4.0, middle + 4.0], "start", "no result")) }
            @if self.is_strip && undefined > 0 {
                @let count = if undefined < row.marks.len() { format!("{undefined} ") } else { String::new() };
                (text([left + 4.0, middle + 4.0], "start", &format!("{count}undefined")))
            }
        }
    }
}

impl Band {
    fn draw(&self, x: impl Fn(f64) -> f64, y: f64, height: f64) -> Markup {
        let span =
            |[low, high]: [f64; 2]| rect([x(low), y], [x(high) - x(low), height], COLOURS[0]);
        html! {
            g shape-rendering="crispEdges" {
                @if let Some(ends) = self.prediction { (tint("0.14", span(ends))) }
                @if let Some(ends) = self.confidence { (tint("0.26", span(ends))) }
            }
            (stroke(INK, line([x(self.mean), y], [x(self.mean), y + height])))
        }
    }
}

fn tint(opacity: &str, shape: Markup) -> Markup {
    html! { g fill-opacity=(opacity) { (shape) } }
}

fn stroke(colour: &str, shape: Markup) -> Markup {
    html! { g stroke=(colour) stroke-width="1.2" { (shape) } }
}

fn whisker(colour: &str, ends: [f64; 2], y: f64) -> Markup {
    let caps = html! { @for x in ends { (line([x, y - 4.0], [x, y + 4.0])) } };
    stroke(colour, html! { (line([ends[0], y], [ends[1], y])) (caps) })
}
