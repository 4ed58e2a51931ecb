//! All that the page has of one rock of a study, under a line that sums it up.

use super::{lists, tables};
use crate::report::run::is_in;
use crate::report::scale::number;
use crate::report::scope::Scope;
use crate::report::table_view::TableView;
use crate::report::{PlacedNote, study};
use crate::workflow::RESULTS;
use maud::{Markup, html};

pub struct RockSection<'a> {
    pub scope: Scope<'a>,
    pub charts: Markup,
    pub details: Markup,
}

impl RockSection<'_> {
    pub fn markup(&self, slices: Markup) -> Markup {
        let Self { scope, charts, details } = self;
        let name = scope.rock.unwrap_or_default();
        let own = |note: &PlacedNote| {
            let places: Vec<_> = note.places.iter().filter(|it| is_in(it, name)).collect();
            if places.is_empty() {
                return None;
            }
            let places = places.iter().filter_map(|place| place[name.len()..].strip_prefix('/'));
            Some(PlacedNote { note: note.note.clone(), places: places.map(String::from).collect() })
        };
        let notes: Vec<_> = scope.run.notes.iter().filter_map(own).collect();
        html! {
            details.rock {
                summary {
                    b { (name) }
                    @if let Some(k) = k_range(scope) { " " span.aside { (k) } }
                    @if !scope.is_complete() { " " span.aside.failed { "incomplete" } }
                    @if !notes.is_empty() {
                        " " span.aside { (notes.len()) (if notes.len() == 1 { " note" } else { " notes" }) }
                    }
                }
                (tables::results(scope))
                (lists::notes(&notes))
                .charts { (charts) }
                (slices)
                (details)
            }
        }
    }
}

/// Like `12.5 to 30.1 mD (DNS)`.
fn k_range(scope: &Scope) -> Option<String> {
    let view = TableView::of(scope, RESULTS)?;
    let best =
        study::answers(&view).into_iter().rfind(|column| column.name != "k_experiment_mD")?;
    let values = || view.rows_without_parts().filter_map(|row| view.number(row, best.name));
    let [low, high] =
        [values().reduce(f64::min)?, values().reduce(f64::max)?].map(|k| number(k, 3));
    let range = if low == high { low } else { format!("{low} to {high}") };
    Some(format!("{range} mD ({})", best.series.name))
}
