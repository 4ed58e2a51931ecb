//! Subvolumes, by hand or by rule, and the parts of a split core.

use super::Scan;
use super::space::{self, Space, grid, nested};
use crate::image::{Region, Size};
use crate::units::Axis;
use crate::yaml::Yaml;
use crate::{Error, Result};
use std::collections::HashSet;

pub const WHOLE: &str = "whole";
pub const MEAN: &str = "harmonic-mean";
const MAX_BOXES: usize = 100_000;

/// No rules stand for the whole image.
#[derive(Default)]
pub struct Rules(Vec<NamedRule>);

/// One entry of `subvolumes`.
struct NamedRule {
    name: String,
    rule: Rule,
    /// Where it was written.
    yaml: Yaml,
}

/// A volume of a case, in the image's own orientation.
pub struct NamedBox {
    pub name: String,
    pub region: Region,
}

#[derive(Clone, Copy)]
enum Rule {
    Box(Region),
    Grid([usize; 3]),
    Slabs(usize),
    Random {
        count: usize,
        size: Size,
        seed: u64,
    },
    /// Centred boxes whose edges are 1/n, 2/n, ... of the image's.
    Nested(usize),
}

impl Rules {
    pub const KEYS: [&str; 9] =
        ["origin", "size", "dns_macro", "dns", "grid", "slabs", "random", "seed", "nested"];

    pub fn parse(yaml: &Yaml) -> Result<Self> {
        let mut rules = Self::default();
        let (mut names, mut total) = (HashSet::new(), 0);
        for (key, value) in yaml.entries()? {
            let (name, rule) = (key.name()?.to_owned(), Rule::parse(&value)?);
            total += rule.count();
            if total > MAX_BOXES {
                return Err(value.error(format!("a case has at most {MAX_BOXES} subvolumes")));
            }
            for name in rule.names(&name) {
                let is_part = name.strip_prefix("part-").is_some_and(|n| n.parse::<u32>().is_ok());
                if is_part || name == WHOLE || name == MEAN || !names.insert(name.clone()) {
                    return Err(key
                        .error(format!("the name `{name}` is taken"))
                        .fix("choose another"));
                }
            }
            rules.0.push(NamedRule { name, rule, yaml: value });
        }
        Ok(rules)
    }

    /// Refuses what cannot fit along any axis, whether or not a workflow cuts it.
    pub(super) fn checked(self, image: Option<Size>) -> Result<Self> {
        if let Some(image) = image {
            let longest = Axis::ALL.into_iter().max_by_key(|&a| image.0[a as usize]);
            self.boxes(Space { image, outline: None, flow: longest.unwrap_or(Axis::X) })?;
        }
        Ok(self)
    }

    pub fn is_whole(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn names(&self) -> Vec<String> {
        self.0.iter().flat_map(|it| it.rule.names(&it.name)).collect()
    }

    /// Each box that was placed by hand, as it was written.
    pub(super) fn by_hand(&self) -> impl Iterator<Item = (&str, &Yaml)> {
        let by_hand = self.0.iter().filter(|it| matches!(it.rule, Rule::Box(_)));
        by_hand.map(|it| (it.name.as_str(), &it.yaml))
    }

    fn boxes(&self, space: Space) -> Result<Vec<NamedBox>> {
        if self.is_whole() {
            return space.parts(1);
        }
        let mut boxes = Vec::new();
        for NamedRule { name, rule, yaml } in &self.0 {
            let named = rule.regions(space).and_then(|all| space.checked(rule.names(name), all));
            boxes.extend(named.map_err(|error| yaml.blame(error))?);
        }
        Ok(boxes)
    }
}

impl Scan {
    pub fn boxes(&self, rules: &Rules, flow: Axis) -> Result<Vec<NamedBox>> {
        rules.boxes(Space { image: self.size, outline: self.outline()?, flow })
    }

