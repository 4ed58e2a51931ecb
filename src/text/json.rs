//! Makes JSON with comments fit for a strict parser.

/// Blanks out comments and trailing commas, so that a parser's lines and columns still hold.
pub(crate) fn strip_json_comments(text: &str) -> String {
    let mut bytes = text.as_bytes().to_vec();
    // A stray slash stops the stripping, and is put back for the parser to point at.
    if json_strip_comments::strip_slice(&mut bytes).is_err() {
        let changed = bytes.iter().zip(text.bytes()).rposition(|(&new, old)| new != old);
        if let Some(slash) = changed {
            bytes[slash] = b'/';
        }
    }
    // The crate also blanks the line ends within a block comment.
    for (line_end, _) in text.match_indices('\n') {
        bytes[line_end] = b'\n';
    }
    String::from_utf8_lossy(&bytes).into_owned()
}
