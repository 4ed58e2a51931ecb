//! Bytes and numbers that are written as text.

use crate::Error;
use base64::{Engine, prelude::BASE64_STANDARD};
use std::io::{self, BufRead, Read};

pub(super) trait Code {
    /// Decodes the next piece of text, which is empty at the end.
    fn decode(&mut self, text: &[u8], out: &mut Vec<u8>) -> io::Result<()>;
}

pub(super) struct Decoder<R, C> {
    text: R,
    code: C,
    ready: io::Cursor<Vec<u8>>,
}

impl<R: BufRead, C: Code> Read for Decoder<R, C> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.ready.fill_buf()?.is_empty() {
            self.ready.set_position(0);
            self.ready.get_mut().clear();
            let text = self.text.fill_buf()?;
            let length = text.len();
            self.code.decode(text, self.ready.get_mut())?;
            self.text.consume(length);
            if length == 0 {
                break;
            }
        }
        self.ready.read(out)
    }
}

/// Base64 as VTK writes it: padding may come midway, and the text ends at an XML tag.
#[derive(Default)]
pub(super) struct Base64 {
    digits: Vec<u8>,
    ended: bool,
}

impl Base64 {
    pub fn decoder<R>(text: R) -> Decoder<R, Self> {
        Decoder { text, code: Self::default(), ready: io::Cursor::default() }
    }
}

impl Code for Base64 {
    fn decode(&mut self, text: &[u8], out: &mut Vec<u8>) -> io::Result<()> {
        if self.ended {
            return Ok(());
        }
        let tag = text.iter().position(|&byte| byte == b'<');
        self.ended = tag.is_some();
        let text = &text[..tag.unwrap_or(text.len())];
        text.split(u8::is_ascii_whitespace).for_each(|digits| self.digits.extend(digits));
        let mut whole = &self.digits[..self.digits.len() & !3];
        while !whole.is_empty() {
            let padding = whole.iter().position(|&digit| digit == b'=');
            let (piece, rest) = whole.split_at(padding.map_or(whole.len(), |at| (at | 3) + 1));
            BASE64_STANDARD.decode_vec(piece, out).map_err(io::Error::other)?;
            whole = rest;
        }
        self.digits.drain(..self.digits.len() & !3);
        Ok(())
    }
}

/// Numbers between white space, commas, semicolons or quotes, with comments from `#` or `%`.
#[derive(Default)]
pub(super) struct Numbers {
    shares: bool,
    word: Vec<u8>,
    in_comment: bool,
    lines: u64,
}

impl Numbers {
    pub fn decoder<R>(text: R, shares: bool) -> Decoder<R, Self> {
        Decoder { text, code: Self { shares, ..Self::default() }, ready: io::Cursor::default() }
    }

    fn value(&self) -> io::Result<f64> {
        if let (false, &[digit @ b'0'..=b'9']) = (self.shares, &self.word[..]) {
            return Ok((digit - b'0').into());
        }
        let word = String::from_utf8_lossy(&self.word);
        if let Ok(value) = word.parse::<f64>() {
            return Ok(if self.shares { (255.0 * value).round() } else { value });
        }
        let cause = format!("line {} of the voxels: {word:?} is not a number", self.lines + 1);
        let fix = "put `#` before a line that holds no voxels";
        Err(io::Error::other(Error::input(cause).fix(fix)))
    }
}

impl Code for Numbers {
    fn decode(&mut self, text: &[u8], out: &mut Vec<u8>) -> io::Result<()> {
        for &byte in if text.is_empty() { b"\n" } else { text } {
            match byte {
                b' ' | b'\t' | b'\r' | b'\n' | b',' | b';' | b'"' | b'#' | b'%' => {
                    if !self.word.is_empty() {
                        out.extend(self.value()?.to_le_bytes());
                        self.word.clear();
                    }
                    self.lines += u64::from(byte == b'\n');
                    self.in_comment |= matches!(byte, b'#' | b'%');
                    self.in_comment &= !matches!(byte, b'\r' | b'\n');
                }
                // Byte-order marks, and the upper halves of UTF-16.
                0 | 0xbb | 0xbf | 0xef | 0xfe | 0xff => {}
                _ if self.in_comment => {}
                _ if self.word.len() < 64 => self.word.push(byte),
                _ => {
                    let cause =
                        format!("line {} of the voxels has too long a word", self.lines + 1);
                    let fix = "part the labels with spaces, commas or line breaks";
                    return Err(io::Error::other(Error::input(cause).fix(fix)));
                }
            }
        }
        Ok(())
    }
}
