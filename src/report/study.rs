//! The charts that set rocks side by side: a point for each volume, or a row for each rock.

use super::chart::{self, Curve, K_AXIS, Plot, Series, Style};
use super::rows::{Chart, ChartRow, Mark, Spacing};
use super::scale::{Scale, number};
use super::scope::Scope;
use super::svg::{COLOURS, GREY};
use super::view::{View, grouped};
use crate::case::MEAN;
use crate::workflow::RESULTS;
use std::collections::HashSet;

/// The columns of `results` that hold a permeability. Those of the macropores come first.
pub fn permeabilities(view: &View) -> [(&'static str, Series); 6] {
    let at = match view.constant("lambda").and_then(|lambda| lambda.as_f64()) {
        Some(lambda) => format!(", λ = {}", number(lambda, 3)),
        None => String::new(),
    };
    [
        ("k_macro_mD", format!("Network, macropores{at}"), COLOURS[0], Style::StripedBar),
        ("k_macro_dns_mD", "DNS, macropores".into(), COLOURS[1], Style::StripedBar),
        ("k_mD", format!("Hybrid network{at}"), COLOURS[0], Style::Bar),
        ("k_dns_mD", "DNS".into(), COLOURS[1], Style::Bar),
        ("k_calibrated_mD", "Hybrid network, λ₀".into(), COLOURS[2], Style::Bar),
        ("k_experiment_mD", "Experiment".into(), COLOURS[3], Style::Bar),
    ]
    .map(|(column, name, colour, style)| (column, Series::new(name, colour, style)))
}

/// What a study answers: the best estimates that it has of the k of whole rock.
pub fn answers(view: &View) -> Vec<(&'static str, Series)> {
    let mut columns = Vec::from(permeabilities(view));
    columns.retain(|it| view.has(it.0));
    if columns.iter().any(|it| it.1.style == Style::Bar) {
        columns.retain(|it| it.1.style == Style::Bar);
    }
    columns.retain(|it| it.0 != "k_mD" || !view.has("k_calibrated_mD"));
    // A ring stays visible around a prediction that meets it.
    columns.iter_mut().filter(|it| it.0 == "k_dns_mD").for_each(|it| it.1.style = Style::Rings);
    columns
}

/// Without the parts of a core that has their mean.
pub fn wholes<'a>(view: &'a View) -> impl Iterator<Item = usize> + 'a {
    let means = view.rows().filter(|&row| view.text(row, "volume") == MEAN);
    let cut: HashSet<_> = means.map(|row| view.text(row, "case")).collect();
    view.rows().filter(move |&row| {
        !(view.text(row, "volume").starts_with("part-") && cut.contains(&view.text(row, "case")))
    })
}

pub fn porosity(scope: &Scope) -> Plot {
    let view = View::of(scope, RESULTS).filter(|_| scope.is_study)?;
    let curve = |(column, series): (&str, Series)| {
        let point = |row| {
            Some(([view.number(row, "porosity")?, view.number(row, column)?], view.name(row, &[])))
        };
        Curve::dots(series, wholes(&view).filter_map(point))
    };
    let curves: Vec<_> = answers(&view).into_iter().map(curve).collect();
    chart::coordinates(&curves, 0).next()?;
    let axes = [
        (Scale::linear(chart::coordinates(&curves, 0)), "Porosity, with microporosity"),
        (Scale::fitting(chart::coordinates(&curves, 1)), K_AXIS),
    ];
    Some((chart::curves(&curves, axes), "One point for each volume or core, and axis.".into()))
}

pub fn permeability(scope: &Scope) -> Plot {
    let view = View::of(scope, RESULTS)?;
    let (columns, series): (Vec<_>, Vec<_>) = answers(&view).into_iter().unzip();
    let row = |(name, rows): (String, Vec<usize>)| {
        let marks = columns.iter().enumerate().flat_map(|(i, column)| {
            let view = &view;
            let mark = move |&row| {
                Some(Mark::new(i, Some(view.number(row, column)?), view.name(row, &[])))
            };
            rows.iter().filter_map(mark)
        });
        ChartRow { name, marks: marks.collect(), ..ChartRow::default() }
    };
    let rocks = grouped(wholes(&view).map(|row| (view.text(row, "case"), row)));
    let rows = with_failed(scope, rocks.into_iter().map(|it| (it.0.clone(), row(it))).collect());
    series.first()?;
    let chart =
        Chart { series, rows, spacing: Spacing::Fitting, axis_title: K_AXIS, is_strip: true };
    Some((
        chart.draw(),
        "A row for each rock, with a point for each volume or core, and axis.".into(),
    ))
}

