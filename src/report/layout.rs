//! Fits text and tables into a width, and cuts nothing off.

use super::prose;
use super::shown::{Shown, ShownColumn};

/// Lines that end after a space or a separator where they can. Their widths are by `width`.
/// Code between backticks stays on one line if it fits on one.
pub fn wrap(text: &str, room: f64, width: fn(&str) -> f64) -> Vec<String> {
    if width(text) <= room && !text.contains('\n') {
        return vec![text.to_owned()];
    }
    let fits = |text: &str| width(text.trim_end()) <= room + 1e-9;
    // No-break spaces tie a number to its unit, and the words of code to each other.
    let tie_code = |code: &str| {
        let space = if width(code) + width("``.") <= room { "\u{a0}" } else { " " };
        format!("`{}`", code.replace(' ', space))
    };
    let tie_units = |words: &str| words.replace(" %", "\u{a0}%").replace(" mD", "\u{a0}mD");
    let text = prose::set(text, tie_units, tie_code);

    let (mut lines, mut line) = (Vec::new(), String::new());
    for piece in unbreakable_pieces(&text, fits) {
        if !line.is_empty() && !fits(&format!("{line}{piece}")) {
            lines.push(line.trim_end().to_owned());
            line.clear();
        }
        line += &piece.replace(char::is_whitespace, " ");
    }
    lines.push(line.trim_end().to_owned());
    lines
}

/// The words of a text. One that does not fit a line is cut after its separators, or else anywhere.
fn unbreakable_pieces(text: &str, fits: impl Fn(&str) -> bool) -> Vec<&str> {
    let mut pieces = Vec::new();
    for word in text.split_inclusive([' ', '\n']) {
        if fits(word) {
            pieces.push(word);
            continue;
        }
        for part in word.split_inclusive(['-', '_', '/']) {
            if fits(part) {
                pieces.push(part);
            } else {
                pieces.extend(part.split_inclusive(|_| true));
            }
        }
    }
    pieces
}

/// What a table is set in. Lengths are in any one unit.
pub struct Typesetting {
    pub room: f64,
    /// Between two columns.
    pub gap: f64,
    pub width: fn(&str) -> f64,
    /// The most lines of one block, without its heading.
    pub lines: usize,
}

pub struct Layout<'a> {
    /// Like `case rock, axis x`: what all rows share, where that was taken out to make room.
    pub shared: String,
    /// Tables that each fit, and have the columns that place a row.
    pub blocks: Vec<Block<'a>>,
}

pub struct Block<'a> {
    pub columns: Vec<Fitted<'a>>,
    pub heading: TextRows,
    pub body: TextRows,
}

/// Printed lines, each with a text for every column.
pub type TextRows = Vec<Vec<String>>;

/// A column with the width that it gets.
#[derive(Clone, Copy)]
pub struct Fitted<'a> {
    pub column: &'a ShownColumn,
    pub width: f64,
}

