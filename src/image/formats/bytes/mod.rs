//! Runs of bytes, wherever they lie: in a file, in an archive, or under layers of compression.
//!
//! Every format reads through a [`Content`], so each can be read from within any container.

mod encoded;
mod packing;
mod reader;
mod runs;
mod unpacked;

pub(super) use packing::Packing;
pub(super) use reader::Reader;

use super::{damaged, unreadable};
use crate::{Error, Result};
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};
use std::{fmt, fs::File};

/// Where some bytes lie: a file, and the steps that lead from it to them. It keeps nothing open.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::image) struct Content {
    /// The file on disk.
    pub path: PathBuf,
    /// What the bytes would be called as a file of their own.
    pub name: PathBuf,
    /// Not known of what is compressed, unless an archive says.
    pub length: Option<u64>,
    /// The most that the file could hold, which bounds what a header can make us allocate.
    pub room: u64,
    steps: Vec<Step>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Step {
    /// The bytes from `start` on.
    Part {
        start: u64,
        length: Option<u64>,
    },
    Unpack(Packing),
    Member(Member),
}

/// Bytes of a file, as its own tables place them.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    pub start: u64,
    pub length: u64,
}

/// A file in an archive.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Member {
    pub start: u64,
    pub length: u64,
    pub zipped: Option<Zipped>,
    /// Whether no other file precedes it.
    pub first: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Zipped {
    pub packing: Packing,
    pub packed_length: u64,
    pub crc: u32,
}

impl Content {
    /// A pipe is refused, as opening it could wait for ever.
    pub(super) fn file(path: &Path) -> Result<Self> {
        let metadata = path.metadata().map_err(unopened)?;
        if !metadata.is_file() {
            return Err(Error::input("this is not a regular file").fix("save the image to a file"));
        }
        let (length, room) = (Some(metadata.len()), metadata.len());
        Ok(Self { path: path.into(), name: path.into(), length, room, steps: Vec::new() })
    }

    fn then(&self, step: Step, length: Option<u64>, room: u64) -> Self {
        let steps = self.steps.iter().copied().chain([step]).collect();
        Self { length, room: room.min(length.unwrap_or(room)), steps, ..self.clone() }
    }

    /// The bytes from `start` to the end.
    pub(super) fn after(&self, start: u64) -> Self {
        if start == 0 {
            return self.clone();
        }
        let length = self.length.map(|length| length.saturating_sub(start));
        self.then(Step::Part { start, length: None }, length, self.room.saturating_sub(start))
    }

    pub(super) fn part(&self, start: u64, length: u64) -> Result<Self> {
        self.check_holds(start, length)?;
        Ok(self.then(Step::Part { start, length: Some(length) }, Some(length), length))
    }

    pub(super) fn unpacked(&self, packing: Packing) -> Self {
        match packing {
            Packing::Bare => self.clone(),
            _ => self.then(Step::Unpack(packing), None, self.room.saturating_mul(packing.ratio())),
        }
    }

    pub(super) fn member(&self, name: PathBuf, member: Member) -> Result<Self> {
        let (packed, ratio) =
            member.zipped.map_or((member.length, 1), |z| (z.packed_length, z.packing.ratio()));
        self.check_holds(member.start, packed)?;
        let room = packed.saturating_mul(ratio);
        Ok(Self { name, ..self.then(Step::Member(member), Some(member.length), room) })
    }

    fn check_holds(&self, start: u64, length: u64) -> Result<()> {
        match start.saturating_add(length) <= self.room {
            true => Ok(()),
            false => Err(damaged(format!("it ends before the {length} bytes that it announces"))),
        }
    }

    pub(super) fn open(&self) -> Result<Reader> {
        let file = File::open(&self.path).map_err(unopened)?;
        Ok(self.steps.iter().fold(Reader::file(file), Reader::enter))
    }

    /// Opens a member of an archive that is open already, and so is not unpacked anew.
    pub(super) fn open_in(&self, archive: &Reader) -> Reader {
        self.steps.last().into_iter().fold(archive.clone(), Reader::enter)
    }

    pub(super) fn buffered(&self) -> Result<BufReader<Reader>> {
        Ok(BufReader::new(self.open()?))
    }

    /// The first bytes: `limit` of them, or all that there are.
    pub(super) fn first(&self, limit: u64) -> Result<Vec<u8>> {
        first_bytes(self.open()?, limit)
    }