pub fn cores(scope: &Scope) -> Plot {
    let view = View::of(scope, "core").filter(|view| view.has("k_mD"))?;
    let columns = [
        ("k_mD", "Hybrid network", COLOURS[0], Style::Dots),
        ("k_dns_mD", "DNS", COLOURS[1], Style::Rings),
        ("k_experiment_mD", "Experiment", COLOURS[3], Style::Dots),
    ];
    // Each rock has its own λ, which sets rows apart only where it is swept.
    let along: &[&str] =
        if scope.run.sweeps("lambda") { &["volume"] } else { &["volume", "lambda"] };
    let row = |row| {
        let (name, k) = (view.name(row, along), view.number(row, "k_mD")?);
        let mark = |(i, column): (usize, &(&str, _, _, _))| {
            Some(Mark::new(i, Some(view.number(row, column.0)?), name.clone()))
        };
        let mut marks: Vec<_> = columns.iter().enumerate().filter_map(mark).collect();
        let ends = view.number(row, "k_low_mD").zip(view.number(row, "k_high_mD"));
        marks[0].interval = ends.map(Into::into);
        Some((view.text(row, "case"), ChartRow { name, marks, result: Some(k), band: None }))
    };
    let rows: Vec<_> = wholes(&view).filter_map(row).collect();
    // One point compares nothing.
    rows.iter()
        .flat_map(|row| &row.1.marks)
        .enumerate()
        .find(|(i, mark)| *i > 0 || mark.interval.is_some())?;
    let caption = match rows.iter().filter(|row| row.1.marks[0].interval.is_none()).count() {
        none if none == rows.len() => "The k of each whole image.".into(),
        0 => "The core table says what was varied from low to high.".into(),
        none => format!(
            "The core table says what was varied from low to high. {none} of {} have no interval.",
            rows.len()
        ),
    };
    let series = columns.map(|(_, name, colour, style)| Series::new(name, colour, style)).into();
    let rows = with_failed(scope, rows);
    let chart =
        Chart { series, rows, spacing: Spacing::Fitting, axis_title: K_AXIS, is_strip: true };
    Some((chart.draw(), caption))
}

/// The rows, each given after its rock, and then an empty one for each rock that failed to get any.
fn with_failed(scope: &Scope, rows: Vec<(String, ChartRow)>) -> Vec<ChartRow> {
    let (mut seen, mut rows): (HashSet<_>, Vec<_>) = rows.into_iter().unzip();
    let failed = scope.nodes.iter().filter(|node| !node.has_result());
    let missing = failed.filter_map(|it| it.rock()).filter(|&rock| seen.insert(rock.to_owned()));
    rows.extend(missing.map(|rock| ChartRow { name: rock.into(), ..ChartRow::default() }));
    rows
}

pub fn against_dns(scope: &Scope) -> Plot {
    let view = View::of(scope, RESULTS)?;
    let (predicted, caption) = match view.has("k_calibrated_mD") {
        true => (
            ("k_calibrated_mD", "k of the hybrid network at λ₀ (mD)"),
            " It is in-sample: each was calibrated on its own macro DNS.",
        ),
        false => (("k_mD", "k of the hybrid network (mD)"), ""),
    };
    parity(&view, [("k_dns_mD", "k of the full DNS (mD)"), predicted], caption)
}

pub fn against_macro_dns(scope: &Scope) -> Plot {
    let view = View::of(scope, RESULTS).filter(|_| scope.is_study)?;
    let axes =
        [("k_macro_dns_mD", "k of the macro DNS (mD)"), ("k_macro_mD", "k of the network (mD)")];
    parity(&view, axes, " Both count the macropores alone, and the network is not calibrated.")
}

pub fn left_out(scope: &Scope) -> Plot {
    let axes = [
        ("k_calibrated_mD", "k at the volume's own λ₀ (mD)"),
        ("k_predicted_mD", "k at the other volumes' λ (mD)"),
    ];
    parity(&View::of(scope, "leave-one-out")?, axes, "")
}

/// One column against another that it should equal, each with its title.
fn parity(view: &View, [x, y]: [(&str, &str); 2], caption: &str) -> Plot {
    let point = |row| {
        let point = [view.number(row, x.0)?, view.number(row, y.0)?];
        Some((view.text(row, "case"), (point, view.name(row, &[]))))
    };
    let mut cases = grouped(view.rows().filter_map(point));
    if cases.len() > COLOURS.len() {
        cases = vec![(
            format!("{} rocks", cases.len()),
            cases.into_iter().flat_map(|it| it.1).collect(),
        )];
    }
    let dots = cases.into_iter().zip(COLOURS);
    let dots: Vec<_> = dots
        .map(|((name, points), colour)| Curve::dots(Series::new(name, colour, Style::Dots), points))
        .collect();
    dots.first()?;
    let values = chart::coordinates(&dots, 0).chain(chart::coordinates(&dots, 1));
    let scale = Scale::fitting(values.flat_map(|k| [k, 1.03 * k]));
    let [low, high] = scale.ends();
    let guide = |(name, style, ratio): (_, _, f64)| {
        let ends = [low.max(low / ratio), high.min(high / ratio)];
        Curve::line(Series::new(name, GREY, style), ends.map(|k| [k, ratio * k]).to_vec(), "")
    };
    // Over decades, lines 10 % apart would merge.
    let (name, above, below) =
        if scale.is_log() { ("Factor of 2", 2.0, 0.5) } else { ("±10 %", 1.1, 0.9) };
    let guides =
        [("Equal", Style::Line, 1.0), (name, Style::Dashes, above), ("", Style::Dashes, below)];
    let curves: Vec<_> = guides.map(guide).into_iter().chain(dots).collect();
    let drawn = chart::curves(&curves, [(scale.clone(), x.1), (scale, y.1)]);
    Some((drawn, format!("One point for each volume and axis.{caption}")))
}
