//! A value in a document: reading it as what it should be, or underlining it in an error.

use super::load::{self, Fault, Position, Raw};
use crate::error::{IoContext, Line, Location};
use crate::{Error, Result, text};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::str::FromStr;

pub struct Document {
    name: String,
    /// What its paths are relative to. `None` for text that is not from a file.
    folder: Option<PathBuf>,
    text: String,
    values: Vec<Raw>,
}

impl Document {
    pub fn read(path: &Path) -> Result<Yaml> {
        Self::read_with(path, |text| text)
    }

    /// Reads JSON that may have comments, as the YAML that it then is.
    pub fn read_json(path: &Path) -> Result<Yaml> {
        Self::read_with(path, |text| text::strip_json_comments(&text).replace('\t', " "))
    }

    fn read_with(path: &Path, prepare: fn(String) -> String) -> Result<Yaml> {
        let text = prepare(text::read(path, load::MAX_BYTES)?);
        let folder = std::path::absolute(path).reading(path)?.parent().map(Path::to_owned);
        Self::parse(&path.display().to_string(), folder, text)
    }

    pub fn parse(name: &str, folder: Option<PathBuf>, text: String) -> Result<Yaml> {
        let mut document = Self { name: name.to_owned(), folder, text, values: Vec::new() };
        document.values = load::load(&document.text).map_err(|Fault { cause, at }| {
            let error =
                Error::input(format!("bad YAML: {cause}")).or_at(|| document.location(at, Some(1)));
            match at.and_then(|at| document.text.lines().nth(at.line - 1)) {
                Some(line) if line.contains('\t') => error.fix("indent with spaces, not tabs"),
                Some(line) if line.contains('\\') => error.fix("write paths with / and not \\"),
                // One after a key makes that line plain text, and the fault shows on a later one.
                _ if document.text.contains('\u{a0}') => {
                    error.fix("retype the non-breaking spaces")
                }
                _ => error,
            }
        })?;
        Ok(Yaml { document: Rc::new(document), index: 0 })
    }

    /// Underlines `width` characters, or else the rest of the line.
    fn location(&self, at: Option<Position>, width: Option<usize>) -> Location {
        let line = at.and_then(|Position { line: number, column }| {
            let line = self.text.lines().nth(number - 1)?;
            let byte = |column| line.char_indices().nth(column - 1).map_or(line.len(), |c| c.0);
            let quotes = 2 * usize::from(line[byte(column)..].starts_with(['"', '\'']));
            let end = width.map_or(line.len(), |width| byte(column + width + quotes));
            Some(Line { number, text: line.to_owned(), underlined: byte(column)..end })
        });
        Location { file: self.name.clone(), line }
    }
}

/// A value within a [`Document`].
#[derive(Clone)]
pub struct Yaml {
    document: Rc<Document>,
    index: usize,
}

impl Yaml {
    fn raw(&self) -> &Raw {
        &self.document.values[self.index]
    }

    fn child(&self, index: usize) -> Self {
        Self { document: Rc::clone(&self.document), index }
    }

    /// Bad input, shown at this value.
    pub fn error(&self, cause: impl AsRef<str>) -> Error {
        self.blame(Error::input(cause.as_ref()))
    }

    /// Shows an error at this value, unless it already has a location.
    pub fn blame(&self, error: Error) -> Error {
        let width = self.scalar().map(|text| text.chars().count());
        error.or_at(|| {
            self.document.location(load::position(&self.document.text, self.index), width)
        })
    }

    /// Like [`Self::blame`], except within a built-in workflow, which the user cannot mend.
    pub fn blame_if_from_file(&self, error: Error) -> Error {
        if self.is_from_file() { self.blame(error) } else { error }
    }

