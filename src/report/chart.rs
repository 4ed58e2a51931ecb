//! The two kinds of chart: named rows along one axis, and curves between two.

use super::scale::{Scale, number};
use super::svg::{self, GREY, INK, Px, line, rect, text};
use maud::{Markup, html};

const WIDTH: f64 = 460.0;
const RIGHT: f64 = WIDTH - 20.0;
const BAR: f64 = 14.0;
/// Holds the ticks and the title of the horizontal axis.
const FOOT: f64 = 44.0;

/// A chart without its frame.
pub struct Drawn {
    pub size: [f64; 2],
    pub body: Markup,
}

pub struct Series {
    pub name: String,
    pub colour: &'static str,
    pub style: Style,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    Bar,
    StripedBar,
    Dots,
    Line,
    LineAndDots,
    Dashes,
}

impl Series {
    pub fn new(name: impl Into<String>, colour: &'static str, style: Style) -> Self {
        Self { name: name.into(), colour, style }
    }

    fn bar(&self, [x, y]: [f64; 2], [width, height]: [f64; 2]) -> Markup {
        let stripes = format!("stripes{}", &self.colour[1..]);
        html! {
            @if self.style == Style::Bar { (rect([x, y], [width, height], self.colour)) } @else {
                g stroke=(self.colour) {
                    (rect([x, y + 0.5], [width, height - 1.0], &format!("url(#{stripes})")))
                }
            }
        }
    }

    fn definitions(&self) -> Markup {
        html! {
            @if self.style == Style::StripedBar {
                pattern id={"stripes" (&self.colour[1..])} width="5" height="5"
                    patternUnits="userSpaceOnUse" patternTransform="rotate(45)" {
                    (rect([0.0, 0.0], [2.0, 5.0], self.colour))
                }
            }
        }
    }

    fn curve(&self, points: &[[f64; 2]], dots: &[[f64; 2]]) -> Markup {
        html! {
            @if self.style != Style::Dots {
                polyline fill="none" stroke=(self.colour) stroke-linejoin="round"
                    stroke-width=(if self.colour == GREY { "1" } else { "1.6" })
                    stroke-dasharray=[(self.style == Style::Dashes).then_some("5 3")]
                    points={ @for [x, y] in points { (Px(*x)) "," (Px(*y)) " " } } {}
            }
            @if matches!(self.style, Style::Dots | Style::LineAndDots) {
                @for [x, y] in dots { circle cx=(Px(*x)) cy=(Px(*y)) r="3.6" fill=(self.colour) {} }
            }
        }
    }

    fn entry(&self) -> (Markup, String) {
        let symbol = match self.style {
            Style::Bar | Style::StripedBar => self.bar([-9.0, -5.5], [18.0, 11.0]),
            _ => self.curve(&[[-9.0, 0.0], [9.0, 0.0]], &[[0.0, 0.0]]),
        };
        (symbol, svg::shorten(&self.name, 60))
    }
}

/// The grid, the box and the horizontal axis.
fn horizontal_axis(scale: &Scale, title: &str, left: f64, [top, bottom]: [f64; 2]) -> Markup {
    let x = |tick| left + scale.share(tick) * (RIGHT - left);
    html! {
        g stroke=(INK) stroke-opacity="0.12" {
            @for &tick in &scale.ticks { (line([x(tick), top], [x(tick), bottom])) }
        }
        g stroke=(INK) stroke-width="0.8" {
            (rect([left, top], [RIGHT - left, bottom - top], "none"))
            @for &tick in &scale.ticks { (line([x(tick), bottom], [x(tick), bottom + 4.0])) }
        }
        @for &tick in &scale.ticks { (text([x(tick), bottom + 17.0], "middle", &scale.label(tick))) }
        g font-size="13" { (text([(left + RIGHT) / 2.0, bottom + 36.0], "middle", title)) }
    }
}

#[derive(Default)]
pub struct Row {
    pub name: String,
    /// Each with the index of its series. `None` is shown as undefined.
    pub values: Vec<(usize, Option<f64>)>,
    pub band: Option<Band>,
}

/// A pooled value.
#[derive(Clone, Copy)]
pub struct Band {
    pub mean: f64,
    pub confidence: Option<[f64; 2]>,
    pub prediction: Option<[f64; 2]>,
}

