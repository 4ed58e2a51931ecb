//! The case that `init --image` writes. What the image cannot tell is left empty, so it cannot
//! pass unnoticed.

use super::inspect::Raw;
use super::inventory::{Grey, Inventory, Meaning};
use super::method::{self, Advice, OpenVoxels};
use crate::Result;
use crate::image::{Excerpt, Region, Size, Source, Threshold, Voxel};
use crate::units::Axis;
use serde_json::json;
use std::collections::BTreeMap;

/// In a larger image, the pores are taken to connect along any axis.
const MOST_TRACED: usize = 1 << 23;

pub struct Starter<'a> {
    source: &'a Source,
    inventory: &'a Inventory,
    voxel: Option<Voxel>,
    flow: Axis,
    /// The axis that would have been taken, if nothing can flow along it.
    closed: Option<Axis>,
}

impl<'a> Starter<'a> {
    /// Flow runs along a plug, or else along the first axis that it can.
    pub fn new(source: &'a Source, inventory: &'a Inventory, voxel: Option<Voxel>) -> Result<Self> {
        let size = source.size();
        let long: Vec<_> =
            Axis::ALL.into_iter().filter(|&axis| size.0[axis as usize] > 1).collect();
        let plug = inventory.findings.plug.as_ref().map(|plug| plug.cylinder.axis);
        let flow = plug.or(long.first().copied()).unwrap_or(Axis::X);
        let starter = Self { source, inventory, voxel, flow, closed: None };
        if plug.is_some() || size.voxels() > MOST_TRACED {
            return Ok(starter);
        }
        let (image, is_open) = (Excerpt::middle(source, size)?, starter.is_open());
        let open = long.into_iter().find(|&axis| image.percolates(axis, &is_open)).unwrap_or(flow);
        Ok(Self { flow: open, closed: (open != flow).then_some(flow), ..starter })
    }

    /// Whether a value lets flow pass, even at the lowest threshold of a sweep.
    fn is_open(&self) -> Box<dyn Fn(f64) -> bool> {
        match self.inventory.meaning {
            Meaning::Labels(_) if self.source.is_boolean() => Box::new(|value| value != 0.0),
            Meaning::Labels(ref counts) => {
                let solid = self.guess(counts).solid.map(f64::from);
                Box::new(move |value| Some(value) != solid)
            }
            Meaning::Grains { between } => Box::new(move |value| value == f64::from(between)),
            Meaning::Grey(Grey { threshold, .. }) => {
                Box::new(move |value| value <= threshold.value - threshold.step)
            }
        }
    }

    /// `path` leads from the case to the image.
    pub fn text(&self, name: &str, path: &str, raw: &Raw) -> String {
        let mut text = format!("name: {}\n{}", json!(name), self.image(path, raw));
        text += &match &self.inventory.meaning {
            Meaning::Labels(counts) => self.listed(counts),
            Meaning::Grains { between } => format!(
                "labels:   # CHECK: each grain seems to have a number of its own\n  \
                 pore: {between}   # {}\n  solid: rest\n",
                self.share(self.open_voxels().pores)
            ),
            Meaning::Grey(grey) => self.thresholded(grey),
        };
        let plug = self.inventory.findings.plug.as_ref();
        if let Some(plug) = plug.filter(|plug| plug.around != self.outside()) {
            let cylinder = plug.cylinder;
            text += &format!("cylinder: {cylinder}   # CHECK: the image looks like a round plug\n");
        }
        text += &match self.closed {
            Some(closed) => {
                format!("axis: {}   # the pores do not connect along {closed}\n", self.flow)
            }
            None => format!("axis: {}\n", self.flow),
        };
        text += "walls: smooth\n";
        if self.source.size().0.contains(&1) {
            text +=
                "sides: mirror   # the image is one voxel thick, so the flow is two-dimensional\n";
        }
        text + "extractor: watershed\ndns_model: stokes-darcy\n"
    }

    /// Says why the flow is not along the usual axis, if it is not.
    pub fn remark_on_axis(&self) -> Option<String> {
        let (closed, flow) = (self.closed?, self.flow);
        Some(format!(
            "The pores do not connect along {closed}, so the flow is along {flow}. Such an image is \
             probably too small to stand for its rock."
        ))
    }

    /// The most exact method for this case that fits `memory`.
    pub fn advice(&self, memory: u64) -> Advice {
        let whole = Region::whole(self.source.size());
        let stretch = self.voxel.and_then(|voxel| voxel.stretch(whole.size));
        let cubes = stretch.map_or(whole, |stretch| stretch.cubes(whole)).size;
        let scaled =
            |voxels| (voxels as f64 * cubes.voxels() as f64 / whole.size.voxels() as f64) as u64;
        let OpenVoxels { pores, darcy } = self.open_voxels();
        let open = OpenVoxels { pores: scaled(pores), darcy: scaled(darcy) };
        method::fitting(Size(self.flow.swap(cubes.0)), open, memory)
    }

