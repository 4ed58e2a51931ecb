//! The charts that set rocks side by side: a point for each volume, or a row for each rock.

use super::chart::{self, ChartAxis, Curve, K_AXIS, Plot, Point, Series, Style};
use super::group::{Group, grouped};
use super::row_chart::{ChartRow, Mark, RowChart, Spacing};
use super::scale::{Scale, number};
use super::scope::Scope;
use super::svg::{COLOURS, GREY};
use super::table_view::TableView;
use crate::workflow::RESULTS;
use std::collections::HashSet;

/// A column that holds a permeability, and how it is drawn.
pub struct KColumn {
    pub name: &'static str,
    pub series: Series,
}

impl KColumn {
    fn new(name: &'static str, title: &str, colour: &'static str, style: Style) -> Self {
        Self { name, series: Series::new(title, colour, style) }
    }

    fn is_of_whole_rock(&self) -> bool {
        self.series.style != Style::StripedBar
    }
}

/// A mark for each of the `columns` that a row has a number in.
pub fn marks(view: &TableView, row: usize, columns: &[KColumn], about: &str) -> Vec<Mark> {
    let mark = |(series, column): (usize, &KColumn)| {
        Some(Mark::new(series, Some(view.number(row, column.name)?), about.to_owned()))
    };
    columns.iter().enumerate().filter_map(mark).collect()
}

pub fn series_of(columns: Vec<KColumn>) -> Vec<Series> {
    columns.into_iter().map(|column| column.series).collect()
}

/// Those of `results`. The macropores' come first, and are striped.
pub fn permeabilities(view: &TableView) -> Vec<KColumn> {
    let at = match view.constant("lambda").and_then(|lambda| lambda.as_f64()) {
        Some(lambda) => format!(", λ = {}", number(lambda, 3)),
        None => String::new(),
    };
    vec![
        KColumn::new(
            "k_macro_mD",
            &format!("Network, macropores{at}"),
            COLOURS[0],
            Style::StripedBar,
        ),
        KColumn::new("k_macro_dns_mD", "DNS, macropores", COLOURS[1], Style::StripedBar),
        KColumn::new("k_mD", &format!("Hybrid network{at}"), COLOURS[0], Style::Bar),
        KColumn::new("k_dns_mD", "DNS", COLOURS[1], Style::Bar),
        KColumn::new("k_calibrated_mD", "Hybrid network, λ₀", COLOURS[2], Style::Bar),
        KColumn::new("k_experiment_mD", "Experiment", COLOURS[3], Style::Bar),
    ]
}

/// What a study answers: the best estimates that it has of the k of whole rock.
pub fn answers(view: &TableView) -> Vec<KColumn> {
    let mut columns = permeabilities(view);
    columns.retain(|column| view.has(column.name));
    if columns.iter().any(KColumn::is_of_whole_rock) {
        columns.retain(KColumn::is_of_whole_rock);
    }
    if view.has("k_calibrated_mD") {
        columns.retain(|column| column.name != "k_mD");
    }
    // A ring stays visible around a prediction that meets it.
    if let Some(dns) = columns.iter_mut().find(|column| column.name == "k_dns_mD") {
        dns.series.style = Style::Rings;
    }
    columns
}

pub fn porosity(scope: &Scope) -> Option<Plot> {
    let view = TableView::of(scope, RESULTS).filter(|_| scope.is_study)?;
    let curve = |KColumn { name, series }| {
        let point = |row| {
            let (x, y) = (view.number(row, "porosity")?, view.number(row, name)?);
            Some(Point { x, y, about: view.name(row, &[]) })
        };
        Curve::dots(series, view.rows_without_parts().filter_map(point))
    };
    let curves: Vec<_> = answers(&view).into_iter().map(curve).collect();
    if curves.iter().all(Curve::is_empty) {
        return None;
    }
    let porosities = Scale::linear(chart::x_values(&curves));
    let drawn = chart::curves(
        &curves,
        ChartAxis { scale: porosities, title: "Porosity, with microporosity" },
        ChartAxis { scale: Scale::fitting(chart::y_values(&curves)), title: K_AXIS },
    );
    Some(drawn.captioned("One point for each volume or core, and axis."))
}

pub fn permeability(scope: &Scope) -> Option<Plot> {
    let view = TableView::of(scope, RESULTS)?;
    let columns = answers(&view);
    if columns.is_empty() {
        return None;
    }
    let rocks = grouped(view.rows_without_parts().map(|row| (view.text(row, "case"), row)));
    let failed = failed_rows(scope, rocks.iter().map(|rock| rock.name.clone()).collect());
    let mut rows = Vec::new();
    for Group { name, items } in rocks {
        let of_row = |row| marks(&view, row, &columns, &view.name(row, &[]));
        let mut marks: Vec<_> = items.into_iter().flat_map(of_row).collect();
        marks.sort_by_key(|mark| mark.series);
        rows.push(ChartRow { name, marks, ..ChartRow::default() });
    }
    rows.extend(failed);
    let caption = "A row for each rock, with a point for each volume or core, and axis.";
    Some(strips(columns, rows).draw().captioned(caption))
}

