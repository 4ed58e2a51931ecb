//! The charts of a run or of a rock, each drawn only if its tables and nodes have the numbers.

use super::NodeReport;
use super::chart::{self, ChartAxis, Curve, Drawn, K_AXIS, Plot, Series, Style};
use super::group::{Group, grouped};
use super::row_chart::{Band, ChartRow, Mark, RowChart, Spacing};
use super::scale::{Scale, is_wide};
use super::scope::Scope;
use super::study;
use super::svg::{self, COLOURS, Figure, GREY};
use super::table_view::TableView;
use super::threshold;
use crate::engine::NodeId;
use crate::ops::calibrate::fit_lambda::{self, Fit};
use crate::ops::calibrate::pool_lambda::{Facts as Pooled, Pool};
use crate::ops::solve::{dns, hybrid_solve};
use crate::plan::{Dim, Role};
use crate::workflow::RESULTS;
use std::collections::{HashMap, HashSet};

/// Of more solves than these, sensitivities are points and not bars.
const MOST_BARS: usize = 4;

/// Where a study shows a chart. A run of one rock shows them all first, except `UnderDetails`.
#[derive(Clone, Copy, PartialEq)]
enum Prominence {
    First,
    /// With the others that have a row for each rock.
    Below,
    BehindClick,
    UnderDetails,
}

#[derive(Default)]
pub struct Charts {
    pub first: Vec<Figure>,
    pub below: Vec<Figure>,
    pub behind_click: Vec<Figure>,
    pub under_details: Vec<Figure>,
}

pub fn figures(scope: &Scope) -> Charts {
    use Prominence::{BehindClick, Below, First, UnderDetails};
    let (cores, against_dns) = (study::cores(scope), study::against_dns(scope));
    // These two give way to a chart that says more.
    let of_k = if cores.is_some() { BehindClick } else { Below };
    let of_macro = if against_dns.is_some() { BehindClick } else { First };
    let permeability = if scope.is_study { study::permeability(scope) } else { bars(scope) };
    let plots = [
        ("cores", "Cores", cores, Below),
        ("permeability", "Permeability", permeability, of_k),
        ("lambda0", "Calibration factor λ₀", lambda0(scope), Below),
        ("porosity", "k against porosity", study::porosity(scope), First),
        ("against-dns", "Predicted k against DNS", against_dns, First),
        ("against-macro-dns", "Network against DNS", study::against_macro_dns(scope), of_macro),
        ("leave-one-out", "Leave-one-out", study::left_out(scope), First),
        ("threshold", "k against the threshold", threshold::sweep(scope), First),
        ("histogram", "Grey levels", threshold::histogram(scope), First),
        ("grey-slice", "The scan and its labels", threshold::slice(scope), First),
        ("sweep", "k against λ", sweep(scope), First),
        ("size", "k against size", size(scope), First),
        ("sensitivities", "Sensitivities", sensitivities(scope), BehindClick),
        ("convergence", "Convergence", convergence(scope), UnderDetails),
    ];
    let mut charts = Charts::default();
    for (name, title, plot, prominence) in plots {
        let Some(Plot { drawn: Drawn { size, body }, caption }) = plot else { continue };
        let folder = scope.rock.into_iter().flat_map(|rock| ["rocks", rock]);
        let figures = match prominence {
            UnderDetails => &mut charts.under_details,
            Below if scope.is_study => &mut charts.below,
            BehindClick if scope.is_study => &mut charts.behind_click,
            _ => &mut charts.first,
        };
        figures.push(Figure {
            path: folder.chain([name]).map(String::from).collect(),
            svg: svg::frame(title, size, scope.synthetic, body),
            title: title.into(),
            caption,
        });
    }
    charts
}

