//! Notes on signs that an image is not what its case says.

use super::declare::{notes, phrases};
use crate::units::Axis;

notes! {
    pub enum ImageNote {
        ImageUnreadable => "Part of the image cannot be read, so it was not checked for a plug, \
            open margins or a wrong `size`. `micrite inspect` shows why.";
        WrongSize { given: [usize; 3], better: [usize; 3] } => "The size {better:?} fits the data \
            better than {given:?}, which scrambles the rock. A size is [x, y, z] with x the \
            fastest index in the file, the reverse of NumPy's shape.";
        LabelsSwapped { pore_percent: f64 } => "{pore_percent:.0} % of the voxels are pore, which \
            is more than rock has: the labels `pore` and `solid` may be swapped.";
        UnmarkedPlug { axis: Axis, effect: PlugEffect, fix: PlugFix, mostly_pore: bool } =>
            "The image looks like a round plug along {axis}. {effect}. {fix}.{}",
            match mostly_pore {
                true => " If that is not so, the labels may be swapped: most voxels are pore.",
                false => "",
            };
        PoreLining { axis: Axis } => "Pore voxels line the four sides along {axis}, so flow \
            bypasses the rock and k is far too high. Use a subvolume within the rock, or give its \
            surroundings a label under `outside`.";
        OpenMargin { margins: Vec<Margin>, effect: MarginEffect, fix: MarginFix } =>
            "The rock has an open margin: {}. {effect}. {fix}.",
            margins.iter().map(Margin::to_string).collect::<Vec<_>>().join(", and ");
        PlugTrimmed { axis: Axis, first: usize, end: usize, left_out_percent: f64 } => "The plug \
            has its full section from {axis} = {first} to {end}. The {left_out_percent:.0} % of it \
            beyond that is left out.";
        PlugSectionAssumed => "This k is taken to refer to the plug's own section. If it refers to \
            the box's, divide it by the share of that which the plug takes.";
        UnevenSection => "The rock's section varies along the flow by over a fifth. k refers to \
            its harmonic mean, and is too low if it varies abruptly.";
        OneVoxelThick => "The volume is one voxel thick. It is solved as a slot one voxel deep \
            between two walls, and its k is not that of the rock. For flow in two dimensions, set \
            `sides: mirror`.";
        OneVoxelLong => "The volume is one voxel long, so every open voxel joins inlet to outlet, \
            and its k is not that of the rock.";
    }
}

impl ImageNote {
    /// Whether it says that flow goes round the rock.
    pub fn says_bypassed(&self) -> bool {
        matches!(
            self,
            Self::PoreLining { .. }
                | Self::UnmarkedPlug { effect: PlugEffect::Bypass, .. }
                | Self::OpenMargin { effect: MarginEffect::Bypass, .. }
        )
    }
}

phrases! {
    /// What the unmarked surroundings of a plug do to its results.
    pub enum PlugEffect {
        OpenEnds => "The open space beyond its ends counts as rock, so k and porosity are too high";
        Bypass => "Flow bypasses the plug through the open space around it, so k is far too high";
        WholeBox => "k and porosity refer to the whole box, and are too low for the plug";
    }
}

phrases! {
    /// Each holds the YAML to put in the case.
    pub enum PlugFix {
        ListOutside { values: String } => "List `outside: {values}` under `labels`";
        ShrinkCylinder { cylinder: String } =>
            "The case's cylinder reaches beyond it: try `cylinder: {cylinder}`";
        AddCylinder { cylinder: String } => "Add `cylinder: {cylinder}` to the case";
    }
}

phrases! {
    /// Where pore space surrounds the rock.
    pub enum Margin {
        Slices { axis: Axis, first: usize, last: usize } => "{} empty", match first == last {
            true => format!("the slice {axis} = {first} is"),
            false => format!("the slices {axis} = {first} to {last} are"),
        };
        Gap { axis: Axis } => "a gap runs along {axis} at its sides or corners";
    }
}

phrases! {
    pub enum MarginEffect {
        OpenEnds => "That space counts as rock, so k and porosity are too high";
        Bypass => "Flow bypasses the rock there, so k and porosity are too high";
    }
}

phrases! {
    pub enum MarginFix {
        Box { origin: [usize; 3], size: [usize; 3] } => "Leave it out with \
            `subvolumes: {{ rock: {{ origin: {origin:?}, size: {size:?} }} }}`";
        Cylinder { cylinder: String } => "Leave it out with `cylinder: {cylinder}`";
        Label => "Use subvolumes within the rock, or give the margin a label under `outside`";
    }
}