    fn expected(&self, what: &str) -> Error {
        let found = match self.raw() {
            Raw::Null => {
                let error = self.error(format!("expected {what}, found nothing"));
                return error.fix("fill in a value here");
            }
            Raw::Scalar(text) => format!("`{text:.60}`"),
            Raw::List(_) => "a list".to_owned(),
            Raw::Map(_) => "a map".to_owned(),
        };
        self.error(format!("expected {what}, found {found}"))
    }

    pub fn is_null(&self) -> bool {
        *self.raw() == Raw::Null
    }

    pub fn is_list(&self) -> bool {
        matches!(self.raw(), Raw::List(_))
    }

    pub fn is_map(&self) -> bool {
        matches!(self.raw(), Raw::Map(_))
    }

    /// The value as it was typed, if it is a single one.
    pub fn scalar(&self) -> Option<&str> {
        if let Raw::Scalar(text) = self.raw() { Some(text) } else { None }
    }

    pub fn text(&self) -> Result<&str> {
        self.scalar().ok_or_else(|| self.expected("a single value"))
    }

    /// Text that names something in tables and messages.
    pub fn name(&self) -> Result<&str> {
        let name = self.text()?.trim();
        if name.is_empty() || name.chars().count() > 80 || name.contains(char::is_control) {
            return Err(self.error("a name has 1 to 80 characters, on one line"));
        }
        Ok(name)
    }

    pub fn parse<T: FromStr<Err = Error>>(&self) -> Result<T> {
        self.text()?.parse().map_err(|error| self.blame(error))
    }

    /// A finite number from `least` to `most`.
    pub fn number(&self, least: f64, most: f64) -> Result<f64> {
        let text = self.scalar().unwrap_or_default().trim();
        match text.parse::<f64>() {
            // Adding zero turns -0 into 0, so that both give one cache key.
            Ok(number) if (least..=most).contains(&number) => Ok(number + 0.0),
            Err(_) if text.replace(',', ".").parse::<f64>().is_ok() => {
                Err(self.expected("a number").fix("use a decimal point, or [ ] around a list"))
            }
            _ => {
                Err(self
                    .expected(&format!("a number from {least:?} to {most:?}").replace(".0 ", " ")))
            }
        }
    }

    pub fn integer(&self, least: i64, most: i64) -> Result<i64> {
        let parsed = self.scalar().and_then(|text| text.trim().trim_end_matches(".0").parse().ok());
        let valid = parsed.filter(|n| (least..=most).contains(n));
        valid.ok_or_else(|| self.expected(&format!("a whole number from {least} to {most}")))
    }

    /// Three whole numbers, for x, y and z.
    pub fn triple(&self, least: i64) -> Result<[usize; 3]> {
        let items = <[Self; 3]>::try_from(self.one_or_many());
        let [x, y, z] = items.map_err(|_| self.expected("three numbers, [x, y, z]"))?;
        let read = |item: Self| Ok::<_, Error>(item.integer(least, 1 << 20)? as usize);
        Ok([read(x)?, read(y)?, read(z)?])
    }