fn bars(scope: &Scope) -> Option<Plot> {
    let view = TableView::of(scope, RESULTS)?;
    let columns = study::permeabilities(&view);
    let row = |row: usize| {
        let name = view.name(row, &[]);
        let marks = study::marks(&view, row, &columns, &name);
        (!marks.is_empty()).then(|| ChartRow { name, marks, ..ChartRow::default() })
    };
    let rows: Vec<_> = view.rows().filter_map(row).collect();
    // One bar compares nothing.
    if rows.iter().flat_map(|row| &row.marks).count() < 2 {
        return None;
    }
    let series = study::series_of(columns);
    let is_drawn = |style| {
        rows.iter().flat_map(|row| &row.marks).any(|mark| series[mark.series].style == style)
    };
    // Over decades, the chart has points in place of bars.
    let has_points = is_wide(rows.iter().flat_map(|row| &row.marks).filter_map(|mark| mark.value));
    let caption = match (is_drawn(Style::StripedBar), is_drawn(Style::Bar)) {
        (true, true) if has_points => {
            "Rings count the macropores alone, and dots the whole pore space."
        }
        (true, true) => {
            "Striped bars count the macropores alone, and solid ones the whole pore space."
        }
        (true, false) => "Of the macropores alone.",
        _ => "Of the whole pore space.",
    };
    let chart =
        RowChart { series, rows, spacing: Spacing::Fitting, axis_title: K_AXIS, is_strip: false };
    Some(chart.draw().captioned(caption))
}

/// For each fit, the smallest pool that it went into, which is its own rock's if there is one.
fn pools_by_fit<'a>(scope: &Scope<'a>) -> HashMap<NodeId, &'a NodeReport<'a>> {
    let mut pools: Vec<_> =
        scope.finished::<Pool>().filter(|(_, pool)| !pool.leaves_one_out()).collect();
    // Later pools replace earlier ones below.
    pools.sort_by_key(|(report, pool)| {
        (report.rock().is_some(), std::cmp::Reverse(pool.fits.len()))
    });
    let mut by_fit = HashMap::new();
    for (report, _) in pools {
        by_fit.extend(report.node.inputs().into_iter().map(|fit| (fit, report)));
    }
    by_fit
}

/// A row for each fit, or in a study for each rock.
fn lambda0(scope: &Scope) -> Option<Plot> {
    let pool_of = pools_by_fit(scope);
    let band = |pool: &&NodeReport| {
        let ends = |low, high| Some([pool.fact(low)??, pool.fact(high)??]);
        Some(Band {
            mean: pool.fact(Pooled::lambda0)??,
            confidence: ends(Pooled::confidence_low, Pooled::confidence_high),
            prediction: ends(Pooled::prediction_low, Pooled::prediction_high),
        })
    };
    let name = |fit: &NodeReport| match pool_of.get(&fit.id).filter(|it| it.rock().is_some()) {
        _ if !scope.is_study => scope.short_place(fit),
        Some(pool) => scope.short_place(pool),
        None => {
            let coordinates = fit.item.iter().flat_map(|it| it.coords.keys().zip(it.coordinates()));
            let kept = coordinates.filter(|(dim, _)| matches!(dim, Dim::Case | Dim::Sweep(_)));
            kept.map(|(_, value)| value).collect::<Vec<_>>().join(", ")
        }
    };
    let row = |Group { name, items: fits }: Group<&NodeReport>| {
        let mark = |fit: &&NodeReport| {
            Mark::new(0, fit.fact(fit_lambda::Facts::lambda0).flatten(), scope.short_place(fit))
        };
        let band = pool_of.get(&fits[0].id).and_then(band);
        let result = band.filter(|_| scope.is_study).map(|band| band.mean);
        ChartRow { name, marks: fits.iter().map(mark).collect(), band, result }
    };
    let fits = scope.finished::<Fit>().map(|(fit, _)| (name(fit), fit));
    let rows: Vec<_> = grouped(fits).into_iter().map(row).collect();
    if rows.iter().flat_map(|row| &row.marks).all(|mark| mark.value.is_none()) {
        return None;
    }
    let mut caption = "The macro DNS over the network at λ = 1.".to_owned();
    if rows.iter().any(|row| row.band.is_some_and(|band| band.prediction.is_some())) {
        caption +=
            " The bands lie around each rock's geometric mean, and may go on beyond the edge.";
    }
    let series = vec![Series::new("Fitted", COLOURS[0], Style::Dots)];
    let chart = RowChart {
        series,
        rows,
        spacing: Spacing::Log,
        axis_title: "λ₀",
        is_strip: scope.is_study,
    };
    Some(chart.draw().captioned(caption))
}