    /// The length, even if it takes a pass through the bytes to learn it.
    pub(super) fn measure(&self) -> Result<u64> {
        self.length.map_or_else(|| discard(self.open()?, u64::MAX), Ok)
    }

    /// How many layers of compression and archives lie above the bytes.
    pub(super) fn depth(&self) -> usize {
        self.steps.iter().filter(|step| !matches!(step, Step::Part { .. })).count()
    }

    fn packings(&self) -> impl Iterator<Item = Packing> {
        self.steps.iter().filter_map(|step| match step {
            Step::Unpack(packing) => Some(*packing),
            Step::Member(member) => member.zipped.map(|zipped| zipped.packing),
            Step::Part { .. } => None,
        })
    }

    /// Whether any byte can be had without those before it.
    pub(super) fn is_direct(&self) -> bool {
        self.packings().next().is_none()
    }

    /// The peak bytes of one [`Reader`].
    pub(super) fn memory(&self) -> u64 {
        self.packings().map(Packing::memory).sum()
    }

    /// The code that these bytes come straight out of.
    pub(super) fn packing(&self) -> Option<Packing> {
        let Step::Unpack(packing) = self.steps.last()? else { return None };
        Some(*packing)
    }

    /// What the last step started from, which is of unknown length.
    pub(super) fn outer(&self) -> Self {
        let steps = self.steps[..self.steps.len().saturating_sub(1)].to_vec();
        Self { steps, length: None, room: u64::MAX, ..self.clone() }
    }

    /// Where a member lies in its archive.
    pub(super) fn place(&self) -> Option<u64> {
        let Step::Member(member) = self.steps.last()? else { return None };
        Some(member.start)
    }

    /// Where these bytes begin within `outer`, if they lie there as they are.
    pub(super) fn start_in(&self, outer: &Self) -> Option<u64> {
        let steps =
            self.steps.strip_prefix(&outer.steps[..]).filter(|_| self.path == outer.path)?;
        let start = |step: &Step| match step {
            Step::Part { start, .. } => Some(*start),
            _ => None,
        };
        steps.iter().map(start).sum()
    }
}

/// This text is part of cache keys, so that of given steps must never change.
impl fmt::Display for Content {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        use Step::{Member as In, Part, Unpack};
        let mut simple =
            |packing: &dyn fmt::Display, start| write!(f, "{packing} from byte {start}");
        match self.steps[..] {
            [] => simple(&Packing::Bare, 0),
            [Part { start, .. } | In(Member { start, zipped: None, .. })] => {
                simple(&Packing::Bare, start)
            }
            [Unpack(packing)] => simple(&packing, 0),
            [Part { start, .. }, Unpack(packing)] => simple(&packing, start),
            [In(Member { first: true, .. })] => simple(&"zip", 0),
            [Unpack(Packing::Gzip), In(Member { first: true, zipped: None, .. })] => {
                simple(&"targzip", 0)
            }
            _ => {
                let words = self.steps.iter().map(|step| match step {
                    Part { start, .. } => format!("from byte {start}"),
                    Unpack(packing) => packing.to_string(),
                    In(member) => format!("the file at byte {}", member.start),
                });
                f.write_str(&words.collect::<Vec<_>>().join(", then "))
            }
        }
    }
}

fn unopened(cause: io::Error) -> Error {
    Error::input(format!("cannot read the file: {cause}"))
        .fix("check the path, which is relative to the file that names it")
}

/// The first bytes from a reader: `limit` of them, or all that there are.
pub(super) fn first_bytes(reader: impl Read, limit: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(limit.min(1 << 13) as usize);
    reader.take(limit).read_to_end(&mut bytes).map_err(unreadable)?;
    Ok(bytes)
}

/// Reads and drops up to `limit` bytes, and says how many there were.
pub(super) fn discard(reader: impl Read, limit: u64) -> Result<u64> {
    // Inflating in large pieces is much faster than in the small ones of a plain copy.
    let mut reader = BufReader::with_capacity(limit.min(1 << 18) as usize, reader.take(limit));
    io::copy(&mut reader, &mut io::sink()).map_err(unreadable)
}

/// The next `bytes` bytes, of which there are at most 8, as an unsigned number.
pub(super) fn number(mut reader: impl Read, bytes: usize, big_endian: bool) -> Result<u64> {
    let mut digits = [0; 8];
    reader.read_exact(&mut digits[..bytes]).map_err(unreadable)?;
    if big_endian {
        digits[..bytes].reverse();
    }
    Ok(u64::from_le_bytes(digits))
}
