//! The codes in which bytes are packed, and a decoder for each.

use super::encoded::{Base64, Numbers};
use super::runs::Runs;
use flate2::bufread::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};
use std::fmt;
use std::io::{self, BufRead, Read};

/// The latest unpacked bytes that are kept.
pub(super) const WINDOW: usize = 1 << 19;

/// The names are part of cache keys.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::image) enum Packing {
    Bare,
    Gzip,
    Zlib,
    /// One zlib stream after another.
    ZlibBlocks,
    Deflate,
    Bzip2,
    Xz,
    Zstd,
    /// Amira's run-length code, in this many bytes.
    Runs(u64),
    PackBits,
    Base64,
    /// Numbers in text, which come out as little-endian `f64`.
    Text,
    /// The same for bytes that are written as shares of 255.
    Shares,
}

/// The dictionary of `xz -9` and the window of `zstd --ultra` fit.
const DICTIONARY: u64 = 130 << 20;

impl Packing {
    /// The compression of a whole file that starts so.
    pub fn of(start: &[u8]) -> Option<Self> {
        Some(match start {
            [0x1f, 0x8b, 8, ..] => Self::Gzip,
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31 | 0x17, 0x41 | 0x72, ..] => Self::Bzip2,
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Self::Xz,
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Self::Zstd,
            _ => return None,
        })
    }

    pub fn decoder<'a>(self, packed: impl BufRead + Send + 'a) -> Box<dyn Read + Send + 'a> {
        // One copy of each decoder serves all callers, which keeps the build short.
        self.decoder_of(Box::new(packed))
    }

    fn decoder_of<'a>(self, packed: Box<dyn BufRead + Send + 'a>) -> Box<dyn Read + Send + 'a> {
        match self {
            Self::Bare => Box::new(packed),
            Self::Gzip => Box::new(MultiGzDecoder::new(packed)),
            Self::Zlib => Box::new(ZlibDecoder::new(packed)),
            Self::ZlibBlocks => Box::new(ZlibBlocks(ZlibDecoder::new(packed))),
            Self::Deflate => Box::new(DeflateDecoder::new(packed)),
            Self::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(packed)),
            Self::Xz => {
                Box::new(lzma_rust2::XzReader::new_mem_limit(packed, true, DICTIONARY as u32 >> 10))
            }
            Self::Zstd => Box::new(Zstd { packed, frame: FrameDecoder::new(), in_frame: false }),
            Self::Runs(length) => Box::new(Runs::amira(packed.take(length))),
            Self::PackBits => Box::new(Runs::pack_bits(packed)),
            Self::Base64 => Box::new(Base64::decoder(packed)),
            Self::Text => Box::new(Numbers::decoder(packed, false)),
            Self::Shares => Box::new(Numbers::decoder(packed, true)),
        }
    }

    /// The most bytes that one packed byte stands for.
    pub fn ratio(self) -> u64 {
        match self {
            Self::Bare | Self::Base64 => 1,
            Self::Text | Self::Shares => 8,
            Self::Runs(_) | Self::PackBits => 128,
            Self::Gzip | Self::Zlib | Self::ZlibBlocks | Self::Deflate => 1032,
            Self::Xz | Self::Zstd => 1 << 15,
            Self::Bzip2 => 1 << 21,
        }
    }

    /// The peak bytes of a decoder and its buffers.
    pub fn memory(self) -> u64 {
        let own = match self {
            Self::Xz | Self::Zstd => DICTIONARY,
            Self::Bzip2 => 4 << 20,
            _ => 1 << 17,
        };
        own + WINDOW as u64
    }
}

impl fmt::Display for Packing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

struct ZlibBlocks<'a>(ZlibDecoder<Box<dyn BufRead + Send + 'a>>);

impl Read for ZlibBlocks<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.0.read(out)?;
            if count > 0 || out.is_empty() || self.0.get_mut().fill_buf()?.is_empty() {
                return Ok(count);
            }
            let rest = self.0.reset(Box::new(io::empty()));
            self.0.reset(rest);
        }
    }
}

/// The crate's own reader stops after one frame, and does not compare the checksum.
struct Zstd<R> {
    packed: R,
    frame: FrameDecoder,
    in_frame: bool,
}

impl<R: BufRead> Read for Zstd<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let Self { packed, frame, in_frame } = self;
        loop {
            if !*in_frame {
                if packed.fill_buf()?.is_empty() {
                    return Ok(0);
                }
                match frame.init(&mut *packed) {
                    Err(FrameDecoderError::ReadFrameHeaderError(
                        ReadFrameHeaderError::SkipFrame { length, .. },
                    )) => drop(io::copy(&mut packed.take(length.into()), &mut io::sink())?),
                    started => *in_frame = started.map(|()| true).map_err(io::Error::other)?,
                }
            } else if frame.can_collect() > 0 {
                return frame.read(out);
            } else if !frame.is_finished() {
                let block = BlockDecodingStrategy::UptoBlocks(1);
                frame.decode_blocks(&mut *packed, block).map_err(io::Error::other)?;
            } else {
                let stated = frame.get_checksum_from_data();
                if stated.is_some() && stated != frame.get_calculated_checksum() {
                    return Err(io::Error::other("the checksum does not match"));
                }
                *in_frame = false;
            }
        }
    }
}