/// A curve of k, and a dashed one of the macropores' k, for each group of rows that differ only in
/// the columns `along`. Where they outnumber the colours, they share one.
fn k_curves(
    view: &TableView,
    along: &[&str],
    x: impl Fn(usize) -> Option<f64>,
) -> Option<Vec<Curve>> {
    let placed = view.rows().filter(|&row| x(row).is_some());
    let groups = grouped(placed.map(|row| (view.name(row, along), row)));
    let is_curve =
        |group: &Group<usize>| group.items.iter().any(|&row| x(row) != x(group.items[0]));
    if !groups.iter().any(is_curve) {
        return None;
    }
    let mut curves = Vec::new();
    for (i, Group { name, items: rows }) in groups.iter().enumerate() {
        let points = |column| -> Vec<_> {
            rows.iter().filter_map(|&row| Some([x(row)?, view.number(row, column)?])).collect()
        };
        let (entry, colour) = match i {
            _ if groups.len() <= COLOURS.len() => (name.clone(), COLOURS[i]),
            0 => (format!("{} curves", groups.len()), COLOURS[0]),
            _ => (String::new(), COLOURS[0]),
        };
        let series = Series::new(entry, colour, Style::LineAndDots);
        curves.push(Curve::line(series, points("k_mD"), name));
        let macropores = points("k_macro_mD");
        if macropores.iter().any(|&[_, k]| k > 0.0) {
            curves.push(Curve::line(Series::new("", colour, Style::Dashes), macropores, name));
        }
    }
    if curves.iter().any(|curve| curve.series.style == Style::Dashes) {
        // It has no points, and only explains the dashes in the legend.
        curves.push(Curve::line(Series::new("Macropores alone", GREY, Style::Dashes), [], ""));
    }
    Some(curves)
}

fn sweep(scope: &Scope) -> Option<Plot> {
    let view = TableView::of(scope, RESULTS)?;
    let lambda = |row| view.number(row, "k_mD").and(view.number(row, "lambda"));
    let curves = k_curves(&view, &["lambda"], lambda)?;
    let drawn = chart::curves(
        &curves,
        ChartAxis { scale: Scale::log(chart::x_values(&curves)), title: "λ" },
        ChartAxis { scale: Scale::log(chart::y_values(&curves)), title: K_AXIS },
    );
    Some(drawn.captioned("λ scales the conductances of the macropores."))
}

fn size(scope: &Scope) -> Option<Plot> {
    let view = TableView::of(scope, "size")?;
    let curves = k_curves(&view, &["volume"], |row| view.number(row, "voxels").map(f64::cbrt))?;
    let edges = Scale::linear(chart::x_values(&curves));
    let drawn = chart::curves(
        &curves,
        ChartAxis { scale: edges, title: "Edge of a cube of the box's volume (voxels)" },
        ChartAxis { scale: Scale::fitting(chart::y_values(&curves)), title: K_AXIS },
    );
    Some(drawn.captioned("The image is representative where k levels off."))
}

