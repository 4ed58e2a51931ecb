//! `subvolume` and `split`: cut boxes from a case's image and turn them so that flow runs along x.

use super::download::{self, Check, Download};
use super::{levels::GreyLevels, margins::FindMargins, stored::ImageFile};
use super::{outline::Locate, survey::Survey};
use crate::Result;
use crate::artifact::crop::{self, Facts, LABELS, PORES};
use crate::artifact::labels::Labels;
use crate::case::{NamedBox, Origin, Rules, WHOLE};
use crate::engine::{Action, Input, Job, Known, Memory, Output, Routine, exactly, is_default};
use crate::flow::Phase;
use crate::image::{Classes, Counts, Cut, Cylinder, Region, Size, Stretch, Surround};
use crate::note::{CaseNote, ImageNote};
use crate::plan::{Builder, Contents, Dim, Draft, Filling, Kind, Op, Place, Plan, params};
use crate::units::Axis;
use crate::yaml::Yaml;
use serde::{Deserialize, Serialize};
use std::rc::Rc;

/// A plug whose narrowest section is under this share of its widest gets a note.
const EVEN: f64 = 0.8;

pub static OP: Op = Op {
    gives: &[Kind::Image],
    per_case: true,
    also: &[
        Routine::of::<Download>(),
        Routine::of::<Check>(),
        Routine::of::<Survey>(),
        Routine::of::<Locate>(),
        Routine::of::<FindMargins>(),
        Routine::of::<GreyLevels>(),
    ],
    ..Op::new::<Params, Crop>(
        "Cuts each subvolume of a case, or takes the whole image if it has none",
    )
};

pub static SPLIT: Op = Op {
    name: "split",
    gives: &[Kind::Image],
    per_case: true,
    ..Op::new::<Split, Crop>("Cuts the whole image into `parts` along the flow")
};

params! {
    struct Params {
        axis: Axis = shared(),
        threshold_shift: f64 = shared(),
        /// `whole`, or subvolumes as a case writes them, in place of the case's own
        volumes: Option<Rules> = structure(|yaml| rules(yaml).map(Some)),
    }
}

params! {
    struct Split {
        axis: Axis = shared(),
        threshold_shift: f64 = shared(),
        parts: usize = shared(),
    }
}

fn rules(yaml: &Yaml) -> Result<Rules> {
    if !yaml.is_map() {
        return yaml.word("choice", &[WHOLE]).map(|_| Rules::default());
    }
    let keys: Vec<_> = Rules::KEYS.into_iter().filter(|key| !key.starts_with("dns")).collect();
    yaml.entries()?.iter().try_for_each(|(_, rule)| rule.fields(&keys).map(drop))?;
    Rules::parse(yaml)
}

impl Plan for Params {
    fn plan(self, mut draft: Draft, builder: &mut Builder) -> Result<()> {
        let case = draft.case()?;
        draft.item.site.own_box = self.volumes.as_ref().is_some_and(|rules| !rules.is_whole());
        let Some(scan) = &case.scan else {
            builder.items.push(Rc::new(draft.branch(Dim::Subvolume, WHOLE).item));
            return Ok(());
        };
        let boxes = scan.boxes(self.volumes.as_ref().unwrap_or(&case.subvolumes), self.axis)?;
        cut(&draft, builder, Dim::Subvolume, boxes, self.threshold_shift)
    }
}

impl Plan for Split {
    fn plan(self, draft: Draft, builder: &mut Builder) -> Result<()> {
        let case = draft.case()?;
        if case.scan.is_none() && self.parts == 1 {
            builder.items.push(Rc::new(draft.branch(Dim::Part, WHOLE).item));
            return Ok(());
        }
        let parts = case.scan()?.parts(self.parts, self.axis)?;
        cut(&draft, builder, Dim::Part, parts, self.threshold_shift)
    }
}

