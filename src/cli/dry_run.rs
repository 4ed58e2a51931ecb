//! `micrite run --dry-run`: a line for each node.

use super::{Exit, events::say_fitted, print, say};
use crate::Result;
use crate::engine::{self, Cache, Forecast, Graph, Options};
use crate::report::hanging;
use bytesize::ByteSize;
use std::io::{self, IsTerminal};

pub fn dry_run(graph: &Graph, cache: &Cache, options: &Options) -> Result<Exit> {
    let forecasts = engine::forecast(graph, cache, options);
    let width = graph.iter().map(|(_, node)| node.name.chars().count()).max().unwrap_or(0).min(60);
    let lines = graph.iter().zip(&forecasts).map(|((_, node), forecast)| {
        let (name, text) = (&node.name, describe(graph, forecast));
        let line = format!("{name:width$}  {text}\n");
        // For a script, each node keeps to one line.
        match io::stdout().is_terminal() && line.trim_end().chars().count() > 80 {
            true => format!("{name}\n{}", hanging("    ", &text, "    ")),
            false => line,
        }
    });
    print(&lines.collect::<String>())?;
    let mut exit = Exit::Success;
    for ((_, node), forecast) in graph.iter().zip(&forecasts) {
        if let Some(error) = &forecast.refusal {
            say_fitted(&format!("error: {} cannot run: {error}", node.name));
            exit = exit.max(Exit::of(error));
        }
    }
    say(&summary(&forecasts));
    Ok(exit)
}

fn summary(forecasts: &[Forecast]) -> String {
    let (mut cached, mut refused, mut waiting, mut ready) = (0, 0, 0, 0);
    for forecast in forecasts {
        if forecast.cached.is_some() {
            cached += 1;
        } else if forecast.refusal.is_some() {
            refused += 1;
        } else if forecast.waits_on.is_empty() {
            ready += 1;
        } else {
            waiting += 1;
        }
    }
    let text = format!("dry run: {ready} to run, {waiting} waiting on those, {cached} up to date");
    if refused == 0 { text } else { format!("{text}, {refused} refused") }
}

fn describe(graph: &Graph, forecast: &Forecast) -> String {
    if forecast.cached.is_some() {
        return "cached".into();
    }
    let names: Vec<_> = forecast.waits_on.iter().map(|&id| graph[id].name.as_str()).collect();
    let reasons = forecast.reasons.join("; ");
    let mut text = match names.len() {
        _ if forecast.refusal.is_some() => "refused".to_owned(),
        0 => "run".to_owned(),
        1..=3 => format!("waits on {}", names.join(", ")),
        n => format!("waits on {} and {} more", names[..2].join(", "), n - 2),
    };
    if !reasons.is_empty() {
        text += if names.is_empty() { ": " } else { "; " };
        text += &reasons;
    }
    match forecast.memory.clone().map(|range| range.into_inner()) {
        Some((least, most)) if least < most => {
            text + &format!("  (memory {} to {})", ByteSize(least), ByteSize(most))
        }
        Some((bytes @ 1.., _)) => text + &format!("  (memory {})", ByteSize(bytes)),
        _ => text,
    }
}