fn sensitivities(scope: &Scope) -> Option<Plot> {
    let view = TableView::of(scope, hybrid_solve::SENSITIVITIES.name)?;
    let sensitivity = |row| view.number(row, "sensitivity");
    let mut rows: Vec<_> = view.rows().filter(|&row| sensitivity(row).is_some()).collect();

    // A calibrated solve says more than the one at λ = 1 beside it.
    let calibrated =
        scope.nodes.iter().filter(|it| it.item.is_some_and(|it| it.role() == Role::Calibrated));
    let calibrated_steps: HashSet<_> = calibrated.map(|it| &it.node.step).collect();
    let is_calibrated = |&row: &usize| calibrated_steps.contains(&view.text(row, "step"));
    let shows_calibrated = rows.iter().any(is_calibrated);
    if shows_calibrated {
        rows.retain(is_calibrated);
    }

    // Without labels, k is proportional to λ. One label's bar is among the run's influences.
    let is_of_lambda = |&row: &usize| view.text(row, "input") == "lambda";
    if rows.len() < 2 || rows.iter().all(is_of_lambda) {
        return None;
    }

    let ignored: &[&str] =
        if calibrated_steps.len() == 1 { &["step", "input"] } else { &["input"] };
    let solves = grouped(rows.iter().map(|&row| (view.name(row, ignored), row)));
    let is_strip = solves.len() > MOST_BARS;
    let mut marks = Vec::new();
    for (i, solve) in solves.iter().enumerate() {
        for &row in &solve.items {
            let mark =
                Mark::new(if is_strip { 0 } else { i }, sensitivity(row), solve.name.clone());
            marks.push((view.text(row, "input").replace("lambda", "λ"), mark));
        }
    }
    let of_input = |Group { name, items }| ChartRow { name, marks: items, ..ChartRow::default() };
    let mut inputs: Vec<_> = grouped(marks.into_iter()).into_iter().map(of_input).collect();
    let largest =
        |row: &ChartRow| row.marks.iter().filter_map(|mark| mark.value).fold(0.0, f64::max);
    inputs.sort_by(|a, b| largest(b).total_cmp(&largest(a)));

    let names = match is_strip {
        true => vec![format!("{} solves", solves.len())],
        false => solves.into_iter().map(|solve| solve.name).collect(),
    };
    let series =
        names.into_iter().zip(COLOURS).map(|(name, colour)| Series::new(name, colour, Style::Bar));
    let chart = RowChart {
        series: series.collect(),
        rows: inputs,
        spacing: Spacing::Linear,
        axis_title: "∂ ln k / ∂ ln input",
        is_strip,
    };
    let k = if shows_calibrated { "the calibrated k" } else { "k" };
    let input = match rows.iter().any(is_of_lambda) {
        true => "λ, or of a label's permeability",
        false => "a label's permeability",
    };
    Some(chart.draw().captioned(format!("The change of {k} in percent for 1 % more of {input}.")))
}

/// A solve's estimated error after each iteration, where it has one.
struct History<'a> {
    node: &'a str,
    errors: Vec<Option<f64>>,
}

fn convergence(scope: &Scope) -> Option<Plot> {
    let mut histories = Vec::new();
    for report in &scope.nodes {
        let errors =
            report.fact(hybrid_solve::Facts::history).or_else(|| report.fact(dns::Facts::history));
        if let Some(errors) = errors.filter(|errors| errors.len() > 1) {
            histories.push((report.node.step.clone(), History { node: &report.node.name, errors }));
        }
    }
    if histories.is_empty() {
        return None;
    }
    let mut steps = grouped(histories.into_iter());
    if steps.len() > COLOURS.len() {
        let items = steps.drain(COLOURS.len() - 1..).flat_map(|step| step.items).collect();
        steps.push(Group { name: "Other steps".into(), items });
    }
    let mut curves = Vec::new();
    for (step, colour) in steps.into_iter().zip(COLOURS) {
        for (i, History { node, errors }) in step.items.into_iter().enumerate() {
            let points = (1..).zip(errors).filter_map(|(n, error)| Some([f64::from(n), error?]));
            // The legend has each step once.
            let series = Series::new(if i == 0 { &step.name } else { "" }, colour, Style::Line);
            curves.push(Curve::line(series, points, node));
        }
    }
    // A shorter axis would have ticks between the iterations.
    let iterations = Scale::linear(chart::x_values(&curves).chain([5.0]));
    let drawn = chart::curves(
        &curves,
        ChartAxis { scale: iterations, title: "Iteration" },
        ChartAxis {
            scale: Scale::log(chart::y_values(&curves)),
            title: "Estimated relative error",
        },
    );
    Some(drawn.captioned("One line for each solve, coloured by its step."))
}
