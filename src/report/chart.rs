//! What charts share, and the chart of curves and points between two axes.

use super::scale::{Scale, number};
use super::svg::{self, GREY, INK, LegendEntry, Px, line, rect, text};
use maud::{Markup, html};

pub const WIDTH: f64 = 460.0;
pub const RIGHT: f64 = WIDTH - 20.0;
/// Holds the ticks and the title of the horizontal axis.
pub const FOOT: f64 = 44.0;
pub const K_AXIS: &str = "Permeability k (mD)";

/// A chart with its caption.
pub struct Plot {
    pub drawn: Drawn,
    pub caption: String,
}

/// A chart without its frame.
pub struct Drawn {
    pub size: [f64; 2],
    pub body: Markup,
}

impl Drawn {
    pub fn captioned(self, caption: impl Into<String>) -> Plot {
        Plot { drawn: self, caption: caption.into() }
    }
}

/// Where a point lies. A logarithmic scale has no place for 0, so that gets an arrowhead at its edge.
#[derive(Clone, Copy, PartialEq)]
pub enum Position {
    OnScale,
    OffLeft,
    OffBottom,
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
    Rings,
    Line,
    LineAndDots,
    Dashes,
}

impl Style {
    pub fn as_dots(self) -> Self {
        if matches!(self, Self::StripedBar | Self::Rings) { Self::Rings } else { Self::Dots }
    }
}

impl Series {
    pub fn new(name: impl Into<String>, colour: &'static str, style: Style) -> Self {
        Self { name: name.into(), colour, style }
    }

    pub fn bar(&self, [x, y]: [f64; 2], [width, height]: [f64; 2]) -> Markup {
        let stripes = format!("stripes{}", &self.colour[1..]);
        html! {
            @if self.style == Style::Bar { (rect([x, y], [width, height], self.colour)) } @else {
                g stroke=(self.colour) {
                    (rect([x, y + 0.5], [width, height - 1.0], &format!("url(#{stripes})")))
                }
            }
        }
    }

    /// The pattern that its striped bars refer to.
    pub fn definitions(&self) -> Markup {
        html! {
            @if self.style == Style::StripedBar {
                pattern id={"stripes" (&self.colour[1..])} width="5" height="5"
                    patternUnits="userSpaceOnUse" patternTransform="rotate(45)" {
                    (rect([0.0, 0.0], [2.0, 5.0], self.colour))
                }
            }
        }
    }

    pub fn dot(&self, [x, y]: [f64; 2], position: Position, about: &str) -> Markup {
        let title = html! { @if !about.is_empty() { title { (about) } } };
        let (opacity, radius) = if self.style == Style::Rings { (0.0, 4.4) } else { (0.7, 3.0) };
        html! {
            @if position == Position::OnScale {
                circle cx=(Px(x)) cy=(Px(y)) r=(radius) fill=(self.colour) fill-opacity=(opacity)
                    stroke=(self.colour) stroke-width="1.2" { (title) }
            } @else {
                @let arrowhead = if position == Position::OffBottom { "l-4.5 -7h9z" } else { "l7 -4.5v9z" };
                path d={"M" (Px(x)) " " (Px(y)) (arrowhead)}
                    fill=(self.colour) fill-opacity=(opacity) stroke=(self.colour) { (title) }
            }
        }
    }

    fn line(&self, points: impl Iterator<Item = [f64; 2]>, about: &str) -> Markup {
        html! {
            @if !matches!(self.style, Style::Dots | Style::Rings) {
                polyline fill="none" stroke=(self.colour) stroke-linejoin="round"
                    stroke-width=(if self.colour == GREY { "1" } else { "1.4" })
                    stroke-dasharray=[(self.style == Style::Dashes).then_some("5 3")]
                    points={ @for [x, y] in points { (Px(x)) "," (Px(y)) " " } } {
                    @if !about.is_empty() { title { (about) } }
                }
            }
        }
    }

    fn has_dots(&self) -> bool {
        matches!(self.style, Style::Dots | Style::Rings | Style::LineAndDots)
    }

    pub fn entry(&self) -> LegendEntry {
        let symbol = match self.style {
            Style::Bar | Style::StripedBar => self.bar([-9.0, -5.5], [18.0, 11.0]),
            _ => html! {
                (self.line([[-9.0, 0.0], [9.0, 0.0]].into_iter(), ""))
                @if self.has_dots() { (self.dot([0.0; 2], Position::OnScale, "")) }
            },
        };
        LegendEntry::new(symbol, &self.name)
    }
}

/// Explains the arrowheads.
pub fn zero_entry() -> LegendEntry {
    let arrowhead = Series::new("", GREY, Style::Dots).dot([-3.0, 0.0], Position::OffLeft, "");
    LegendEntry::new(arrowhead, "0, off the scale")
}