    /// The rock cut into `count` along the flow.
    pub fn parts(&self, count: usize, flow: Axis) -> Result<Vec<NamedBox>> {
        Space { image: self.size, outline: self.outline()?, flow }.parts(count)
    }
}

impl Rule {
    fn parse(yaml: &Yaml) -> Result<Self> {
        let fields = yaml.fields(&Rules::KEYS)?;
        let count = |yaml: &Yaml| Ok::<_, Error>(yaml.integer(1, MAX_BOXES as i64)? as usize);
        let size = || fields.need("size")?.triple(1).map(Size);
        let (rule, keys): (_, &[_]) = if let Some(grid) = fields.get("grid") {
            (Self::Grid(grid.triple(1)?), &["grid"])
        } else if let Some(slabs) = fields.get("slabs") {
            (Self::Slabs(count(slabs)?), &["slabs"])
        } else if let Some(nested) = fields.get("nested") {
            (Self::Nested(count(nested)?), &["nested"])
        } else if let Some(random) = fields.get("random") {
            let seed = fields.need("seed")?.integer(0, i64::MAX)? as u64;
            (
                Self::Random { count: count(random)?, size: size()?, seed },
                &["random", "size", "seed"],
            )
        } else {
            let region = Region { origin: fields.need("origin")?.triple(0)?, size: size()? };
            (Self::Box(region), &["origin", "size", "dns_macro", "dns"])
        };
        yaml.fields(keys).map(|_| rule)
    }

    fn count(self) -> usize {
        match self {
            Self::Box(_) => 1,
            Self::Grid(counts) => Size(counts).voxels(),
            Self::Slabs(count) | Self::Nested(count) | Self::Random { count, .. } => count,
        }
    }

    fn names(self, name: &str) -> impl Iterator<Item = String> {
        let by_hand = matches!(self, Self::Box(_));
        (1..=self.count())
            .map(move |i| if by_hand { name.to_owned() } else { format!("{name}-{i}") })
    }

    fn regions(self, space: Space) -> Result<Vec<Region>> {
        let Space { image, flow, .. } = space;
        let regions: Vec<_> = match self {
            Self::Box(region) => vec![region],
            Self::Slabs(count) => return Self::Grid(flow.swap([count, 1, 1])).regions(space),
            Self::Grid(counts) => grid(space.for_grid(counts), counts),
            Self::Nested(count) => nested(space.inscribed(), count),
            Self::Random { count, size, seed } => space.random(count, size, seed)?,
        };
        space::refuse_empty(&regions, image)?;
        if let Some(Region { origin, size }) = regions.iter().find(|region| !region.fits(image)) {
            let cause = format!(
                "the subvolume of {size} at {origin:?} reaches outside the image of {image}"
            );
            return Err(Error::input(cause).fix("origins count from 0, and both are [x, y, z]"));
        }
        Ok(regions)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::yaml::Document;

    fn boxes(rule: &str, flow: Axis) -> Vec<([usize; 3], [usize; 3])> {
        let yaml = Document::parse("test", None, format!("s: {rule}")).unwrap();
        let boxes = Rules::parse(&yaml)
            .unwrap()
            .boxes(Space { image: Size([10, 8, 7]), outline: None, flow })
            .unwrap();
        boxes.into_iter().map(|it| (it.region.origin, it.region.size.0)).collect()
    }

    #[test]
    fn slabs_are_cut_across_the_flow_at_the_floor_of_i_l_over_n() {
        let expected = [([0, 0, 0], [10, 8, 2]), ([0, 0, 2], [10, 8, 2]), ([0, 0, 4], [10, 8, 3])];
        assert_eq!(boxes("{slabs: 3}", Axis::Z), expected);
    }

    #[test]
    fn a_grid_counts_along_x_first_and_nested_boxes_are_centred() {
        let origins: Vec<_> = boxes("{grid: [2, 1, 2]}", Axis::Y).iter().map(|b| b.0).collect();
        assert_eq!(origins, [[0, 0, 0], [5, 0, 0], [0, 0, 3], [5, 0, 3]]);
        assert_eq!(boxes("{nested: 2}", Axis::X), [([2, 2, 2], [5, 4, 3]), ([0; 3], [10, 8, 7])]);
    }

    #[test]
    fn more_random_boxes_keep_the_first_ones() {
        let random =
            |n, seed| boxes(&format!("{{random: {n}, size: [4, 4, 7], seed: {seed}}}"), Axis::X);
        assert_eq!(random(9, 1)[..3], random(3, 1));
        assert_ne!(random(9, 1), random(9, 2));
    }
}
