//! Writes every figure as a file, and puts into the page as many as a browser takes with ease.

use super::folder::relative;
use super::picture::Pictured;
use super::scope::Scope;
use super::svg::Figure;
use super::{Folder, prose};
use crate::Result;
use crate::ops::show::picture::Draw;
use maud::{Markup, PreEscaped, html};
use std::collections::HashMap;

/// The bytes of the page that figures may take. Further ones are links to their files.
const ROOM: usize = 32 << 20;

pub struct Gallery<'f> {
    folder: &'f mut Folder,
    used: usize,
}

impl<'f> Gallery<'f> {
    pub fn new(folder: &'f mut Folder) -> Self {
        Self { folder, used: 0 }
    }

    pub fn add(&mut self, figures: &[Figure]) -> Result<Markup> {
        let figures = figures.iter().map(|figure| self.add_one(figure));
        let figures = figures.collect::<Result<Vec<_>>>()?;
        Ok(html! { @for figure in figures { (figure) } })
    }

    fn add_one(&mut self, Figure { path, title, caption, svg }: &Figure) -> Result<Markup> {
        let file = format!("{}.svg", path[path.len() - 1]);
        let folders = path[..path.len() - 1].iter().map(String::as_str);
        let parts: Vec<_> = ["plots"].into_iter().chain(folders).chain([&*file]).collect();
        self.folder.write(&parts, svg.0.as_bytes())?;
        let name = relative(&parts);
        // No two figures start at the same byte.
        let id = self.used;
        self.used += svg.0.len();
        if self.used > ROOM {
            return Ok(
                html! { p { (title) " is in " a href=(name.replace('%', "%25")) { (name) } "." } },
            );
        }
        // A figure cannot use the gradient of another that is folded away, so each names its own.
        let own = svg.0.replace(" id=\"", &format!(" id=\"f{id}"));
        let own = own.replace("=\"url(#", &format!("=\"url(#f{id}"));
        Ok(html! {
            figure {
                .scroll { (PreEscaped(own)) }
                figcaption { b { (title) "." } " " (prose::markup(caption)) }
            }
        })
    }
}

/// The pictured volumes, by rock.
pub fn volumes<'a>(scope: &Scope<'a>) -> Vec<Pictured<'a>> {
    scope.finished::<Draw>().filter_map(|(node, _)| Pictured::new(node)).collect()
}

/// The indices of `volumes` in the order in which they get room in the page: each rock comes once
/// before any comes again, and each image before any comes again in a sweep.
pub fn by_priority(volumes: &[Pictured]) -> Vec<usize> {
    let mut seen_of_image = HashMap::<_, usize>::new();
    let mut seen_of_rock = HashMap::<_, usize>::new();
    let mut rounds = Vec::new();
    for Pictured { report, .. } in volumes {
        let of_image = seen_of_image.entry(report.node.inputs().first().copied()).or_default();
        let of_rock = seen_of_rock.entry((*of_image, report.rock())).or_default();
        rounds.push((*of_image, *of_rock));
        *of_image += 1;
        *of_rock += 1;
    }
    let mut order: Vec<_> = (0..volumes.len()).collect();
    order.sort_by_key(|&i| rounds[i]);
    order
}
