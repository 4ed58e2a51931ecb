//! A table of results, as CSV at full precision and as text, Markdown and LaTeX for reading.

use comfy_table::CellAlignment;
use serde_json::Value;

pub struct Table {
    pub name: String,
    pub caption: String,
    pub columns: Vec<String>,
    pub rows: Vec<Vec<Value>>,
    /// Whether it is an answer, as opposed to detail.
    pub headline: bool,
}

/// A column as people read it.
pub struct Shown {
    pub heading: String,
    pub cells: Vec<String>,
    pub numeric: bool,
}

impl Table {
    pub fn new(name: &str, columns: Vec<String>) -> Self {
        Self {
            name: name.to_owned(),
            caption: String::new(),
            columns,
            rows: Vec::new(),
            headline: false,
        }
    }

    pub fn csv(&self) -> Vec<u8> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        let header = self.columns.iter().map(|column| Value::from(column.as_str())).collect();
        for row in [&header].into_iter().chain(&self.rows) {
            writer.write_record(row.iter().map(exact)).expect("rows are as long as the header");
        }
        writer.into_inner().expect("writing to memory succeeds")
    }

    /// The columns that say something.
    pub fn shown(&self) -> Vec<Shown> {
        let column = |(i, name): (usize, &String)| {
            let values = || self.rows.iter().map(move |row| &row[i]);
            let idle = values().all(Value::is_null) || (name == "step" && self.headline);
            // An undefined λ₀ is a finding, and shows as a dash beside the DNS that it comes from.
            let expected = name == "lambda0"
                && i > 0
                && self.rows.iter().any(|row| row[i - 1].is_number())
                && self.columns[i - 1].contains("dns");
            (!idle || expected).then(|| Shown {
                heading: heading(name),
                cells: values().map(rounded).collect(),
                numeric: !values().any(Value::is_string),
            })
        };
        self.columns.iter().enumerate().filter_map(column).collect()
    }

    pub fn text(&self) -> String {
        let (shown, mut table) = (self.shown(), comfy_table::Table::new());
        table
            .load_style(comfy_table::presets::NOTHING)
            .set_header(shown.iter().map(|column| &column.heading));
        table.add_rows(
            (0..self.rows.len()).map(|i| shown.iter().map(move |column| &column.cells[i])),
        );
        for (column, _) in table.column_iter_mut().zip(&shown).filter(|(_, shown)| shown.numeric) {
            column.set_cell_alignment(CellAlignment::Right);
        }
        let colon = if self.caption.is_empty() { "" } else { ": " };
        format!("{}{colon}{}\n{}\n", self.name, self.caption, table.trim_fmt())
    }

    /// The heading and each row, as `cell` writes their cells.
    fn lines(
        &self,
        shown: &[Shown],
        between: &str,
        cell: fn(&str) -> String,
    ) -> (String, Vec<String>) {
        let line = |text: &dyn Fn(&Shown) -> &str| {
            shown.iter().map(|column| cell(text(column))).collect::<Vec<_>>().join(between)
        };
        (
            line(&|column| &column.heading),
            (0..self.rows.len()).map(|i| line(&|column| &column.cells[i])).collect(),
        )
    }

    pub fn markdown(&self) -> String {
        let shown = self.shown();
        let (heading, rows) = self.lines(&shown, " | ", markdown);
        let rule: String =
            shown.iter().map(|column| if column.numeric { "--:|" } else { "---|" }).collect();
        let caption = if self.caption.is_empty() {
            String::new()
        } else {
            format!("{}\n\n", markdown(&self.caption))
        };
        rows.iter().fold(format!("{caption}| {heading} |\n|{rule}\n"), |text, row| {
            text + "| " + row + " |\n"
        })
    }

    /// A `tabular` that needs no package.
    pub fn latex(&self) -> String {
        let shown = self.shown();
        let (heading, rows) = self.lines(&shown, " & ", latex);
        let align: String =
            shown.iter().map(|column| if column.numeric { 'r' } else { 'l' }).collect();
        let caption: String = self
            .caption
            .split(['\n', '\r'])
            .filter(|line| !line.is_empty())
            .map(|line| format!("% {line}\n"))
            .collect();
        let rows: String = rows.iter().flat_map(|row| [row, " \\\\\n"]).collect();
        format!(
            "{caption}\\begin{{tabular}}{{{align}}}\n\\hline\n{heading} \\\\\n\\hline\n{rows}\\hline\n\\end{{tabular}}\n"
        )
    }
}

fn exact(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        // A spreadsheet would run such a name as a formula.
        Value::String(text)
            if text.starts_with(['=', '+', '-', '@']) && text.parse::<f64>().is_err() =>
        {
            format!("'{text}")
        }
        Value::String(text) => text.clone(),
        other => other.to_string().trim_end_matches(".0").to_owned(),
    }
}

/// Numbers keep five significant digits.
pub fn rounded(value: &Value) -> String {
    match value {
        Value::Null => "–".to_owned(),
        Value::Bool(yes) => if *yes { "yes" } else { "no" }.to_owned(),
        Value::String(text) => text.clone(),
        number => match number.as_f64().filter(|_| number.is_f64()) {
            None => number.to_string(),
            Some(x) => match format!("{x:.4e}").parse().unwrap_or(x) {
                x if x == 0.0 || (1e-4..1e7).contains(&x.abs()) => format!("{x}"),
                x => format!("{x:e}"),
            },
        },
    }
}

/// `k_macro_dns_mD` becomes `k macro DNS (mD)`.
fn heading(column: &str) -> String {
    let (mut words, mut unit) = (Vec::new(), "");
    for word in column.split('_') {
        match word {
            "mD" => unit = " (mD)",
            "percent" => unit = " (%)",
            "lambda" => words.push("λ"),
            "lambda0" => words.push("λ₀"),
            "dns" => words.push("DNS"),
            "rms" => words.push("RMS"),
            word => words.push(word),
        }
    }
    (words.join(" ") + unit).trim().to_owned()
}

fn markdown(text: &str) -> String {
    text.chars()
        .flat_map(|c| ["\\`*_[]<>|&~$".contains(c).then_some('\\'), Some(c)])
        .flatten()
        .collect()
}

fn latex(text: &str) -> String {
    let escape = |c: char| match c {
        '#' | '$' | '%' | '&' | '_' | '{' | '}' => format!("\\{c}"),
        '\\' => "\\textbackslash{}".into(),
        '~' => "\\textasciitilde{}".into(),
        '^' => "\\textasciicircum{}".into(),
        '<' | '>' | '|' => format!("${c}$"),
        // After `\\` these would be read as its options.
        '[' | '*' => format!("{{{c}}}"),
        '–' => "--".into(),
        'λ' => "$\\lambda$".into(),
        '₀' => "$_0$".into(),
        c => c.into(),
    };
    text.chars().map(escape).collect::<String>().replace("$\\lambda$$_0$", "$\\lambda_0$")
}