impl Typesetting {
    /// Takes these steps until the table fits: it stacks the headings, takes out what all rows
    /// share, wraps long names, and deals the columns out over several blocks.
    pub fn lay_out<'a>(&self, shown: &'a Shown) -> Layout<'a> {
        let widest =
            |texts: &mut dyn Iterator<Item = &str>| texts.map(self.width).fold(0.0, f64::max);
        let sized = |column, stacked: bool| -> Fitted {
            let ShownColumn { heading, cells, .. }: &ShownColumn = column;
            let heading = heading.split(|c| stacked && c == ' ');
            Fitted { column, width: widest(&mut heading.chain(cells.iter().map(String::as_str))) }
        };
        let mut columns: Vec<_> = shown.columns.iter().map(|column| sized(column, false)).collect();
        if !self.fits(&columns) {
            columns = shown.columns.iter().map(|column| sized(column, true)).collect();
        }
        let mut shared = Vec::<Fitted>::new();
        if !self.fits(&columns) && columns.iter().any(|it| !it.column.is_key) {
            (shared, columns) = columns.into_iter().partition(|it| it.column.is_shared());
        }
        let blocks = match self.fits(&columns) {
            true => vec![columns],
            false => self.split(columns),
        };
        let blocks =
            blocks.into_iter().flat_map(|it| self.blocks(&self.eased(it), shown.rows())).collect();
        Layout { shared: ShownColumn::tell_shared(shared.iter().map(|it| it.column)), blocks }
    }

    fn span(&self, columns: &[Fitted]) -> f64 {
        columns.iter().map(|it| it.width + self.gap).sum::<f64>() - self.gap
    }

    fn fits(&self, columns: &[Fitted]) -> bool {
        self.span(columns) <= self.room
    }

    /// Narrows long columns, and deals them out over blocks that each repeat the keys.
    fn split<'a>(&self, mut columns: Vec<Fitted<'a>>) -> Vec<Vec<Fitted<'a>>> {
        for column in &mut columns {
            column.width = column.width.min((0.3 * self.room).floor());
        }
        let (mut keys, mut values): (Vec<_>, Vec<_>) =
            columns.iter().partition(|it| it.column.is_key);
        if self.fits(&columns) {
            return vec![columns];
        }
        // With very many keys, the last are given only once.
        while self.span(&keys) > 0.7 * self.room - self.gap {
            values.splice(..0, keys.pop());
        }
        let mut blocks = vec![keys.clone()];
        for (i, &value) in values.iter().enumerate() {
            let last = blocks.last_mut().expect("there is a first block");
            if self.fits(&[&last[..], &[value]].concat()) {
                last.push(value);
                continue;
            }
            // The ends of an interval stay together, and no column stands alone at the end.
            let is_tied = value.column.ends_interval() || i + 1 == values.len();
            let pair = [&keys[..], &values[i.saturating_sub(1)..=i]].concat();
            if is_tied && last.len() > keys.len() + 1 && self.fits(&pair) {
                last.pop();
                blocks.push(pair);
            } else {
                blocks.push([&keys[..], &[value]].concat());
            }
        }
        blocks
    }

    /// Spends spare room on headings of fewer lines.
    fn eased<'a>(&self, columns: Vec<Fitted<'a>>) -> Vec<Fitted<'a>> {
        let in_lines = |most: usize| -> Vec<_> {
            let widen = |&Fitted { column, width }: &Fitted<'a>| {
                let mut widths = (0..).map(|step| width + f64::from(step) * self.gap / 2.0);
                let is_enough = |&it: &f64| wrap(&column.heading, it, self.width).len() <= most;
                Fitted {
                    column,
                    width: widths.find(|it| *it > self.room || is_enough(it)).unwrap_or(width),
                }
            };
            columns.iter().map(widen).collect()
        };
        (1..=3).map(in_lines).find(|it| self.fits(it)).unwrap_or(columns)
    }

    /// One block, or several if the rows take more lines than a block may have.
    fn blocks<'a>(&self, columns: &[Fitted<'a>], rows: usize) -> Vec<Block<'a>> {
        let mut blocks = Vec::<Block>::new();
        for row in 0..rows {
            let lines = self.row(columns, row, row.checked_sub(1));
            match blocks.last_mut() {
                Some(block) if block.body.len() + lines.len() <= self.lines => {
                    block.body.extend(lines)
                }
                _ => blocks.push(Block {
                    columns: columns.to_vec(),
                    heading: self.heading(columns),
                    body: self.row(columns, row, None),
                }),
            }
        }
        blocks
    }

    /// Short headings stand on the last line.
    fn heading(&self, columns: &[Fitted]) -> TextRows {
        let lines_from_foot = |it: &Fitted| -> Vec<_> {
            wrap(&it.column.heading, it.width, self.width).into_iter().rev().collect()
        };
        let mut lines = side_by_side(columns.iter().map(lines_from_foot).collect());
        lines.reverse();
        lines
    }

    /// A name of several lines is left out if the row `above` has it too.
    fn row(&self, columns: &[Fitted], row: usize, above: Option<usize>) -> TextRows {
        let cell = |Fitted { column, width }: &Fitted| {
            let lines = wrap(&column.cells[row], *width, self.width);
            let is_repeated = above.is_some_and(|above| column.cells[above] == column.cells[row]);
            if lines.len() > 1 && is_repeated { vec![String::new()] } else { lines }
        };
        side_by_side(columns.iter().map(cell).collect())
    }
}

/// From the lines of each cell to the cells of each line.
fn side_by_side(cells: Vec<Vec<String>>) -> TextRows {
    let height = cells.iter().map(Vec::len).max().unwrap_or(0);
    let line = |i| cells.iter().map(|cell| cell.get(i).cloned().unwrap_or_default()).collect();
    (0..height).map(line).collect()
}
