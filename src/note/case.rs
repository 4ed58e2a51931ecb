//! Notes on what a case file and its tables say.

use super::declare::notes;
use crate::units::{Length, Permeability};
use serde::{Deserialize, Serialize};

notes! {
    pub enum CaseNote {
        SyntheticRock => "This rock is synthetic: its numbers describe no real sample.";
        HeaderUnread { format: String } => "The image's {format} header was not read. The case's \
            `size`, `type`, `offset` and `voxel` were taken on trust, as the length fits.";
        OneBlock { first: usize, last: usize, total: usize } => "The image is one block of a scan: \
            slices {first} to {last} of {total}. For the whole rock, name the folder of blocks.";
        OneSlice { pictures: usize } => "The image is one of {pictures} pictures that are numbered \
            alike. If they are slices of one rock, name their folder.";
        Resampled { voxel_m: [Length; 3], cube_m: Length, times: f64 } => "The voxels of {} were \
            interpolated to cubes of {cube_m}, which takes {times:.1} times the memory. That \
            restores no detail: with voxels two or three times as long as wide, k was off by about \
            5 % in well-resolved rock, and by up to 30 % where throats were 3 or 4 cubes wide.", voxel_m.map(|edge| edge.to_string()).join(" × ");
        NoThreshold => "`threshold_shift` has no effect, as no label has a range of values.";
        ShiftFeedsRest => "`threshold_shift` moves every stated end, and `rest` lies on more than \
            one side of the ranges. Values that drop out of a range, such as the darkest, then \
            count as `rest`, and k is wrong. Leave out each end that is no threshold, and let \
            neighbouring ranges share an end.";
        XpmSettingsIgnored { settings: Vec<String> } =>
            "micrite solves single-phase flow, and ignores these xpm settings: {}.",
            settings.join(", ");
        UnusualVoxel { voxel_m: f64, image_m: f64 } => "A voxel of {} makes the image \
            {image_m:.1e} m long, and the k of its pores goes with the square of that: check the \
            unit.", Length::from_metres(*voxel_m);
        LabelsTooPermeable { labels: Vec<LabelPermeability>, face_mD: f64 } => "The permeability \
            of {} exceeds the area of a voxel's face, {face_mD:.1e} mD, which pores too fine to \
            see cannot give: check its unit and the voxel's.", list(labels);
        LabelsTooTight { labels: Vec<LabelPermeability> } =>
            "The permeability of {} is below that of any rock: check its unit.", list(labels);
        ColumnsUnused { file: String, columns: Vec<String> } =>
            "These columns of {file} are not used: {}.", columns.join(", ");
        RowsPassedOver { file: String, rows: Vec<RowName>, case: String } => "In {file}, the row \
            of {} is passed over, as this case is called `{case}`. If they are one rock, spell \
            them alike.", first_rows(rows);
        RockSpeltTwice { file: String, name: String, other: String } => "In {file}, the rows of \
            `{name}` count as another rock than `{other}`. If they are one, spell them alike.";
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LabelPermeability {
    pub label: i32,
    #[serde(rename = "k_mD")]
    pub k: Permeability,
}

fn list(labels: &[LabelPermeability]) -> String {
    let named =
        labels.iter().map(|it| format!("label {} ({:.1e} mD)", it.label, it.k.millidarcy()));
    named.collect::<Vec<_>>().join(", ")
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RowName {
    pub case: String,
    pub volume: String,
}

fn first_rows(rows: &[RowName]) -> String {
    const MOST: usize = 3;
    let named = rows.iter().take(MOST).map(|row| format!("`{}` (`{}`)", row.case, row.volume));
    named.collect::<Vec<_>>().join(", ") + if rows.len() > MOST { " and more" } else { "" }
}