/// Rows run down the page, so that any name fits beside its bars, or its dots on a log scale.
/// The scale leaves room for each value's number.
pub fn rows(series: &[Series], rows: &[Row], title: &str) -> Drawn {
    let names: Vec<_> = rows.iter().map(|row| svg::shorten(&row.name, 28)).collect();
    let left = 16.0 + names.iter().map(|name| svg::width(name)).fold(0.0, f64::max).min(220.0);
    let values = || rows.iter().flat_map(|row| &row.values);
    let bands = || rows.iter().filter_map(|row| row.band);
    let numbers = values().filter_map(|value| value.1);
    let scale = if series[0].style == Style::Dots {
        let ends = bands().flat_map(|band| band.prediction).flatten();
        Scale::log(numbers.flat_map(|value| [value / 1.4, value * 1.4]).chain(ends))
    } else {
        Scale::linear(numbers.map(|value| value * (RIGHT - left) / (RIGHT - left - 46.0)))
    };
    let x = |value| left + scale.share(value).clamp(0.0, 1.0) * (RIGHT - left);

    let used = (0..series.len()).filter(|&i| values().any(|value| value.0 == i));
    let mut entries: Vec<_> =
        used.map(|i| series[i].entry()).filter(|entry| !entry.1.is_empty()).collect();
    let tint = |opacity: &str, shape| html! { g fill-opacity=(opacity) { (shape) } };
    let stroke = |shape| html! { g stroke=(INK) stroke-width="1.2" { (shape) } };
    if bands().next().is_some() {
        entries.push((stroke(line([0.0, -6.0], [0.0, 6.0])), "Pooled".into()));
    }
    if bands().any(|band| band.confidence.is_some()) {
        entries.push((tint("0.36", svg::swatch(series[0].colour)), "95 % confidence".into()));
        entries.push((tint("0.14", svg::swatch(series[0].colour)), "95 % prediction".into()));
    }
    let (legend, legend_height) = svg::legend(&entries, [10.0, 6.0], WIDTH);
    let (top, mut tops) = (legend_height + 12.0, Vec::new());
    let height = |row: &Row| BAR * row.values.len() as f64 + 14.0;
    let bottom = rows.iter().fold(top, |y, row| {
        tops.push(y);
        y + height(row)
    });
    let span = |[low, high]: [f64; 2], y, row| {
        rect([x(low), y], [x(high) - x(low), height(row)], series[0].colour)
    };
    let body = html! {
        defs { @for series in series { (series.definitions()) } }
        (legend)
        (horizontal_axis(&scale, title, left, [top, bottom]))
        @for ((row, name), &y) in rows.iter().zip(&names).zip(&tops) {
            (text([left - 7.0, y + height(row) / 2.0 + 4.0], "end", name))
            @if let Some(band) = row.band {
                g shape-rendering="crispEdges" {
                    @if let Some(ends) = band.prediction { (tint("0.14", span(ends, y, row))) }
                    @if let Some(ends) = band.confidence { (tint("0.26", span(ends, y, row))) }
                }
                (stroke(line([x(band.mean), y], [x(band.mean), y + height(row)])))
            }
            g font-size="11" {
                @for (i, &(index, value)) in row.values.iter().enumerate() {
                    @let (series, y) = (&series[index], y + 7.0 + BAR * (i as f64 + 0.5));
                    @let end = x(value.unwrap_or(0.0));
                    @match series.style {
                        _ if value.is_none() => {}
                        Style::Dots => (series.curve(&[], &[[end, y]])),
                        _ => (series.bar([left, y - 6.0], [(end - left).max(0.6), 12.0])),
                    }
                    @let words = value.map_or("undefined".into(), |value| number(value, 3));
                    @if value.is_some() && value < row.band.map(|band| band.mean) {
                        (text([end - 7.0, y + 4.0], "end", &words))
                    } @else { (text([end + 7.0, y + 4.0], "start", &words)) }
                }
            }
        }
    };
    Drawn { size: [WIDTH, bottom + FOOT], body }
}

pub type Curve = (Series, Vec<[f64; 2]>);

/// Each axis has its scale and title. Series without a name stay out of the legend.
pub fn curves(curves: &[Curve], [(xs, x_title), (ys, y_title)]: [(Scale, &str); 2]) -> Drawn {
    let named = curves.iter().filter(|curve| !curve.0.name.is_empty());
    let entries: Vec<_> = named.map(|curve| curve.0.entry()).collect();
    let (legend, legend_height) = svg::legend(&entries, [10.0, 6.0], WIDTH);
    let labels: Vec<_> = ys.ticks.iter().map(|&tick| ys.label(tick)).collect();
    let left = 36.0 + labels.iter().map(|label| svg::width(label)).fold(0.0, f64::max);
    let (top, bottom) = (legend_height + 14.0, legend_height + 274.0);
    let y = |value| bottom - ys.share(value) * (bottom - top);
    let place = |points: &[[f64; 2]]| -> Vec<_> {
        let placed = points.iter().map(|&[a, b]| [left + xs.share(a) * (RIGHT - left), y(b)]);
        placed.filter(|point| point.iter().all(|c| c.is_finite())).collect()
    };
    let body = html! {
        (legend)
        (horizontal_axis(&xs, x_title, left, [top, bottom]))
        @for (&tick, label) in ys.ticks.iter().zip(&labels) {
            g stroke=(INK) stroke-opacity="0.12" { (line([left, y(tick)], [RIGHT, y(tick)])) }
            g stroke=(INK) stroke-width="0.8" { (line([left - 4.0, y(tick)], [left, y(tick)])) }
            (text([left - 7.0, y(tick) + 4.0], "end", label))
        }
        g font-size="13" { (svg::upright([17.0, (top + bottom) / 2.0], y_title)) }
        @for (series, points) in curves {
            @let points = place(points);
            (series.curve(&points, &points))
        }
    };
    Drawn { size: [WIDTH, bottom + FOOT], body }
}
