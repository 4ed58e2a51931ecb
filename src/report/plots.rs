//! The charts of a run or of a rock, each drawn only if its tables and nodes have the numbers.

use super::NodeReport;
use super::chart::{self, Curve, Drawn, K_AXIS, Plot, Series, Style, coordinates};
use super::rows::{Band, Chart, ChartRow, Mark, Spacing};
use super::scale::Scale;
use super::scope::Scope;
use super::study;
use super::svg::{self, COLOURS, Figure, GREY};
use super::threshold;
use super::view::{View, grouped};
use crate::ops::calibrate::fit_lambda::{self, Fit};
use crate::ops::calibrate::pool_lambda::{Facts as Pooled, Pool};
use crate::ops::solve::{dns, hybrid_solve};
use crate::plan::{Dim, Role};
use crate::workflow::RESULTS;
use std::collections::HashMap;

/// Of more solves than these, sensitivities are points and not bars.
const MOST_BARS: usize = 4;

/// Where a study shows a chart. Of one rock, all but the last kind come first.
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
    let unless = |better: &Plot, usual| if better.is_some() { BehindClick } else { usual };
    let (of_k, of_macro) = (unless(&cores, Below), unless(&against_dns, First));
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
        let Some((Drawn { size, body }, caption)) = plot else { continue };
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

fn bars(scope: &Scope) -> Plot {
    let view = View::of(scope, RESULTS)?;
    let (columns, series): (Vec<_>, Vec<_>) = study::permeabilities(&view).into_iter().unzip();
    let row = |row: usize| {
        let name = view.name(row, &[]);
        let mark = |(i, column): (usize, &&str)| {
            Some(Mark::new(i, Some(view.number(row, column)?), name.clone()))
        };
        let marks: Vec<_> = columns.iter().enumerate().filter_map(mark).collect();
        (!marks.is_empty()).then(|| ChartRow { name, marks, ..ChartRow::default() })
    };
    let rows: Vec<_> = view.rows().filter_map(row).collect();
    // One bar compares nothing.
    rows.iter().flat_map(|row| &row.marks).nth(1)?;
    let is_drawn = |style| {
        rows.iter().flat_map(|row| &row.marks).any(|mark| series[mark.series].style == style)
    };
    let caption = match (is_drawn(Style::StripedBar), is_drawn(Style::Bar)) {
        (true, true) => {
            "Striped or open marks count the macropores alone, solid ones the whole rock."
        }
        (true, false) => "Of the macropores alone.",
        _ => "Of the whole rock.",
    };
    let chart =
        Chart { series, rows, spacing: Spacing::Fitting, axis_title: K_AXIS, is_strip: false };
    Some((chart.draw(), caption.into()))
}

/// A row for each fit, or in a study for each rock.
fn lambda0(scope: &Scope) -> Plot {
    // A fit's band is that of the smallest pool that it went into: its own rock's.
    let mut pools: Vec<_> =
        scope.finished::<Pool>().filter(|(_, pool)| pool.fallback.is_none()).collect();
    pools.sort_by_key(|(_, pool)| std::cmp::Reverse(pool.fits.len()));
    pools.sort_by_key(|(pool, _)| pool.rock().is_some());
    let pool_of: HashMap<_, _> = pools
        .into_iter()
        .flat_map(|(pool, _)| pool.node.inputs().into_iter().map(move |fit| (fit, pool)))
        .collect();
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
            let kept = coordinates.filter(|it| matches!(it.0, Dim::Case | Dim::Sweep(_)));
            kept.map(|it| it.1).collect::<Vec<_>>().join(", ")
        }
    };
    let row = |(name, fits): (String, Vec<&NodeReport>)| {
        let mark = |fit: &&NodeReport| {
            Mark::new(0, fit.fact(fit_lambda::Facts::lambda0).flatten(), scope.short_place(fit))
        };
        let band = pool_of.get(&fits[0].id).and_then(band);
        let result = band.filter(|_| scope.is_study).map(|band| band.mean);
        ChartRow { name, marks: fits.iter().map(mark).collect(), band, result }
    };
    let fits = scope.finished::<Fit>().map(|(fit, _)| (name(fit), fit));
    let rows: Vec<_> = grouped(fits).into_iter().map(row).collect();
    rows.iter().flat_map(|row| &row.marks).find_map(|mark| mark.value)?;
    let mut caption = "The macro DNS over the network at λ = 1.".to_owned();
    if rows.iter().any(|row| row.band.is_some_and(|band| band.prediction.is_some())) {
        caption +=
            " The bands lie around each rock's geometric mean, and may go on beyond the edge.";
    }
    let series = vec![Series::new("Fitted", COLOURS[0], Style::Dots)];
    let chart =
        Chart {
            series, rows, spacing: Spacing::Log, axis_title: "λ₀", is_strip: scope.is_study
        };
    Some((chart.draw(), caption))
}

