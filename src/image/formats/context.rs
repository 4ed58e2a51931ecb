//! What a reader needs to open the files that its own names.

use super::bytes::Content;
use super::{Header, format::Format};
use crate::image::{Layout, Size, limits, sample::Coding};
use crate::{Error, Result};
use std::path::{Component, Path, PathBuf};

/// Opens a file of any format.
type Opener = fn(Context, &Content, &Layout) -> Result<Header>;

/// Where a file is opened: what lies beside it, and how many headers led to it.
#[derive(Clone, Copy)]
pub(super) struct Context<'a> {
    /// The files of its archive, or none if it is on disk.
    pub members: &'a [Content],
    pub headers: usize,
    pub opener: Opener,
}

impl Context<'_> {
    pub fn on_disk(opener: Opener) -> Self {
        Self { members: &[], headers: 0, opener }
    }

    pub fn open(self, content: &Content, layout: &Layout) -> Result<Header> {
        if content.depth() + self.headers > limits::NESTING {
            return Err(Error::input("its archives or headers lead on and on")
                .fix("name the file that holds the voxels"));
        }
        (self.opener)(self, content, layout)
    }

    /// The context of the file that a header names.
    pub fn beyond(self) -> Self {
        Self { headers: self.headers + 1, ..self }
    }

    /// The file that `header` calls `name`.
    pub fn beside(self, header: &Content, name: &str) -> Result<Content> {
        let path = header.name.parent().unwrap_or(Path::new("")).join(name);
        let found = match self.members {
            [] => Content::file(&path),
            members => {
                let member = members.iter().find(|member| member.name == tidy(&path));
                let absent =
                    || Error::input("it is not in the archive").fix("pack it with its header");
                member.cloned().ok_or_else(absent)
            }
        };
        found.map_err(|error| error.about(path.display()))
    }

    /// Reads the file that a header names by its own format, if it has one and its voxels are not
    /// those that the header would find at `start`.
    pub fn overrule(
        self,
        data: &Content,
        start: u64,
        size: Size,
        coding: Coding,
    ) -> Result<Option<Header>> {
        if Format::of_start(&data.first(4096)?).is_none_or(|kind| kind == Format::Text) {
            return Ok(None);
        }
        let layout = Layout { size: Some(size), sample: Some(coding.sample), ..Layout::default() };
        let header = self.beyond().open(data, &layout)?;
        Ok((header.start_in(data) != Some(start) || header.coding != coding).then_some(header))
    }
}

/// A name within an archive, without `.` and `..`.
pub(super) fn tidy(path: &Path) -> PathBuf {
    let mut tidy = PathBuf::new();
    for part in path.components() {
        match part {
            Component::Normal(name) => tidy.push(name),
            Component::ParentDir => drop(tidy.pop()),
            _ => {}
        }
    }
    tidy
}
