//! Text files and tables as people type and save them.

mod decode;
mod json;
mod number;
mod records;
mod sheet;
#[cfg(test)]
mod tests;

pub(crate) use decode::{decode, digest_of_files_read, files_read, read};
pub(crate) use json::strip_json_comments;
pub(crate) use sheet::{Column, Row, Sheet};

pub(crate) const MAX_SHEET_BYTES: u64 = 16 << 20;