    fn open_voxels(&self) -> OpenVoxels {
        let inventory = self.inventory;
        let pores = match &inventory.meaning {
            Meaning::Labels(counts) => {
                let Guess { pore, darcy, .. } = self.guess(counts);
                let voxels = |value: &i32| counts[value];
                return OpenVoxels {
                    pores: pore.iter().map(voxels).sum(),
                    darcy: darcy.iter().map(voxels).sum(),
                };
            }
            Meaning::Grains { between } => inventory.voxels(|value| value == f64::from(*between)),
            Meaning::Grey(Grey { threshold, outside, .. }) => inventory
                .voxels(|value| value <= threshold.value && Some(value) != outside.map(f64::from)),
        };
        OpenVoxels { pores, darcy: 0 }
    }

    fn image(&self, path: &str, raw: &Raw) -> String {
        let mut text =
            format!("image:\n  path: {}\n  size: {:?}", json!(path), self.source.size().0);
        if let Some(size) = self.inventory.findings.better_size {
            text += &format!("   # CHECK: {:?} fits the data better", size.0);
        }
        let options = [
            ("dataset", raw.dataset.as_ref().map(|name| json!(name).to_string())),
            ("type", raw.sample.clone()),
            ("endian", raw.endian.clone()),
            ("offset", raw.offset.map(|bytes| bytes.to_string())),
        ];
        for (key, value) in options {
            text.extend(value.map(|value| format!("\n  {key}: {value}")));
        }
        text + &match (self.voxel, self.source.voxel(None), self.source.spacing()) {
            (Some(voxel), ..) => format!("\n  voxel: {voxel}\n"),
            (None, Err(_), Some(spacing)) => format!(
                "\n  voxel:   # CHECK: the edges, like [4 um, 4 um, 8 um]; the header suggests {spacing}\n"
            ),
            _ => "\n  voxel:   # CHECK: the edge of one voxel, like 4 um\n".into(),
        }
    }

    fn share(&self, voxels: u64) -> String {
        format!("{:.2} % of the voxels", 100.0 * voxels as f64 / self.source.size().voxels() as f64)
    }

    /// The values that occur only around a round plug.
    fn outside(&self) -> Vec<i32> {
        match (&self.inventory.meaning, &self.inventory.findings.plug) {
            (Meaning::Labels(_), Some(plug)) => plug.own.clone(),
            (Meaning::Grey(grey), _) => Vec::from_iter(grey.outside),
            _ => Vec::new(),
        }
    }

    fn outside_line(&self) -> String {
        match &self.outside()[..] {
            [] => String::new(),
            values => format!("  outside: {values:?}   # CHECK: found only around a round plug\n"),
        }
    }

    fn guess(&self, counts: &BTreeMap<i32, u64>) -> Guess {
        let outside = self.outside();
        let rock: Vec<_> =
            counts.keys().copied().filter(|value| !outside.contains(value)).collect();
        let present = |value| rock.contains(&value).then_some(value);
        let plug = self.inventory.findings.plug.as_ref();
        let (rule, pore, solid) = if self.source.is_boolean() {
            let rule = "True (1) was taken for pore, as in PoreSpy, and False (0) for solid";
            (rule, present(1), present(0))
        } else if plug.is_some_and(|plug| plug.filling.is_some()) {
            ("the plug is of one label, which was taken for microporous", None, None)
        } else {
            let rule = "the lowest value was taken for pore, and the highest for solid";
            (rule, rock.first().copied(), rock.iter().skip(1).next_back().copied())
        };
        let darcy = rock.iter().copied().filter(|&value| ![pore, solid].contains(&Some(value)));
        Guess { rule, pore, solid, darcy: darcy.collect() }
    }

    fn listed(&self, counts: &BTreeMap<i32, u64>) -> String {
        let Guess { rule, pore, solid, darcy } = self.guess(counts);
        let counted = |value: i32| format!("{value}   # {}", self.share(counts[&value]));
        let mut text = format!("labels:   # CHECK: {rule}\n");
        for (key, value) in [("pore", pore), ("solid", solid)] {
            text.extend(value.map(|value| format!("  {key}: {}\n", counted(value))));
        }
        text += &self.outside_line();
        if !darcy.is_empty() {
            text += "  darcy:   # CHECK: fill in, like porosity: 0.3 and permeability: 5 mD\n";
        }
        for value in darcy {
            text +=
                &format!("    - value: {}\n      porosity:\n      permeability:\n", counted(value));
        }
        text
    }

    fn thresholded(&self, grey: &Grey) -> String {
        let (Threshold { value, step, .. }, pores) =
            (grey.threshold, self.share(self.open_voxels().pores));
        let labels = match grey.outside {
            None => format!(
                "  pore: {{ max: {value} }}   # CHECK: Otsu's threshold; {pores}\n  solid: rest\n"
            ),
            Some(_) => format!(
                "  pore: rest   # {pores}\n  solid: {{ min: {} }}   # CHECK: Otsu's threshold\n{}",
                if self.inventory.histogram.is_whole { value + 1.0 } else { value },
                self.outside_line()
            ),
        };
        format!(
            "labels:   # dark voxels were taken for pore\n{labels}\
             threshold_shift: [-{step}, 0, {step}]   # shows how far the threshold moves k\n"
        )
    }
}

/// The phases of an image's labels, by a rule of thumb.
struct Guess {
    rule: &'static str,
    pore: Option<i32>,
    solid: Option<i32>,
    darcy: Vec<i32>,
}