    /// One of `words`, in any letter case.
    pub fn word<'a>(&self, what: &str, words: &[&'a str]) -> Result<&'a str> {
        let text = self.text()?.trim();
        let found = words.iter().find(|word| word.eq_ignore_ascii_case(text));
        found.copied().ok_or_else(|| self.unknown(what, words.iter().copied()))
    }

    pub fn flag(&self) -> Result<bool> {
        Ok(matches!(self.word("value", &["true", "false", "yes", "no"])?, "true" | "yes"))
    }

    /// An error that says this is no known `what`, with the near miss.
    pub fn unknown<'a>(&self, what: &str, known: impl IntoIterator<Item = &'a str>) -> Error {
        let text = self.scalar().unwrap_or_default();
        self.error(format!("unknown {what} `{text:.80}`")).fix(super::near_miss(text, known))
    }

    /// A path, taken from the folder of the file that names it.
    pub fn path(&self) -> Result<PathBuf> {
        let text = self.text()?;
        if let (Some(rest), Some(home)) = (text.strip_prefix("~/"), std::env::home_dir()) {
            return Ok(home.join(rest));
        }
        let folder = self.document.folder.clone().unwrap_or_default();
        let as_typed = folder.join(text);
        let from_windows = (text.contains('\\') && !as_typed.exists())
            .then(|| folder.join(text.replace('\\', "/")));
        Ok(from_windows.filter(|path| path.exists()).unwrap_or(as_typed))
    }

    pub fn is_from_file(&self) -> bool {
        self.document.folder.is_some()
    }

    pub fn list(&self) -> Result<Vec<Self>> {
        if self.is_list() { Ok(self.one_or_many()) } else { Err(self.expected("a list")) }
    }

    /// The items of a list, or else the value itself.
    pub fn one_or_many(&self) -> Vec<Self> {
        match self.raw() {
            Raw::List(items) => items.iter().map(|&index| self.child(index)).collect(),
            _ => vec![self.clone()],
        }
    }

    /// The keys and values of a map, in order, with `<<` merged in. No key comes twice.
    pub fn entries(&self) -> Result<Vec<(Self, Self)>> {
        let Raw::Map(children) = self.raw() else {
            return Err(self.expected("a map of keys and values"));
        };
        let (mut entries, mut merged) = (Vec::new(), Vec::new());
        let mut seen = std::collections::HashSet::new();
        for pair in children.chunks_exact(2) {
            let (key, value) = (self.child(pair[0]), self.child(pair[1]));
            if !seen.insert(key.text()?.trim().to_owned()) {
                return Err(key.error(format!("`{}` is given twice", key.text()?)).fix("keep one"));
            } else if key.text()? == "<<" {
                for map in value.one_or_many() {
                    merged.extend(map.entries()?);
                }
            } else {
                entries.push((key, value));
            }
        }
        // A map's own keys beat merged ones, and the first map to be merged beats later ones.
        let mut all = Vec::new();
        for (key, value) in merged {
            if seen.insert(key.text()?.to_owned()) {
                all.push((key, value));
            }
        }
        all.extend(entries);
        Ok(all)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> Result<Yaml> {
        Document::parse("case.yaml", None, text.to_owned())
    }

    #[test]
    fn scalars_keep_their_spelling() {
        let items = parse("[007, 1.10, no, 1e3, 0x10]").unwrap().list().unwrap();
        let texts: Vec<_> = items.iter().map(|item| item.text().unwrap()).collect();
        assert_eq!(texts, ["007", "1.10", "no", "1e3", "0x10"]);
    }

    #[test]
    fn an_error_underlines_its_value_after_wide_characters() {
        let (_, list) = parse("# µ\nkey: [µm, wrong]\n").unwrap().entries().unwrap().remove(0);
        let message = list.list().unwrap()[1].error("no").to_string();
        assert!(message.contains("case.yaml:2:11"), "{message}");
        assert!(message.contains("2 | key: [µm, wrong]\n  |           ^^^^^\n"), "{message}");
    }

    #[test]
    fn an_error_keeps_its_first_place_whatever_its_cause_says() {
        let items = parse("- one\n- two\n").unwrap().list().unwrap();
        let message = items[1].blame(items[0].error("a --> b")).to_string();
        assert!(message.contains("case.yaml:1:3") && !message.contains("two"), "{message}");
    }

    #[test]
    fn a_non_breaking_space_is_named_though_the_next_line_fails() {
        let error = parse("name:\u{a0}rock\nimage:\n  path: a\n").err().unwrap();
        assert_eq!(error.advice(), Some("retype the non-breaking spaces"));
    }

    #[test]
    fn own_keys_beat_merged_ones() {
        let maps = parse("[&a {p: 1, q: 2}, {<<: *a, q: 3}]").unwrap().list().unwrap();
        let entries = maps[1].entries().unwrap();
        let values: Vec<_> = entries.iter().map(|(_, value)| value.text().unwrap()).collect();
        assert_eq!(values, ["1", "3"]);
    }
}
