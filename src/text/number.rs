//! Reads a number written with a decimal point or a decimal comma, and never guesses which.

/// The decimal marks that a table is known to use.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Marks {
    point: bool,
    comma: bool,
}

/// Why a cell's number cannot be read.
pub(super) enum Fault {
    NotANumber,
    /// The mark may be decimal or may group thousands.
    Ambiguous(char),
}

/// A cell without its sign.
struct Parts<'a> {
    /// With their decimal mark, and any marks between thousands.
    digits: &'a str,
    /// Like `e-3`, or empty.
    exponent: &'a str,
    rest: &'a str,
}

struct Plain {
    /// With a decimal point, and nothing between thousands.
    digits: String,
    /// The decimal mark that they were typed with.
    mark: Option<char>,
}

impl Marks {
    /// Learns from the cells that can be read in one way only.
    pub fn of<'a>(cells: impl Iterator<Item = &'a str>, delimiter: u8) -> Self {
        let mut marks = Self::default();
        for cell in cells {
            match Self::default().plain(split(cell).digits).ok().and_then(|plain| plain.mark) {
                Some('.') => marks.point = true,
                Some(_) => marks.comma = true,
                None => {}
            }
        }
        // Spreadsheets turn to semicolons where the comma is decimal, so those prove nothing.
        marks.point |= !marks.comma && delimiter != b';';
        marks
    }

    /// The number that opens `cell`, and the unit or other text after it.
    pub fn read(self, cell: &str) -> Result<(f64, &str), Fault> {
        let Parts { digits, exponent, rest } = split(cell);
        let sign = if cell.starts_with(MINUS) { "-" } else { "" };
        let number = format!("{sign}{}{exponent}", self.plain(digits)?.digits).replace(MINUS, "-");
        Ok((number.parse().map_err(|_| Fault::NotANumber)?, rest))
    }

    /// Whether the table uses this decimal mark and not the other.
    fn is_only(self, mark: char) -> bool {
        if mark == '.' { self.point && !self.comma } else { self.comma && !self.point }
    }

    fn plain(self, digits: &str) -> Result<Plain, Fault> {
        let last = digits.chars().rfind(|c| matches!(c, '.' | ','));
        let mark = last.filter(|&mark| digits.matches(mark).count() == 1);
        if let Some(mark) = mark
            && is_grouped(digits, mark)
            && !self.is_only(mark)
        {
            return Err(Fault::Ambiguous(mark));
        }
        let (whole, fraction) = mark.and_then(|m| digits.split_once(m)).unwrap_or((digits, ""));
        let whole = match whole.chars().find(|c| !c.is_ascii_digit()) {
            Some(separator) if is_grouped(whole, separator) => whole.replace(separator, ""),
            _ => whole.into(),
        };
        match all_digits(&whole) && all_digits(fraction) && whole.len() + fraction.len() > 0 {
            true => Ok(Plain { digits: format!("{whole}.{fraction}"), mark }),
            false => Err(Fault::NotANumber),
        }
    }
}

const MINUS: [char; 3] = ['-', '\u{2212}', '\u{2013}'];

fn split(cell: &str) -> Parts<'_> {
    let is_sign = |c| c == '+' || MINUS.contains(&c);
    let cell = cell.strip_prefix(is_sign).unwrap_or(cell);
    let tail = cell.trim_start_matches(|c: char| c.is_ascii_digit() || ".,'’ ".contains(c));
    let power =
        tail.strip_prefix(['e', 'E']).map(|rest| rest.strip_prefix(is_sign).unwrap_or(rest));
    let power = power.filter(|power| power.starts_with(|c: char| c.is_ascii_digit()));
    let rest = power.map_or(tail, |power| power.trim_start_matches(|c: char| c.is_ascii_digit()));
    Parts {
        digits: cell[..cell.len() - tail.len()].trim_end(),
        exponent: &tail[..tail.len() - rest.len()],
        rest: rest.trim(),
    }
}

/// Whether `digits` is a whole number with `separator` between its thousands.
fn is_grouped(digits: &str, separator: char) -> bool {
    let mut groups = digits.split(separator);
    let first = groups.next().unwrap_or_default();
    (1..=3).contains(&first.len())
        && all_digits(first)
        && !first.starts_with('0')
        && groups.all(|group| group.len() == 3 && all_digits(group))
}

fn all_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}
