//! A table as LaTeX that needs no package and fits the page of an `article`.

use super::layout::{Block, TextRows, Typesetting, wrap};
use super::prose;
use super::shown::Shown;

/// In em of `\footnotesize`. The text is 38.9 wide or more, at 10, 11 and 12 pt. A `tabular` cannot
/// break across pages, so a long table becomes several.
const ARTICLE: Typesetting = Typesetting { room: 38.5, gap: 0.8, width, lines: 23 };

/// With its caption above it and its notes below.
pub fn table(shown: &Shown, notes: &[String]) -> String {
    let layout = ARTICLE.lay_out(shown);
    let mut text = "\\par\\begingroup\\footnotesize\\setlength{\\tabcolsep}{0.4em}\n".to_owned();
    let shared = (!layout.shared.is_empty()).then(|| format!("All rows: {}.", layout.shared));
    let above = [shown.caption.clone()].into_iter().chain(shared).filter(|it| !it.is_empty());
    text.extend(above.map(|words| paragraph(&words) + "\\nopagebreak\n"));
    text.extend(layout.blocks.iter().map(tabular));
    text.extend(notes.iter().map(|note| paragraph(&format!("Note: {note}"))));
    text + "\\endgroup\n"
}

/// Ragged, and with places to break a name that is longer than a line.
fn paragraph(text: &str) -> String {
    let word = |word: &str| {
        let pieces: Vec<_> =
            wrap(word, ARTICLE.room / 2.0, width).iter().map(|it| escape(it)).collect();
        pieces.join("\\allowbreak{}")
    };
    let words =
        |words: &str| words.split(char::is_whitespace).map(word).collect::<Vec<_>>().join(" ");
    let text = prose::set(text, words, |code| format!("\\texttt{{{}}}", words(code)));
    format!("{{\\raggedright {text}\\par}}\n")
}

fn tabular(block: &Block) -> String {
    let lines = |lines: &TextRows| -> String {
        let line = |cells: &Vec<String>| cells.iter().map(|it| escape(it)).collect::<Vec<_>>();
        lines.iter().map(|cells| line(cells).join(" & ") + " \\\\\n").collect()
    };
    let align: String =
        block.columns.iter().map(|it| if it.column.numeric { 'r' } else { 'l' }).collect();
    let [heading, body] = [&block.heading, &block.body].map(lines);
    format!(
        "\\smallskip\\noindent\\begin{{tabular}}{{@{{}}{align}@{{}}}}\n\\hline\n{heading}\\hline\n\
         {body}\\hline\n\\end{{tabular}}\\par\\smallskip\n"
    )
}

/// In em, and no less than Computer Modern takes.
fn width(text: &str) -> f64 {
    let of = |c: char| match c {
        'i' | 'l' | '.' | ',' | ':' | '\'' => 0.28,
        ' ' | '-' | 'f' | 'j' => 0.34,
        'r' | 's' | 't' | '(' | ')' | 'I' => 0.4,
        'c' | 'e' | 'z' => 0.45,
        '0'..='9' | 'a' | 'g' | 'o' | '–' | '/' | '_' | '₀' => 0.5,
        'm' | '%' => 0.84,
        'w' => 0.73,
        'a'..='z' | 'λ' => 0.58,
        'M' | 'W' => 1.03,
        'A'..='Z' => 0.79,
        _ => 1.05,
    };
    text.chars().map(of).sum()
}

/// Each with the name of its command in math mode.
#[rustfmt::skip]
const SYMBOLS: &[(char, &str)] = &[
    ('α', "alpha"), ('β', "beta"), ('γ', "gamma"), ('δ', "delta"), ('ε', "varepsilon"),
    ('ζ', "zeta"), ('η', "eta"), ('θ', "theta"), ('ι', "iota"), ('κ', "kappa"), ('λ', "lambda"),
    ('μ', "mu"), ('µ', "mu"), ('ν', "nu"), ('ξ', "xi"), ('π', "pi"), ('ρ', "rho"), ('σ', "sigma"),
    ('τ', "tau"), ('υ', "upsilon"), ('φ', "phi"), ('χ', "chi"), ('ψ', "psi"), ('ω', "omega"),
    ('Γ', "Gamma"), ('Δ', "Delta"), ('Θ', "Theta"), ('Λ', "Lambda"), ('Ξ', "Xi"), ('Π', "Pi"),
    ('Σ', "Sigma"), ('Φ', "Phi"), ('Ψ', "Psi"), ('Ω', "Omega"),
    ('±', "pm"), ('×', "times"), ('·', "cdot"), ('≈', "approx"), ('≤', "leq"), ('≥', "geq"),
    ('∂', "partial"), ('∇', "nabla"), ('√', "surd"), ('→', "rightarrow"), ('←', "leftarrow"),
    ('∞', "infty"),
];

fn escape(text: &str) -> String {
    let digit = |c, digits: &str| digits.chars().position(|digit| digit == c);
    let escape = |c: char| match c {
        '#' | '$' | '%' | '&' | '_' | '{' | '}' => format!("\\{c}"),
        '\\' => "\\textbackslash{}".into(),
        '~' => "\\textasciitilde{}".into(),
        '^' => "\\textasciicircum{}".into(),
        '<' | '>' | '|' => format!("${c}$"),
        // After `\\` these would be read as its options.
        '[' | '*' => format!("{{{c}}}"),
        '`' => "'".into(),
        c if c.is_ascii() => c.into(),
        '–' => "--".into(),
        '−' => "$-$".into(),
        '⁻' => "$^-$".into(),
        c => {
            let lowered = digit(c, "₀₁₂₃₄₅₆₇₈₉").map(|n| format!("$_{n}$"));
            let raised = || digit(c, "⁰¹²³⁴⁵⁶⁷⁸⁹").map(|n| format!("$^{n}$"));
            let symbol = SYMBOLS.iter().find(|(symbol, _)| *symbol == c);
            let named = || symbol.map(|(_, name)| format!("$\\{name}$"));
            lowered.or_else(raised).or_else(named).unwrap_or_else(|| c.into())
        }
    };
    text.chars().map(escape).collect::<String>().replace("$\\lambda$$_0$", "$\\lambda_0$")
}
