//! Makes JSON with comments fit for a strict parser.

/// Blanks out comments and trailing commas, so that a parser's lines and columns still hold.
pub(crate) fn strip_json_comments(text: &str) -> String {
    let mut bytes = text.as_bytes().to_vec();
    // A stray slash stops the stripping, and is put back for the parser to point at.
    if json_strip_comments::strip_slice(&mut bytes).is_err() {
        let changed = bytes.iter().zip(text.bytes()).rposition(|(&new, old)| new != old);
        changed.into_iter().for_each(|slash| bytes[slash] = b'/');
    }
    // The crate also blanks the line ends within a block comment.
    bytes
        .iter_mut()
        .zip(text.bytes())
        .filter(|(_, old)| *old == b'\n')
        .for_each(|(new, old)| *new = old);
    String::from_utf8_lossy(&bytes).into_owned()
}
