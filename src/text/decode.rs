//! Turns a file's bytes into text, whichever editor or system saved it.

use crate::error::IoContext;
use crate::{Error, Result};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::borrow::Cow;
use std::cell::RefCell;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::{fs::File, io::Read, str::Utf8Chunk};

thread_local!(static FILES_READ: RefCell<BTreeSet<PathBuf>> = RefCell::default());
thread_local!(static BYTES_READ: RefCell<blake3::Hasher> = RefCell::default());

/// Every file that this thread has [`read`], so that no output is written over one.
pub(crate) fn files_read() -> BTreeSet<PathBuf> {
    FILES_READ.with_borrow(Clone::clone)
}

/// One digest of all [`files_read`], as they were when they were read.
pub(crate) fn digest_of_files_read() -> blake3::Hash {
    BYTES_READ.with_borrow(blake3::Hasher::finalize)
}

/// Reads and decodes a file of at most `limit_bytes`.
pub(crate) fn read(path: &Path, limit_bytes: u64) -> Result<String> {
    FILES_READ.with_borrow_mut(|files| files.insert(path.to_owned()));
    let mut bytes = Vec::new();
    let file = File::open(path).reading(path)?;
    file.take(limit_bytes.saturating_add(1)).read_to_end(&mut bytes).reading(path)?;
    BYTES_READ.with_borrow_mut(|all| _ = all.update(blake3::hash(&bytes).as_bytes()));
    if bytes.len() as u64 > limit_bytes {
        let cause =
            format!("the file is larger than the limit of {}", bytesize::ByteSize(limit_bytes));
        return Err(Error::input(cause)
            .about(path.display())
            .fix("check that it is the right file"));
    }
    decode(&bytes).map_err(|error| error.about(path.display()))
}

/// Decodes UTF-8, UTF-16 or, failing those, Windows-1252, and ends every line with `\n`.
pub(crate) fn decode(bytes: &[u8]) -> Result<String> {
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        return Err(Error::input("this is a workbook or an archive, not text")
            .fix("save a table as CSV, and anything else as plain text"));
    }
    let text = match Encoding::for_bom(bytes).or_else(|| Some((utf_16(bytes)?, 0))) {
        Some((encoding, mark_bytes)) => {
            encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark_bytes..])
        }
        None => Some(bytes.utf8_chunks().flat_map(patched).collect::<String>().into()),
    };
    let Some(text) = text.filter(|text| !text.contains('\0')) else {
        return Err(Error::input("this is not text in UTF-8, UTF-16 or a Windows code page")
            .fix("check that it is the right file, and save it as UTF-8"));
    };
    // Some tools add a second byte-order mark, and old ones end a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

/// A file that two programs have edited may hold both encodings.
fn patched(chunk: Utf8Chunk<'_>) -> [Cow<'_, str>; 2] {
    [chunk.valid().into(), WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0]
}

/// Only UTF-16 has zero bytes, as the upper halves of ASCII characters.
fn utf_16(bytes: &[u8]) -> Option<&'static Encoding> {
    let zeros = |from| bytes.iter().skip(from).step_by(2).filter(|&&byte| byte == 0).count();
    match (zeros(0), zeros(1)) {
        (even, odd) if odd > even.max(bytes.len() / 8) => Some(UTF_16LE),
        (even, odd) if even > odd.max(bytes.len() / 8) => Some(UTF_16BE),
        _ => None,
    }
}