/// Of a horizontal axis. Where they would touch, only every second or third is printed.
pub fn tick_labels(scale: &Scale, [left, right]: [f64; 2], y: f64) -> Markup {
    let x = |tick| left + scale.share(tick) * (right - left);
    let width = |tick| svg::width(&scale.label(tick));
    let are_apart = |(&a, &b): (&f64, &f64)| x(b) - x(a) > (width(a) + width(b)) / 2.0 + 5.0;
    let ticks = &scale.ticks;
    let has_room = |&step: &usize| ticks.iter().zip(&ticks[step..]).step_by(step).all(are_apart);
    let step = (1..ticks.len()).find(has_room).unwrap_or(1);
    html! { @for &tick in ticks.iter().step_by(step) { (text([x(tick), y], "middle", &scale.label(tick))) } }
}

/// The grid, the box and the horizontal axis.
pub fn horizontal_axis(
    scale: &Scale,
    title: &str,
    [left, right]: [f64; 2],
    [top, bottom]: [f64; 2],
) -> Markup {
    let x = |tick| left + scale.share(tick) * (right - left);
    html! {
        g stroke=(INK) stroke-opacity="0.12" {
            @for &tick in &scale.ticks { (line([x(tick), top], [x(tick), bottom])) }
        }
        g stroke=(INK) stroke-width="0.8" {
            (rect([left, top], [right - left, bottom - top], "none"))
            @for &tick in &scale.ticks { (line([x(tick), bottom], [x(tick), bottom + 4.0])) }
        }
        (tick_labels(scale, [left, right], bottom + 17.0))
        g font-size="13" { (text([(left + right) / 2.0, bottom + 36.0], "middle", title)) }
    }
}

pub struct Point {
    pub x: f64,
    pub y: f64,
    /// What it is of, for a reader who points at it.
    pub about: String,
}

pub struct Curve {
    pub series: Series,
    points: Vec<Point>,
}

impl Curve {
    pub fn dots(series: Series, points: impl IntoIterator<Item = Point>) -> Self {
        let series = Series { style: series.style.as_dots(), ..series };
        Self { series, points: points.into_iter().collect() }
    }

    /// Through the points in the order of their x.
    pub fn line(series: Series, points: impl IntoIterator<Item = [f64; 2]>, about: &str) -> Self {
        let point = |[x, y]: [f64; 2]| Point { x, y, about: about.to_owned() };
        let mut points: Vec<_> = points.into_iter().map(point).collect();
        points.sort_by(|a, b| a.x.total_cmp(&b.x));
        Self { series, points }
    }

    pub fn is_empty(&self) -> bool {
        self.points.is_empty()
    }
}

pub fn x_values(curves: &[Curve]) -> impl Iterator<Item = f64> + Clone {
    curves.iter().flat_map(|curve| &curve.points).map(|point| point.x)
}

pub fn y_values(curves: &[Curve]) -> impl Iterator<Item = f64> + Clone {
    curves.iter().flat_map(|curve| &curve.points).map(|point| point.y)
}

pub struct ChartAxis<'a> {
    pub scale: Scale,
    pub title: &'a str,
}

/// Series without a name stay out of the legend.
pub fn curves(curves: &[Curve], horizontal: ChartAxis, vertical: ChartAxis) -> Drawn {
    let (xs, ys) = (&horizontal.scale, &vertical.scale);
    let position = |point: &Point| match (xs.lacks(point.x), ys.lacks(point.y)) {
        (_, true) => Position::OffBottom,
        (true, false) => Position::OffLeft,
        (false, false) => Position::OnScale,
    };
    let mut entries: Vec<_> = curves.iter().map(|curve| curve.series.entry()).collect();
    let mut dots = curves.iter().filter(|it| it.series.has_dots()).flat_map(|it| &it.points);
    if dots.any(|point| position(point) != Position::OnScale) {
        entries.push(zero_entry());
    }
    let legend = svg::legend(&entries, [10.0, 6.0], WIDTH);
    let labels: Vec<_> = ys.ticks.iter().map(|&tick| ys.label(tick)).collect();
    let left = 36.0 + labels.iter().map(|label| svg::width(label)).fold(0.0, f64::max);
    let (top, bottom) = (legend.height + 14.0, legend.height + 274.0);
    let y = |value| bottom - ys.share(value) * (bottom - top);
    let place = |point: &Point| [left + xs.share(point.x) * (RIGHT - left), y(point.y)];
    let body = html! {
        (legend.markup)
        (horizontal_axis(xs, horizontal.title, [left, RIGHT], [top, bottom]))
        @for (&tick, label) in ys.ticks.iter().zip(&labels) {
            g stroke=(INK) stroke-opacity="0.12" { (line([left, y(tick)], [RIGHT, y(tick)])) }
            g stroke=(INK) stroke-width="0.8" { (line([left - 4.0, y(tick)], [left, y(tick)])) }
            (text([left - 7.0, y(tick) + 4.0], "end", label))
        }
        g font-size="13" { (svg::upright([17.0, (top + bottom) / 2.0], vertical.title)) }
        @for Curve { series, points } in curves {
            (series.line(points.iter().map(place), points.first().map_or("", |it| &it.about)))
            @if series.has_dots() { @for point in points {
                @let about = format!("{}: {}, {}", point.about, number(point.x, 3), number(point.y, 3));
                (series.dot(place(point), position(point), &about))
            } }
        }
    };
    Drawn { size: [WIDTH, bottom + FOOT], body }
}