/// A curve of k, and a dashed one of the macropores' k, for each group of rows that differ only in
/// the columns `along`. Where they outnumber the colours, they share one.
fn k_curves(view: &View, along: &[&str], x: impl Fn(usize) -> Option<f64>) -> Option<Vec<Curve>> {
    let mut groups =
        grouped(view.rows().filter_map(|row| Some((view.name(row, along), (x(row)?, row)))));
    groups.iter().find(|(_, rows)| rows.iter().any(|row| row.0 != rows[0].0))?;
    let (mut curves, count) = (Vec::new(), groups.len());
    for (i, (name, rows)) in groups.iter_mut().enumerate() {
        rows.sort_by(|a, b| a.0.total_cmp(&b.0));
        let points = |column| -> Vec<_> {
            rows.iter().filter_map(|&(x, row)| Some([x, view.number(row, column)?])).collect()
        };
        let (entry, colour) = match i {
            _ if count <= COLOURS.len() => (name.clone(), COLOURS[i]),
            0 => (format!("{count} curves"), COLOURS[0]),
            _ => (String::new(), COLOURS[0]),
        };
        let series = Series::new(entry, colour, Style::LineAndDots);
        curves.push(Curve::line(series, points("k_mD"), name));
        let macropores = points("k_macro_mD");
        if macropores.iter().any(|point| point[1] > 0.0) {
            curves.push(Curve::line(Series::new("", colour, Style::Dashes), macropores, name));
        }
    }
    if curves.iter().any(|curve| curve.series.style == Style::Dashes) {
        let series = Series::new("Macropores alone", GREY, Style::Dashes);
        curves.push(Curve::line(series, Vec::new(), ""));
    }
    Some(curves)
}

fn sweep(scope: &Scope) -> Plot {
    let view = View::of(scope, RESULTS)?;
    let curves = k_curves(&view, &["lambda"], |row| {
        view.number(row, "k_mD").and(view.number(row, "lambda"))
    })?;
    let axes =
        [(Scale::log(coordinates(&curves, 0)), "λ"), (Scale::log(coordinates(&curves, 1)), K_AXIS)];
    Some((chart::curves(&curves, axes), "λ scales the conductances of the macropores.".into()))
}

fn size(scope: &Scope) -> Plot {
    let view = View::of(scope, "size")?;
    let curves = k_curves(&view, &["volume"], |row| view.number(row, "voxels").map(f64::cbrt))?;
    let axes = [
        (Scale::linear(coordinates(&curves, 0)), "Edge of a cube of the box's volume (voxels)"),
        (Scale::fitting(coordinates(&curves, 1)), K_AXIS),
    ];
    Some((chart::curves(&curves, axes), "The image is representative where k levels off.".into()))
}

