//! What all figures share: the frame that serves both the page and a file, text, and legends.

use super::layout::wrap;
use maud::{Markup, Render, html};
use std::fmt::Write;

/// Okabe and Ito's colours, which stay apart for colour-blind readers, on white and on black.
pub const COLOURS: [&str; 6] = ["#2b83c6", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9"];
pub const GREY: &str = "#8a8f98";
/// The text colour: black in a file, and the page's own in the page.
pub const INK: &str = "currentColor";
pub const LINE_HEIGHT: f64 = 17.0;

pub struct Figure {
    /// The folders and the file name under `plots/`, without `.svg`.
    pub path: Vec<String>,
    pub title: String,
    pub caption: String,
    pub svg: Markup,
}

/// A coordinate, to a hundredth of a pixel.
#[derive(Clone, Copy)]
pub struct Px(pub f64);

impl Render for Px {
    fn render_to(&self, buffer: &mut String) {
        let _ = write!(buffer, "{}", (self.0 * 100.0).round() / 100.0);
    }
}

/// A figure of `synthetic` rock says so itself, since it will travel without the page.
pub fn frame(
    title: &str,
    [width, height]: [f64; 2],
    synthetic: Option<&str>,
    body: Markup,
) -> Markup {
    let height = height + if synthetic.is_some() { LINE_HEIGHT } else { 0.0 };
    html! {
        svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink"
            width=(Px(width)) height=(Px(height)) viewBox={"0 0 " (Px(width)) " " (Px(height))}
            role="img" aria-label=(title) fill=(INK) font-size="12"
            font-family="Helvetica, Arial, 'Liberation Sans', sans-serif" {
            rect.paper width=(Px(width)) height=(Px(height)) fill="#fff" {}
            (body)
            @if let Some(words) = synthetic {
                g font-style="italic" { (text([width - 6.0, height - 6.0], "end", words)) }
            }
        }
    }
}

/// `anchor` is `start`, `middle` or `end`.
pub fn text([x, y]: [f64; 2], anchor: &str, words: &str) -> Markup {
    html! { text x=(Px(x)) y=(Px(y)) text-anchor=(anchor) { (words) } }
}

/// `words`, broken into `parts` that are a `step` apart.
pub fn lines([x, y]: [f64; 2], anchor: &str, words: &str, parts: &[String], step: f64) -> Markup {
    html! { @if parts.len() == 1 { (text([x, y], anchor, words)) } @else {
        text text-anchor=(anchor) aria-label=(words) { @for (i, part) in parts.iter().enumerate() {
            tspan x=(Px(x)) y=(Px(y + step * i as f64)) { (part) }
        } }
    } }
}

/// Centred, and reading upwards.
pub fn upright([x, y]: [f64; 2], words: &str) -> Markup {
    html! {
        text transform={"translate(" (Px(x)) " " (Px(y)) ") rotate(-90)"}
            text-anchor="middle" { (words) }
    }
}

pub fn line([x1, y1]: [f64; 2], [x2, y2]: [f64; 2]) -> Markup {
    html! { line x1=(Px(x1)) y1=(Px(y1)) x2=(Px(x2)) y2=(Px(y2)) {} }
}

pub fn rect([x, y]: [f64; 2], [width, height]: [f64; 2], fill: &str) -> Markup {
    html! { rect x=(Px(x)) y=(Px(y)) width=(Px(width)) height=(Px(height)) fill=(fill) {} }
}

/// In pixels. It is an estimate, as the reader's font is not known.
pub fn width(words: &str) -> f64 {
    let of = |c: char| match c {
        ' ' | ',' | '.' | '/' | 'i' | 'l' | 't' | 'f' | 'r' | '-' | '(' | ')' => 3.9,
        'M' | 'W' | '@' | '%' => 11.4,
        'm' | 'w' | 'A'..='Z' => 9.2,
        '\u{2e80}'.. => 12.0,
        _ => 6.7,
    };
    words.chars().map(of).sum()
}

pub struct LegendEntry {
    /// 18 wide, and centred on the origin.
    pub symbol: Markup,
    /// An entry without one is left out.
    pub name: String,
}

impl LegendEntry {
    pub fn new(symbol: Markup, name: impl Into<String>) -> Self {
        Self { symbol, name: name.into() }
    }
}

pub struct Legend {
    pub markup: Markup,
    pub height: f64,
}

/// Lays entries out in as many lines as they need.
pub fn legend(entries: &[LegendEntry], [left, top]: [f64; 2], right: f64) -> Legend {
    let (mut x, mut y, mut bottom) = (left, top, top);
    let mut placed = Vec::new();
    for LegendEntry { symbol, name } in entries.iter().filter(|entry| !entry.name.is_empty()) {
        if x > left && x + 23.0 + width(name) > right {
            (x, y) = (left, bottom);
        }
        let parts = wrap(name, right - left - 30.0, width);
        bottom = y + LINE_HEIGHT * parts.len() as f64;
        placed.push(html! {
            g transform={"translate(" (Px(x + 9.0)) " " (Px(y + 8.0)) ")"} { (symbol) }
            (lines([x + 23.0, y + 12.0], "start", name, &parts, LINE_HEIGHT))
        });
        x += 37.0 + 1.08 * width(name);
    }
    Legend { markup: html! { @for entry in placed { (entry) } }, height: bottom - top }
}

pub fn swatch(fill: &str) -> Markup {
    rect([-9.0, -5.5], [18.0, 11.0], fill)
}
