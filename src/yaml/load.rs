//! The only use of serde_yaml: reads text into a flat tree, and finds a value's line again.
//!
//! serde_yaml gives a position only with an error, and the spelling of a scalar (`007`, `1.10`)
//! only to a caller that expects a string. So one walk learns the shape, a second collects the
//! spellings, and a position is found by walking once more and failing at the value in question.

use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use std::fmt;

pub const MAX_BYTES: u64 = 4 << 20;
const MAX_DEPTH: usize = 32;
/// Both are counted with aliases expanded.
const MAX_VALUES: usize = 500_000;
const MAX_TEXT: usize = 16 << 20;

/// A value. Children are indices into the same list; a map's alternate between key and value.
#[derive(Clone, Debug, PartialEq)]
pub enum Raw {
    Null,
    Scalar(String),
    List(Vec<usize>),
    Map(Vec<usize>),
}

/// Both count from 1.
#[derive(Clone, Copy)]
pub struct Position {
    pub line: usize,
    pub column: usize,
}

/// Why a text is not YAML that micrite reads.
pub struct Fault {
    pub cause: String,
    pub at: Option<Position>,
}

/// The values of a document in reading order, the root first.
pub fn load(text: &str) -> Result<Vec<Raw>, Fault> {
    check_brackets(text)?;
    let shape = Walk::default().through(text)?;
    Walk { shape, ..Walk::default() }.through(text)
}

/// Where the value at `index` of those starts.
pub fn position(text: &str, index: usize) -> Option<Position> {
    Walk { stop_at: Some(index), ..Walk::default() }.through(text).err()?.at
}

fn describe(error: serde_yaml::Error) -> Fault {
    let message = error.to_string();
    let cause = match message.split_once(OURS) {
        Some((_, ours)) => {
            ours.rsplit_once(" at line ").map_or(ours, |(cause, _)| cause).to_owned()
        }
        None if message.contains("repetition limit") => "its aliases expand too far".to_owned(),
        None => message,
    };
    let at = error.location().map(|at| Position { line: at.line(), column: at.column() });
    Fault { cause, at }
}

/// Separates our own messages from the path that serde_yaml puts before them.
const OURS: &str = "\u{1}";

/// The parser takes quadratic time over open brackets, so they are counted before it sees them.
/// Brackets in quotes and comments count too, hence the slack.
fn check_brackets(text: &str) -> Result<(), Fault> {
    let mut depth = 0_usize;
    for (number, line) in text.lines().enumerate() {
        for byte in line.bytes() {
            match byte {
                b'[' | b'{' => depth += 1,
                b']' | b'}' => depth = depth.saturating_sub(1),
                _ => {}
            }
            if depth > 8 * MAX_DEPTH {
                return Err(Fault {
                    cause: too_deep(),
                    at: Some(Position { line: number + 1, column: 1 }),
                });
            }
        }
    }
    Ok(())
}

fn too_deep() -> String {
    format!("it is nested deeper than the limit of {MAX_DEPTH} levels")
}

#[derive(Default)]
struct Walk {
    values: Vec<Raw>,
    /// The values of the walk before.
    shape: Vec<Raw>,
    /// The index of a value to fail at, so as to learn its position.
    stop_at: Option<usize>,
    depth: usize,
    text_bytes: usize,
}

impl Walk {
    fn through(mut self, text: &str) -> Result<Vec<Raw>, Fault> {
        (&mut self).deserialize(serde_yaml::Deserializer::from_str(text)).map_err(describe)?;
        Ok(self.values)
    }

    fn add<E: de::Error>(&mut self, value: Raw) -> Result<usize, E> {
        let cause = if self.stop_at == Some(self.values.len()) {
            String::new()
        } else if self.depth > MAX_DEPTH {
            too_deep()
        } else if self.values.len() >= MAX_VALUES || self.text_bytes > MAX_TEXT {
            format!("with aliases expanded it passes the limit of {MAX_VALUES} values or 16 MiB")
        } else {
            self.values.push(value);
            return Ok(self.values.len() - 1);
        };
        Err(E::custom(format!("{OURS}{cause}")))
    }
}

impl<'de> DeserializeSeed<'de> for &mut Walk {
    type Value = usize;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<usize, D::Error> {
        match self.shape.get(self.values.len()) {
            Some(Raw::Scalar(_)) => deserializer.deserialize_str(self),
            _ => deserializer.deserialize_any(self),
        }
    }
}

macro_rules! scalars {
    ($($visit:ident: $type:ty),*) => {$(
        fn $visit<E: de::Error>(self, _: $type) -> Result<usize, E> {
            self.add(Raw::Scalar(String::new()))
        }
    )*};
}

impl<'de> Visitor<'de> for &mut Walk {
    type Value = usize;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a value without a `!` tag")
    }

    scalars!(visit_bool: bool, visit_i64: i64, visit_u64: u64, visit_i128: i128, visit_u128: u128, visit_f64: f64);

    fn visit_str<E: de::Error>(self, text: &str) -> Result<usize, E> {
        self.text_bytes += text.len();
        self.add(Raw::Scalar(text.to_owned()))
    }

    fn visit_unit<E: de::Error>(self) -> Result<usize, E> {
        self.add(Raw::Null)
    }

    fn visit_none<E: de::Error>(self) -> Result<usize, E> {
        self.add(Raw::Null)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<usize, A::Error> {
        let (index, mut children) = (self.add(Raw::Null)?, Vec::new());
        self.depth += 1;
        while let Some(child) = items.next_element_seed(&mut *self)? {
            children.push(child);
        }
        self.depth -= 1;
        self.values[index] = Raw::List(children);
        Ok(index)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<usize, A::Error> {
        let (index, mut children) = (self.add(Raw::Null)?, Vec::new());
        self.depth += 1;
        while let Some(key) = entries.next_key_seed(&mut *self)? {
            children.extend([key, entries.next_value_seed(&mut *self)?]);
        }
        self.depth -= 1;
        self.values[index] = Raw::Map(children);
        Ok(index)
    }
}
