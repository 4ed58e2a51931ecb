//! The tables that people read: in the terminal, in Markdown and in LaTeX.

use crate::project::{HALVES, Project};
use std::fs;

/// Two rocks whose long names differ only in the middle.
fn two_long_names() -> Project {
    let project = Project::with_rock(HALVES);
    let case = project.read("case.yaml") + "experiment: 2 D\naxis: [x, y]\n";
    for well in ["A", "B"] {
        let name = format!("NORTH_SEA_CHALK_2024_WELL_{well}_Φ38mm_2150.25m_after_WORMHOLE_acid#1");
        project.write(&format!("two/{well}.yaml"), case.replace("rock\n", &format!("{name}\n")));
    }
    project.write("two/rock.raw", fs::read(project.path("rock.raw")).unwrap());
    project
}

const RUNS: [&str; 6] = [
    "paper",
    "validate --case case.yaml",
    "validate --case two",
    "core --case two --set parts=2 --set uncut=true",
    "study --case two --set conductance=xpm,paper",
    "size --case case.yaml",
];

#[test]
fn terminal_tables_fit_80_columns_and_give_each_number_once() {
    let project = two_long_names();
    for run in RUNS {
        let printed = project.run(&format!("run {run} --set pictures=false")).stdout;
        assert!(printed.lines().all(|line| line.chars().count() <= 80), "{printed}");
    }
    for run in ["validate", "core", "study"] {
        let printed = project.run(&format!("run {run} --case case.yaml")).stdout;
        let printed = printed.split("What could move this k").next().unwrap();
        let table = project.table("results");
        let rows = table.iter().filter(|row| !row.text("k_mD").is_empty());
        for k in rows.map(|row| row.number("k_macro_mD")) {
            let digits = if run == "core" { 3 } else { 5 };
            let rounded: f64 = format!("{k:.*e}", digits - 1).parse().unwrap();
            let found = printed.split_whitespace().filter(|word| word.parse() == Ok(rounded));
            assert_eq!(found.count(), 1, "{k} in {printed}");
        }
        assert!(printed.contains("porosity") && !printed.contains("\n all "), "{printed}");
    }
    let printed = project.run("run calibrate --case case.yaml --set axis=z").stdout;
    let tables = printed.split("note: ").next().unwrap();
    assert!(printed.contains("λ₀ is undefined") && !tables.contains('–'), "{printed}");
}

#[test]
fn rounded_tables_have_the_digits_that_the_tolerance_supports() {
    let project = Project::with_rock("");
    for (set, dns) in [("", 3), ("--set dns_tolerance=0.01", 2), ("--set dns_tolerance=1e-4", 4)] {
        project.run(&format!("run validate --case case.yaml --set lambda=1.2345 {set}"));
        let (exact, text) =
            (&project.table("subsamples")[0], project.read("results/tables/subsamples.md"));
        let row = text.lines().find(|line| line.starts_with("| rock")).unwrap();
        let cells: Vec<_> = row.split(" | ").map(|cell| cell.trim_end_matches(" |")).collect();
        assert_eq!(cells[3], "1.2345");
        let columns =
            ["k_macro_mD", "k_macro_dns_mD", "lambda0", "k_mD", "k_dns_mD", "k_calibrated_mD"];
        for ((column, digits), cell) in
            columns.iter().zip([5, dns, dns, 5, dns, dns]).zip(&cells[4..])
        {
            let expected = format!("{:.*e}", digits - 1, exact.number(column));
            assert_eq!(cell.parse::<f64>(), expected.parse(), "{column} in {row}");
        }
        assert_eq!(cells[10], format!("{:.*}", dns - 2, exact.number("difference_percent")));
    }
    let exact = project.table("sensitivities")[0].number("sensitivity");
    let text = project.read("results/tables/sensitivities.md");
    let first = text.lines().find(|line| line.starts_with("| rock")).unwrap();
    assert_eq!(first.rsplit(" | ").nth(1).unwrap().parse::<f64>(), format!("{exact:.2e}").parse());
}

#[test]
fn warnings_travel_with_markdown_and_latex() {
    let project = Project::with_rock("axis: z\ndns_macro: 100 mD\n");
    project.run("run calibrate --case case.yaml");
    for file in ["results.md", "results.tex", "calibration.md", "calibration.tex"] {
        let text = project.read(&format!("results/tables/{file}"));
        for words in ["given in the case", "is undefined"] {
            let is_visible = |line: &str| line.contains(words) && !line.starts_with('%');
            assert!(text.lines().any(is_visible), "no `{words}` in {text}");
        }
    }
}

#[test]
#[ignore = "needs pdflatex; scripts/test runs it where that is installed"]
fn latex_tables_fit_the_page_of_an_article() {
    let (project, mut body) = (two_long_names(), String::new());
    let lambdas: Vec<_> = (1..=12).map(|lambda| lambda.to_string()).collect();
    let long = format!("sweep --case two --set lambda={}", lambdas.join(","));
    for (i, run) in RUNS.into_iter().chain([&*long]).enumerate() {
        project.run(&format!("run {run} --set pictures=false --out {i}"));
        for item in fs::read_dir(project.path(&format!("{i}/tables"))).unwrap() {
            let name = item.unwrap().file_name().into_string().unwrap();
            body.extend(name.ends_with(".tex").then(|| format!("\\input{{{i}/tables/{name}}}\n")));
        }
    }
    body += "\\begin{table}\\centering\\input{0/tables/core.tex}\\caption{A float}\\end{table}";
    for size in [10, 11, 12] {
        let start = format!("\\documentclass[{size}pt]{{article}}\\begin{{document}}");
        project.write("all.tex", format!("{start}\n{body}\\end{{document}}\n"));
        let output =
            project.program("pdflatex").args(["-halt-on-error", "all.tex"]).output().unwrap();
        let log = String::from_utf8_lossy(&output.stdout);
        assert!(output.status.success() && !log.contains("Overfull"), "{log}");
    }
}
