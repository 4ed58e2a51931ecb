//! Sentences whose code stands between backticks, as notes and conclusions have it.

use maud::{Markup, html};

pub enum Piece<'a> {
    Words(&'a str),
    Code(&'a str),
}

/// A backtick that has no partner, as a name may hold, stays among the words.
pub fn pieces(mut text: &str) -> Vec<Piece<'_>> {
    let mut pieces = Vec::new();
    while let Some((words, rest)) = text.split_once('`')
        && let Some((code, rest)) = rest.split_once('`')
    {
        pieces.extend([Piece::Words(words), Piece::Code(code)]);
        text = rest;
    }
    pieces.push(Piece::Words(text));
    pieces
}

/// Each piece as `words` or as `code` sets it.
pub fn set(text: &str, words: impl Fn(&str) -> String, code: impl Fn(&str) -> String) -> String {
    let set = |piece| match piece {
        Piece::Words(text) => words(text),
        Piece::Code(text) => code(text),
    };
    pieces(text).into_iter().map(set).collect()
}

pub fn markup(text: &str) -> Markup {
    html! { @for piece in pieces(text) { @match piece {
        Piece::Words(words) => (words),
        Piece::Code(code) => code { (code) },
    } } }
}
