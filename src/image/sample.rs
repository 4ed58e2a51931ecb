//! How a voxel's value is written in bytes, and what a case may say about that.

use super::Size;
use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use std::{fmt, str::FromStr};

/// What a case says about an image file. A raw file needs it; a header must agree with it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Layout {
    pub size: Option<Size>,
    /// `uint8` if neither the case nor a header says.
    pub sample: Option<Sample>,
    pub endian: Option<Endian>,
    /// Bytes to pass over at the start of a raw file, counted after decompression.
    pub offset: Option<u64>,
    /// Which array of a file, or which file of an archive, holds the labels.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub dataset: Option<String>,
}

/// The type of number in a voxel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Sample {
    U8,
    I8,
    U16,
    I16,
    U32,
    I32,
    U64,
    I64,
    F32,
    F64,
}

impl Sample {
    const ALL: [Self; 10] = {
        use Sample::*;
        [U8, I8, U16, I16, U32, I32, U64, I64, F32, F64]
    };

    /// The integer of this many bytes.
    pub(super) fn integer(bytes: usize, signed: bool) -> Option<Self> {
        let integers = Self::ALL[..8].iter().skip(signed.into()).step_by(2);
        integers.copied().find(|sample| sample.bytes() == bytes)
    }

    pub fn bytes(self) -> usize {
        match self {
            Self::U8 | Self::I8 => 1,
            Self::U16 | Self::I16 => 2,
            Self::U32 | Self::I32 | Self::F32 => 4,
            Self::U64 | Self::I64 | Self::F64 => 8,
        }
    }

    /// The least and the greatest value of an integer. `None` for a float.
    pub fn limits(self) -> Option<[f64; 2]> {
        let count = 256_f64.powi(self.bytes() as i32);
        match self {
            Self::U8 | Self::U16 | Self::U32 | Self::U64 => Some([0.0, count - 1.0]),
            Self::I8 | Self::I16 | Self::I32 | Self::I64 => Some([-count / 2.0, count / 2.0 - 1.0]),
            Self::F32 | Self::F64 => None,
        }
    }
}

impl fmt::Display for Sample {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = match self {
            Self::U8 | Self::U16 | Self::U32 | Self::U64 => "uint",
            Self::I8 | Self::I16 | Self::I32 | Self::I64 => "int",
            Self::F32 | Self::F64 => "float",
        };
        write!(f, "{kind}{}", 8 * self.bytes())
    }
}

impl FromStr for Sample {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let name = text.trim().to_lowercase();
        Self::ALL.into_iter().find(|sample| sample.to_string() == name).ok_or_else(|| {
            Error::input(format!("`{text}` is not a type of voxel"))
                .fix(format!("write one of {}", Self::ALL.map(|s| s.to_string()).join(", ")))
        })
    }
}

/// The order of the bytes in a voxel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Endian {
    Little,
    Big,
}

impl Endian {
    pub(super) fn big_if(big: bool) -> Self {
        if big { Self::Big } else { Self::Little }
    }
}

impl fmt::Display for Endian {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["little", "big"][*self as usize])
    }
}

impl FromStr for Endian {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.trim().to_lowercase().as_str() {
            "little" => Ok(Self::Little),
            "big" => Ok(Self::Big),
            _ => {
                Err(Error::input(format!("`{text}` is not a byte order"))
                    .fix("write little or big"))
            }
        }
    }
}

/// A type of number with its byte order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Coding {
    pub sample: Sample,
    pub endian: Endian,
}

impl Coding {
    /// That of numbers in text, once they are parsed.
    pub const TEXT: Self = Self { sample: Sample::F64, endian: Endian::Little };

    /// A byte order is never assumed: the wrong one turns label 1 into 256.
    pub fn new(sample: Sample, endian: Option<Endian>) -> Result<Self> {
        match endian {
            _ if sample.bytes() == 1 => Ok(Self { sample, endian: Endian::Little }),
            Some(endian) => Ok(Self { sample, endian }),
            None => {
                Err(Error::input(format!("the byte order of its {sample} voxels is not stated"))
                    .fix("give the image `endian: little` or `endian: big`"))
            }
        }
    }

    /// The bytes that an image takes, or `u64::MAX` if that does not fit.
    pub fn length(self, size: Size) -> u64 {
        (size.voxels() as u64).saturating_mul(self.sample.bytes() as u64)
    }

    /// The numbers that some voxels hold.
    pub fn values(self, bytes: &[u8]) -> Vec<f64> {
        match self.sample {
            Sample::U8 => self.decode(bytes, |it| u8::from_le_bytes(it).into()),
            Sample::I8 => self.decode(bytes, |it| i8::from_le_bytes(it).into()),
            Sample::U16 => self.decode(bytes, |it| u16::from_le_bytes(it).into()),
            Sample::I16 => self.decode(bytes, |it| i16::from_le_bytes(it).into()),
            Sample::U32 => self.decode(bytes, |it| u32::from_le_bytes(it).into()),
            Sample::I32 => self.decode(bytes, |it| i32::from_le_bytes(it).into()),
            Sample::U64 => self.decode(bytes, |it| u64::from_le_bytes(it) as f64),
            Sample::I64 => self.decode(bytes, |it| i64::from_le_bytes(it) as f64),
            Sample::F32 => self.decode(bytes, |it| f32::from_le_bytes(it).into()),
            Sample::F64 => self.decode(bytes, f64::from_le_bytes),
        }
    }

    fn decode<const N: usize>(self, bytes: &[u8], little: impl Fn([u8; N]) -> f64) -> Vec<f64> {
        let voxels = bytes.as_chunks::<N>().0.iter();
        match self.endian {
            Endian::Little => voxels.map(|&voxel| little(voxel)).collect(),
            Endian::Big => {
                voxels.map(|it| little(std::array::from_fn(|i| it[N - 1 - i]))).collect()
            }
        }
    }

    /// The value of every possible voxel, by its bytes read as a little-endian index. Empty for
    /// types of more than 16 bits.
    pub fn every_value(self) -> Vec<f64> {
        match self.sample.bytes() {
            1 => self.values(&Vec::from_iter(0..=u8::MAX)),
            2 => self.values(&Vec::from_iter((0..=u16::MAX).flat_map(u16::to_le_bytes))),
            _ => Vec::new(),
        }
    }
}
