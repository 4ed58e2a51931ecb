//! Gives the bytes of a compressed stream at any position.
//!
//! A step forward unpacks what lies between, and a short step back is served from memory. A long
//! one starts again. If that keeps happening, as with an archive of slices in no order, the stream
//! is copied to a temporary file, so that the work stays in proportion to its length.

use super::packing::{Packing, WINDOW};
use crate::Error;
use flate2::Crc;
use std::io::{self, BufReader, Read};
use std::{fs::File, os::unix::fs::FileExt};

/// The most that is unpacked at once, which leaves the rest of the window to step back into.
const PIECE: usize = 1 << 18;
/// New starts before the stream is copied.
const RESTARTS: u32 = 2;

struct Checksum {
    /// By the zip archive.
    stated: u32,
    /// Of the bytes so far.
    sum: Crc,
}

pub(super) struct Unpacked<R> {
    pub packed: R,
    packing: Packing,
    decoder: Option<Box<dyn Read + Send>>,
    crc: Option<Checksum>,
    /// Byte `i` is at `i % WINDOW`.
    window: Vec<u8>,
    /// The bytes that have been unpacked since the last start.
    done: u64,
    length: Option<u64>,
    restarts: u32,
    copy: Option<File>,
}

impl<R: Read + Clone + Send + 'static> Unpacked<R> {
    pub fn new(packed: R, packing: Packing, crc: Option<u32>) -> Self {
        let (crc, window) = (crc.map(|stated| Checksum { stated, sum: Crc::new() }), Vec::new());
        let (decoder, length, copy) = (None, None, None);
        Self { packed, packing, decoder, crc, window, done: 0, length, restarts: 0, copy }
    }

    /// Gives at least one byte unless the stream ends before `position`.
    pub fn read_at(&mut self, out: &mut [u8], position: u64) -> io::Result<usize> {
        // A decoder may scribble on all the room that it is given, however little it fills.
        if position.saturating_add((WINDOW - PIECE) as u64) < self.done {
            match &self.copy {
                Some(copy) => return copy.read_at(out, position),
                None => self.restart()?,
            }
        }
        while position >= self.done {
            let wanted = (position - self.done).saturating_add(out.len() as u64);
            if self.length.is_some_and(|length| position >= length) || !self.advance(wanted)? {
                return Ok(0);
            }
        }
        let at = position as usize % WINDOW;
        let count = out.len().min(WINDOW - at).min((self.done - position) as usize);
        out[..count].copy_from_slice(&self.window[at..][..count]);
        Ok(count)
    }

    /// Reads to the end, if that has not been done.
    pub fn length(&mut self) -> io::Result<u64> {
        while self.length.is_none() && self.advance(u64::MAX)? {}
        Ok(self.length.unwrap_or(self.done))
    }

    fn restart(&mut self) -> io::Result<()> {
        (self.decoder, self.done, self.restarts) = (None, 0, self.restarts + 1);
        if let Some(crc) = &mut self.crc {
            crc.sum.reset();
        }
        if self.restarts >= RESTARTS {
            self.copy = Some(tempfile::tempfile().map_err(no_copy)?);
        }
        Ok(())
    }

    /// Unpacks about `wanted` bytes, and says whether there were any.
    fn advance(&mut self, wanted: u64) -> io::Result<bool> {
        let at = self.done as usize % WINDOW;
        let end = WINDOW.min(at + wanted.clamp(1 << 12, PIECE as u64) as usize);
        self.window.resize(self.window.len().max(end), 0);
        let decoder = self.decoder.get_or_insert_with(|| {
            self.packing.decoder(BufReader::with_capacity(1 << 15, self.packed.clone()))
        });
        let count = decoder.read(&mut self.window[at..end])?;
        let bytes = &self.window[at..at + count];
        if let Some(copy) = &self.copy {
            copy.write_all_at(bytes, self.done).map_err(no_copy)?;
        }
        if let Some(Checksum { stated, sum }) = &mut self.crc {
            sum.update(bytes);
            if count == 0 && sum.sum() != *stated {
                return Err(io::Error::other("the checksum does not match"));
            }
        }
        self.done += count as u64;
        self.length = self.length.or((count == 0).then_some(self.done));
        Ok(count > 0)
    }
}

fn no_copy(cause: io::Error) -> io::Error {
    let error = Error::failed(format!("cannot unpack it to a temporary file: {cause}"));
    io::Error::other(error.fix("free some space, or unpack the file yourself"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_order_of_reading_starts_again_only_twice() {
        let bytes: Vec<u8> = (0..5 * WINDOW).map(|i| (i * i / 1013 % 251) as u8).collect();
        let mut unpacked = Unpacked::new(io::Cursor::new(bytes.clone()), Packing::Bare, None);
        let forward = (0..bytes.len()).step_by(70_001).flat_map(|at| [at, at.saturating_sub(900)]);
        let scattered = (0..200).map(|i| i * 1_000_003 % bytes.len());
        for (positions, restarts) in [(Vec::from_iter(forward), 0), (scattered.collect(), RESTARTS)]
        {
            for at in positions {
                let mut out = [0; 5000];
                let count = unpacked.read_at(&mut out, at as u64).unwrap();
                assert!(count > 0 && out[..count] == bytes[at..][..count], "at {at}");
            }
            assert_eq!((unpacked.restarts, unpacked.copy.is_some()), (restarts, restarts > 0));
        }
        assert_eq!(unpacked.length().unwrap(), bytes.len() as u64);
        assert_eq!(unpacked.read_at(&mut [0], bytes.len() as u64).unwrap(), 0);
    }
}