pub fn cores(scope: &Scope) -> Option<Plot> {
    let view = TableView::of(scope, "core")?;
    let columns = vec![
        KColumn::new("k_mD", "Hybrid network", COLOURS[0], Style::Dots),
        KColumn::new("k_dns_mD", "DNS", COLOURS[1], Style::Rings),
        KColumn::new("k_experiment_mD", "Experiment", COLOURS[3], Style::Dots),
    ];
    let (mut rows, mut rocks) = (Vec::new(), HashSet::new());
    let mut with_interval = 0;
    for row in view.rows_without_parts() {
        let Some(k) = view.number(row, "k_mD") else { continue };
        let name = view.name_of_core(row);
        let mut marks = marks(&view, row, &columns, &name);
        if let Some(ends) = view.number(row, "k_low_mD").zip(view.number(row, "k_high_mD")) {
            marks[0].interval = Some(ends.into());
            with_interval += 1;
        }
        rocks.insert(view.text(row, "case"));
        rows.push(ChartRow { name, marks, result: Some(k), band: None });
    }
    // One point compares nothing.
    if with_interval == 0 && rows.iter().flat_map(|row| &row.marks).count() < 2 {
        return None;
    }
    let varied = "The core table says what was varied from low to high.";
    let caption = match rows.len() - with_interval {
        _ if with_interval == 0 => "The k of each whole image.".into(),
        0 => varied.into(),
        without => format!("{varied} {without} of {} have no interval.", rows.len()),
    };
    rows.extend(failed_rows(scope, rocks));
    Some(strips(columns, rows).draw().captioned(caption))
}

fn strips(columns: Vec<KColumn>, rows: Vec<ChartRow>) -> RowChart<'static> {
    let series = series_of(columns);
    RowChart { series, rows, spacing: Spacing::Fitting, axis_title: K_AXIS, is_strip: true }
}

/// An empty row for each rock that lacks a result, and is not among those `drawn`.
fn failed_rows(scope: &Scope, mut drawn: HashSet<String>) -> Vec<ChartRow> {
    let mut rows = Vec::new();
    for rock in scope.nodes.iter().filter(|it| !it.has_result()).filter_map(|it| it.rock()) {
        if drawn.insert(rock.to_owned()) {
            rows.push(ChartRow { name: rock.into(), ..ChartRow::default() });
        }
    }
    rows
}

/// Two columns that should be equal, with the titles of their axes.
struct Parity {
    x_column: &'static str,
    x_title: &'static str,
    y_column: &'static str,
    y_title: &'static str,
    /// Ends the caption.
    remark: &'static str,
}

pub fn against_dns(scope: &Scope) -> Option<Plot> {
    let view = TableView::of(scope, RESULTS)?;
    let uncalibrated = Parity {
        x_column: "k_dns_mD",
        x_title: "k of the full DNS (mD)",
        y_column: "k_mD",
        y_title: "k of the hybrid network (mD)",
        remark: "",
    };
    let calibrated = Parity {
        y_column: "k_calibrated_mD",
        y_title: "k of the hybrid network at λ₀ (mD)",
        remark: " It is in-sample: each was calibrated on its own macro DNS.",
        ..uncalibrated
    };
    if view.has(calibrated.y_column) { calibrated.draw(&view) } else { uncalibrated.draw(&view) }
}

pub fn against_macro_dns(scope: &Scope) -> Option<Plot> {
    let parity = Parity {
        x_column: "k_macro_dns_mD",
        x_title: "k of the macro DNS (mD)",
        y_column: "k_macro_mD",
        y_title: "k of the network (mD)",
        remark: " Both count the macropores alone, and the network is not calibrated.",
    };
    parity.draw(&TableView::of(scope, RESULTS).filter(|_| scope.is_study)?)
}

pub fn left_out(scope: &Scope) -> Option<Plot> {
    let parity = Parity {
        x_column: "k_calibrated_mD",
        x_title: "k at the volume's own λ₀ (mD)",
        y_column: "k_predicted_mD",
        y_title: "k at the other volumes' λ (mD)",
        remark: "",
    };
    parity.draw(&TableView::of(scope, "leave-one-out")?)
}

impl Parity {
    /// A colour for each rock, while there are enough.
    fn dots(&self, view: &TableView) -> Vec<Curve> {
        let point = |row| {
            let (x, y) = (view.number(row, self.x_column)?, view.number(row, self.y_column)?);
            Some((view.text(row, "case"), Point { x, y, about: view.name(row, &[]) }))
        };
        let mut rocks = grouped(view.rows().filter_map(point));
        if rocks.len() > COLOURS.len() {
            let name = format!("{} rocks", rocks.len());
            rocks =
                vec![Group { name, items: rocks.into_iter().flat_map(|it| it.items).collect() }];
        }
        let curve = |(rock, colour): (Group<Point>, _)| {
            Curve::dots(Series::new(rock.name, colour, Style::Dots), rock.items)
        };
        rocks.into_iter().zip(COLOURS).map(curve).collect()
    }

    fn draw(&self, view: &TableView) -> Option<Plot> {
        let dots = self.dots(view);
        if dots.is_empty() {
            return None;
        }
        let values = chart::x_values(&dots).chain(chart::y_values(&dots));
        let scale = Scale::fitting(values.flat_map(|k| [k, 1.03 * k]));
        let [low, high] = scale.ends();
        let guide = |name: &str, style, ratio: f64| {
            let ends = [low.max(low / ratio), high.min(high / ratio)];
            Curve::line(Series::new(name, GREY, style), ends.map(|k| [k, ratio * k]), "")
        };
        let mut curves = vec![guide("Equal", Style::Line, 1.0)];
        // Over decades, lines 10 % apart would merge.
        curves.extend(match scale.is_log() {
            true => [guide("Factor of 2", Style::Dashes, 2.0), guide("", Style::Dashes, 0.5)],
            false => [guide("±10 %", Style::Dashes, 1.1), guide("", Style::Dashes, 0.9)],
        });
        curves.extend(dots);
        let drawn = chart::curves(
            &curves,
            ChartAxis { scale: scale.clone(), title: self.x_title },
            ChartAxis { scale, title: self.y_title },
        );
        Some(drawn.captioned(format!("One point for each volume and axis.{}", self.remark)))
    }
}
