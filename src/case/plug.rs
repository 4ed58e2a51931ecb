//! A plug: rock that does not fill its image, as `labels.outside` or a `cylinder` marks it.

use super::{Label, NamedBox, Origin, Scan, numbering};
use crate::image::{Classes, Cylinder, MAX_LABELS, Outline, across};
use crate::units::Axis;
use crate::yaml::Yaml;
use crate::{Error, Result};
use std::cell::OnceCell;

/// The narrowest section of a volume along the flow, over its widest, that still defines a k.
const EVEN: f64 = 0.9;
/// The most that a voxel's edges across a cylinder may differ by, as a factor.
const ROUND: f64 = 1.02;

#[derive(Default)]
pub struct Plug {
    /// All that lies outside it gets the label that has no values.
    pub mask: Option<Cylinder>,
    /// Unless a cylinder gives it, it takes a pass over the image.
    pub outline: OnceCell<Outline>,
}

impl Plug {
    pub const KEYS: [&str; 4] = ["axis", "centre", "radius", "ends"];
}

impl Scan {
    /// Reads a case's `cylinder`, and adds the label of what lies outside it.
    pub(super) fn read_cylinder(&mut self, yaml: &Yaml) -> Result<()> {
        let fields = yaml.fields(&Plug::KEYS)?;
        let axis: Axis = fields.need("axis")?.parse()?;
        let [a, b] = across(axis).map(|side| self.voxel.0[side].metres());
        if a.max(b) > ROUND * a.min(b) {
            return Err(yaml
                .error(format!("across {axis} the voxels' edges differ, so a round plug is no circle in them"))
                .fix("check `axis`, or give the surroundings a value of their own and list it as `outside`"));
        }
        let (length, edges) =
            (self.size.0[axis as usize], across(axis).map(|a| self.size.0[a] as f64));
        let pair = |yaml: &Yaml, form: &str| {
            <[Yaml; 2]>::try_from(yaml.one_or_many())
                .map_err(|_| yaml.error(format!("expected two numbers of voxels, {form}")))
        };
        let centre = fields.read("centre", |yaml| {
            let [first, second] = across(axis).map(|a| Axis::ALL[a]);
            let [u, v] = pair(yaml, &format!("[{first}, {second}]"))?;
            Ok([u.number(0.0, edges[0])?, v.number(0.0, edges[1])?])
        })?;
        let centre = centre.unwrap_or(edges.map(|edge| edge / 2.0));
        let room = [0, 1].map(|a| centre[a].min(edges[a] - centre[a]));
        let radius = fields.read("radius", |yaml| {
            let corner = (edges[0] - room[0]).hypot(edges[1] - room[1]).floor();
            let fix = "give the radius in voxels; a larger one would mask nothing";
            yaml.number(1.0, corner).map_err(|error| error.fix(fix))
        })?;
        let ends = fields.read("ends", |yaml| {
            let [first, end] = pair(yaml, "[first slice, one past the last]")?;
            let first = first.integer(0, length as i64 - 1)?;
            Ok([first, end.integer(first + 1, length as i64)?].map(|it| it as usize))
        })?;
        let radius = radius.unwrap_or(room[0].min(room[1]));
        let cylinder = Cylinder { axis, centre, radius, ends: ends.unwrap_or([0, length]) };
        let outline = Outline::of_cylinder(&cylinder, self.size);
        if outline.area() == 0 {
            return Err(yaml.error("the cylinder holds no voxel").fix("give it a `radius`"));
        }
        if self.labels.len() == MAX_LABELS {
            return Err(yaml.blame(numbering::too_many()));
        }
        // A number that is near the others keeps exported labels narrow.
        let lowest = self.labels.keys().next().copied().unwrap_or(0);
        self.labels.insert(numbering::free_from(&self.labels, lowest), Label::outside());
        self.plug = Plug { mask: Some(cylinder), outline: outline.into() };
        Ok(())
    }

    /// Two classes: rank 0 is what lies outside the plug, and rank 1 all else.
    pub fn outside_and_rock(&self) -> Classes {
        let is_rock: Vec<_> = self.labels.values().map(|label| !label.outside).collect();
        self.classes().grouped(|rank| is_rock[rank].into(), 1)
    }

    /// The numbers of the labels that are no part of the rock.
    pub fn outside(&self) -> Vec<i32> {
        self.labels.iter().filter(|(_, label)| label.outside).map(|(&value, _)| value).collect()
    }

    /// Whether its outline has yet to be found in its voxels.
    pub fn lacks_outline(&self) -> bool {
        let is_made = matches!(self.origin, Origin::Synthetic { .. });
        !is_made && self.plug.outline.get().is_none() && !self.outside().is_empty()
    }

    /// `None` if the rock fills the image, or the image has yet to be downloaded.
    pub fn outline(&self) -> Result<Option<&Outline>> {
        if let (true, Origin::File { source, .. }) = (self.lacks_outline(), &self.origin) {
            let outline = Outline::of_labels(source, &self.outside_and_rock())?;
            self.plug.outline.get_or_init(|| outline);
        }
        Ok(self.plug.outline.get())
    }
}

/// Refuses a volume whose rock has no one section, and so no permeability, along the flow.
pub(super) fn check(
    outline: &Outline,
    NamedBox { name, region }: &NamedBox,
    flow: Axis,
) -> Result<()> {
    let (sections, axis) = (outline.sections(*region, flow), outline.axis);
    let [least, most] = [sections.iter().min(), sections.iter().max()].map(|it| *it.unwrap_or(&0));
    let (cause, fix) = match outline.ends {
        _ if most == 0 => {
            ("lies outside the plug".into(), "move it, or use `random`, `grid` or `nested`".into())
        }
        _ if least as f64 >= EVEN * most as f64 => return Ok(()),
        [first, end] if flow == axis => (
            "reaches beyond an end of the plug".into(),
            format!("keep it within {axis} = {first} to {end}"),
        ),
        _ => (
            format!(
                "has no one section along {flow}, which runs across the plug, and so no permeability"
            ),
            format!(
                "use `axis: {axis}`, or subvolumes within the plug, as `grid`, `nested` and `random` place them"
            ),
        ),
    };
    Err(Error::input(format!("the volume `{name}` {cause}")).fix(fix))
}
