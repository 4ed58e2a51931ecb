//! Reads the tags of one TIFF page.

use super::super::bytes::{Extent, Packing, Reader};
use super::super::slice::{Slice, check_area};
use super::super::{damaged, unsupported};
use super::{fault, strips::Compression, strips::Strips};
use crate::Result;
use crate::image::{Endian, Sample, limits, sample::Coding};
use std::io::BufReader;
use tiff::decoder::{IfdDecoder, ifd::Value};
use tiff::tags::{ByteOrder, IfdPointer, Tag};

type Decoder = tiff::decoder::Decoder<BufReader<Reader>>;

const IMAGE_DEPTH: Tag = Tag::Unknown(32997);

pub(super) struct Page {
    pub position: u64,
    pub next: Option<u64>,
    pub is_thumbnail: bool,
    pub slice: Slice,
    directory: tiff::Directory,
}

pub(super) struct Annotations {
    /// The page's description.
    pub text: String,
    /// Those of a pixel, in whatever unit the description names.
    pub edges: Option<[f64; 2]>,
}

impl Page {
    /// `length` is that of the file.
    pub fn read(decoder: &mut Decoder, position: u64, length: u64) -> Result<Self> {
        let big = decoder.byte_order() == ByteOrder::BigEndian;
        let directory = decoder.read_directory(IfdPointer(position)).map_err(fault)?;
        let mut tags = Tags(decoder.read_directory_tags(&directory));
        let bits = tags.first(Tag::BitsPerSample, 1)?;
        let kind = match tags.first(Tag::SampleFormat, 1)? {
            2 => "int",
            3 => "float",
            _ => "uint",
        };
        let sample = format!("{kind}{}", bits.max(8)).parse::<Sample>();
        let sample =
            sample.map_err(|_| unsupported(format_args!("a TIFF file of {kind}{bits}")))?;
        let channels = tags.first(Tag::SamplesPerPixel, 1)?;
        if channels > 1 && tags.first(Tag::PlanarConfiguration, 1)? != 1 {
            return Err(unsupported("a TIFF file with planes of colour"));
        }
        if tags.first(IMAGE_DEPTH, 1)? != 1 {
            return Err(unsupported("a TIFF file with a whole volume in one page"));
        }
        let palette = match tags.first(Tag::PhotometricInterpretation, 1)? {
            // White is zero: in effect a palette, which all slices must share.
            0 => vec![255],
            1 | 2 => vec![],
            3 => tags.bytes(Tag::ColorMap)?,
            _ => return Err(unsupported("a TIFF file in this colour space")),
        };
        let slice = Slice {
            width: tags.first(Tag::ImageWidth, 0)?,
            height: tags.first(Tag::ImageLength, 0)?,
            coding: Coding::new(sample, Some(Endian::big_if(big)))?,
            bits,
            channels,
            palette,
            spacing: None,
        };
        let is_thumbnail = tags.first(Tag::NewSubfileType, 0)? & 1 == 1;
        let (next, slice) = (directory.next().map(|next| next.0), slice.checked(length)?);
        Ok(Self { position, next, is_thumbnail, slice, directory })
    }

    pub fn annotations(&self, decoder: &mut Decoder) -> Result<Annotations> {
        let mut tags = Tags(decoder.read_directory_tags(&self.directory));
        let bytes = tags.bytes(Tag::ImageDescription)?;
        let text = crate::text::decode(bytes.split(|&byte| byte == 0).next().unwrap_or_default());
        let [x, y] = [Tag::XResolution, Tag::YResolution].map(|tag| match tags.0.find_tag(tag) {
            Ok(Some(Value::Rational(pixels, per))) => Some(f64::from(per) / f64::from(pixels)),
            _ => None,
        });
        Ok(Annotations { text: text.unwrap_or_default(), edges: x.zip(y).map(Into::into) })
    }

    /// Where the pixels lie, which is checked to be within the file's `length`.
    pub fn strips(&self, decoder: &mut Decoder, length: u64) -> Result<Strips> {
        let mut tags = Tags(decoder.read_directory_tags(&self.directory));
        let Slice { width, height, bits, .. } = self.slice;
        let compression = match tags.first(Tag::Compression, 1)? {
            1 => Compression::Packed(Packing::Bare),
            5 => Compression::Lzw,
            8 | 32946 => Compression::Packed(Packing::Zlib),
            34925 => Compression::Packed(Packing::Xz),
            34926 | 50000 => Compression::Packed(Packing::Zstd),
            32773 => Compression::Packed(Packing::PackBits),
            6 | 7 => return Err(unsupported("JPEG compression, which alters labels,")),
            other => return Err(unsupported(format_args!("TIFF compression {other}"))),
        };
        let differenced = match (tags.first(Tag::Predictor, 1)?, tags.first(Tag::FillOrder, 1)?) {
            (1, 1) => false,
            (2, 1) if bits >= 8 => {
                !matches!(compression, Compression::Packed(Packing::Bare | Packing::PackBits))
            }
            _ => return Err(unsupported("this TIFF predictor or fill order")),
        };
        let (shape, starts, lengths) = if self.directory.contains(Tag::TileOffsets) {
            let tile = [tags.first(Tag::TileWidth, 0)?, tags.first(Tag::TileLength, 0)?];
            (tile, Tag::TileOffsets, Tag::TileByteCounts)
        } else {
            let strip = [width, tags.first(Tag::RowsPerStrip, height)?.min(height)];
            (strip, Tag::StripOffsets, Tag::StripByteCounts)
        };
        check_area(shape[0], shape[1])?;
        Slice { width: shape[0], height: shape[1], ..self.slice.clone() }.check_room(1, length)?;
        let pairs = tags.all(starts)?.into_iter().zip(tags.all(lengths)?);
        let extents: Vec<_> = pairs.map(|(start, length)| Extent { start, length }).collect();
        if extents.len() != width.div_ceil(shape[0]) * height.div_ceil(shape[1])
            || shape[0] < width && !(shape[0] * bits).is_multiple_of(8)
        {
            return Err(damaged("its strips or tiles do not cover a page"));
        }
        if extents.iter().any(|it| it.start.saturating_add(it.length) > length) {
            return Err(damaged("it ends before its last pixels"));
        }
        Ok(Strips { shape, extents, compression, differenced })
    }
}

struct Tags<'a>(IfdDecoder<'a>);

impl Tags<'_> {
    fn all(&mut self, tag: Tag) -> Result<Vec<u64>> {
        Ok(self.0.find_tag_unsigned_vec(tag).map_err(fault)?.unwrap_or_default())
    }

    fn first(&mut self, tag: Tag, default: usize) -> Result<usize> {
        Ok(self.all(tag)?.first().map_or(default, |&value| value as usize))
    }

    /// The bytes of a value of one-byte or two-byte elements.
    fn bytes(&mut self, tag: Tag) -> Result<Vec<u8>> {
        let count = self.0.find_entry(tag).map_or(0, |entry| entry.count());
        let mut bytes = vec![0; count.saturating_mul(2).min(limits::HEADER) as usize];
        let read = self.0.find_tag_bytes(tag, &mut bytes, 0).map_err(fault)?;
        bytes.truncate(read.unwrap_or(0));
        Ok(bytes)
    }
}