fn sensitivities(scope: &Scope) -> Plot {
    let view = View::of(scope, hybrid_solve::SENSITIVITIES.name)?;
    // A calibrated solve says more than the one at λ = 1 beside it.
    let solves =
        scope.nodes.iter().filter(|it| it.item.is_some_and(|it| it.role() == Role::Calibrated));
    let steps = grouped(solves.map(|it| (it.node.step.clone(), ())));
    let calibrated = |&row: &usize| steps.iter().any(|it| it.0 == view.text(row, "step"));
    let any = view.rows().any(|row| calibrated(&row));
    let along: &[&str] = if steps.len() == 1 { &["step", "input"] } else { &["input"] };
    let value = |row| {
        let value = (view.text(row, "input"), view.number(row, "sensitivity")?);
        Some((view.name(row, along), value))
    };
    let solves = grouped(view.rows().filter(|row| !any || calibrated(row)).filter_map(value));
    let values = || solves.iter().flat_map(|(_, values)| values);
    let has_lambda = values().any(|(input, _)| input == "lambda");
    // Without labels, k is proportional to λ. One label's bar is among the run's influences.
    values().find(|(input, _)| input != "lambda")?;
    values().nth(1)?;
    let is_strip = solves.len() > MOST_BARS;
    let marks = solves.iter().enumerate().flat_map(|(i, (name, values))| {
        values.iter().map(move |(input, value)| {
            let mark = Mark::new(if is_strip { 0 } else { i }, Some(*value), name.clone());
            (input.replace("lambda", "λ"), mark)
        })
    });
    let row = |(name, marks)| ChartRow { name, marks, ..ChartRow::default() };
    let mut rows: Vec<_> = grouped(marks).into_iter().map(row).collect();
    let largest =
        |row: &ChartRow| row.marks.iter().filter_map(|mark| mark.value).fold(0.0, f64::max);
    rows.sort_by(|a, b| largest(b).total_cmp(&largest(a)));
    let names = match is_strip {
        true => vec![format!("{} solves", solves.len())],
        false => solves.into_iter().map(|solve| solve.0).collect(),
    };
    let series = names.into_iter().zip(COLOURS).map(|it| Series::new(it.0, it.1, Style::Bar));
    let (spacing, axis_title) = (Spacing::Linear, "∂ ln k / ∂ ln input");
    let inputs =
        if has_lambda { "λ, or of a label's permeability" } else { "a label's permeability" };
    let k = if any { "the calibrated k" } else { "k" };
    Some((
        Chart { series: series.collect(), rows, spacing, axis_title, is_strip }.draw(),
        format!("The change of {k} in percent for 1 % more of {inputs}."),
    ))
}

fn convergence(scope: &Scope) -> Plot {
    let history = |report: &&NodeReport| {
        let mut facts = [hybrid_solve::Facts::history, dns::Facts::history].into_iter();
        let history = facts.find_map(|fact| report.fact(fact)).filter(|it| it.len() > 1)?;
        Some((report.node.step.clone(), (report.node.name.clone(), history)))
    };
    let mut steps = grouped(scope.nodes.iter().filter_map(history));
    if steps.len() > COLOURS.len() {
        let rest: Vec<_> = steps.drain(COLOURS.len() - 1..).flat_map(|step| step.1).collect();
        steps.push(("Other steps".into(), rest));
    }
    let mut curves = Vec::new();
    for ((mut step, histories), colour) in steps.into_iter().zip(COLOURS) {
        for (node, history) in histories {
            let points = (1..).zip(history).filter_map(|(i, error)| Some([f64::from(i), error?]));
            let series = Series::new(std::mem::take(&mut step), colour, Style::Line);
            curves.push(Curve::line(series, points.collect(), &node));
        }
    }
    curves.first()?;
    let axes = [
        (Scale::linear(coordinates(&curves, 0).chain([5.0])), "Iteration"),
        (Scale::log(coordinates(&curves, 1)), "Estimated relative error"),
    ];
    Some((chart::curves(&curves, axes), "One line for each solve, coloured by its step.".into()))
}