fn cut(
    draft: &Draft,
    builder: &mut Builder,
    dim: Dim,
    boxes: Vec<NamedBox>,
    shift: f64,
) -> Result<()> {
    let (case, axis) = (draft.case()?, draft.item.axis()?);
    let scan = case.scan()?;
    builder.check_room(boxes.len())?;
    let (stored, outside, stretch) =
        (ImageFile::of(&case, builder)?, scan.outside(), scan.stretch());
    let masked = scan.labels.iter().find(|(_, label)| label.values.is_empty());
    let mask = scan.plug.mask.zip(masked.map(|(&number, _)| number));
    let classes = scan.shifted_classes(shift)?;
    let is_shifted = shift != 0.0 && scan.has_threshold();
    if shift != 0.0 && !is_shifted {
        builder.note(builder.next(), CaseNote::NoThreshold);
    }
    if is_shifted && classes.splits_the_rest(scan.sample()) {
        builder.note(builder.next(), CaseNote::ShiftFeedsRest);
    }
    let ranges = Some(classes).filter(|classes| !classes.is_plain());
    let may_have_been_misread = matches!(&scan.origin, Origin::Download { url, .. } if !url.contains(".raw"))
        && scan.layout.offset.is_some_and(|bytes| bytes > 0);
    let labels = Labels::of(&case, builder, None)?;
    let porosities = labels.porosities().zip(scan.labels.values());
    let porosities: Rc<[_]> =
        porosities.map(|(it, label)| (!label.outside).then_some(it)).collect();
    for NamedBox { name, region } in boxes {
        let pore = scan.labels.iter().filter(|(_, label)| label.phase == Phase::Pore);
        let mut crop = Crop {
            region,
            axis,
            values: scan.labels.keys().copied().collect(),
            pore: pore.map(|(&value, _)| value).collect(),
            outside: outside.clone(),
            ranges: ranges.clone(),
            mask,
            stretch,
            stored: stored.clone(),
            sha256: None,
            reader: may_have_been_misread.then_some(2),
            bytes: Cut::memory_of(region, axis, stretch) + stored.bytes,
        };
        if let Origin::File { source, sha256, .. } = &scan.origin {
            (crop.sha256, crop.bytes) =
                (sha256.clone(), Cut { stretch, ..Cut::new(source, region, axis) }.memory());
        }
        let (mut draft, node) = (draft.branch(dim.clone(), &name), builder.next());
        let plug = (!outside.is_empty()).then(|| Input::defined(node, Facts::plug, None));
        draft.item.site.contents = Some(Rc::new(Contents {
            counts: vec![Input::fact(node, Facts::counts)],
            porosities: Rc::clone(&porosities),
            filling: Filling { plug },
        }));
        draft.item.site.place = Some(Place { region, flow: axis });
        draft.item.site.length = Some(scan.cubes(region).size.0[axis as usize] as f64);
        // The case's given DNS values are not those of a shifted threshold.
        draft.item.site.own_box |= is_shifted;
        builder.add(draft, crop)?;
    }
    Ok(())
}

#[derive(Serialize, Deserialize)]
struct Crop {
    region: Region,
    axis: Axis,
    /// The number of each label, by rank, and of those that are pore and outside.
    values: Vec<i32>,
    pore: Vec<i32>,
    #[serde(default, skip_serializing_if = "is_default")]
    outside: Vec<i32>,
    /// The values of each label, unless its number is its only value.
    #[serde(skip_serializing_if = "Option::is_none")]
    ranges: Option<Classes>,
    /// A cylinder, and the number of the label that all beyond it gets.
    #[serde(skip_serializing_if = "Option::is_none")]
    mask: Option<(Cylinder, i32)>,
    #[serde(skip_serializing_if = "Option::is_none")]
    stretch: Option<Stretch>,
    #[serde(flatten)]
    stored: ImageFile,
    #[serde(skip_serializing_if = "Option::is_none")]
    sha256: Option<String>,
    /// Keeps a download with an offset from hitting what the first release stored, unless its URL
    /// calls it raw: that release took some other formats for raw data.
    #[serde(skip_serializing_if = "Option::is_none")]
    reader: Option<u32>,
    /// The peak of reading it.
    #[serde(skip)]
    bytes: u64,
}

impl Action for Crop {
    const NAME: &str = "subvolume";
    const VERSION: u32 = 1;
    const LEANER: &str = crop::LEANER;
    type Facts = Facts;

    fn memory(&self, _: &Known) -> Memory {
        exactly(self.bytes)
    }

    fn run(self, job: &Job) -> Result<Output<Facts>> {
        let source = self.stored.open(job)?;
        if let Some(expected) = &self.sha256 {
            let path = self.stored.image.path()?;
            download::verify(path, expected, &path.to_string_lossy())?;
        }
        let Self { region, axis, values, pore, outside, ranges, mask, stretch, .. } = self;
        let ranks_of = |numbers: &[i32]| -> Vec<u8> {
            let chosen = (0..=u8::MAX).zip(&values).filter(|(_, number)| numbers.contains(number));
            chosen.map(|(rank, _)| rank).collect()
        };
        let mut classes = ranges.unwrap_or_else(|| Classes::listed(&values));
        let mask =
            mask.map(|(cylinder, number)| Surround { cylinder, rank: ranks_of(&[number])[0] });
        if let Some(Surround { rank, .. }) = mask {
            classes.0[usize::from(rank)].clear();
        }
        let is_pore: Vec<_> = values.iter().map(|number| pore.contains(number)).collect();
        let [labels, pores] = [LABELS, PORES].map(|name| job.out.join(name));
        let cut = Cut { source: &source, region, axis, mask, stretch };
        let Counts { voxels: counts, pore_runs, label_runs } =
            cut.write(&classes, &is_pore, &labels, &pores)?;
        let (pore_runs, label_runs) = (Some(pore_runs), Some(label_runs));
        let pore_voxels = ranks_of(&pore).iter().map(|&rank| counts[usize::from(rank)]).sum();
        let (size, ranks) =
            (stretch.map_or(region, |it| it.cubes(region)).size, ranks_of(&outside));
        let measure = || crop::fill(&labels, Size(axis.swap(size.0)), &ranks);
        let (plug, evenness) = (!ranks.is_empty()).then(measure).transpose()?.unzip();
        let ([nx, ny, nz], voxels) = (size.0, size.voxels());
        Ok(Output::new(Facts {
            nx,
            ny,
            nz,
            voxels,
            pore_voxels,
            counts,
            plug,
            pore_runs,
            label_runs,
        })
        .note_if(evenness.is_some_and(|evenness| evenness < EVEN), ImageNote::UnevenSection))
    }
}
