//! Lays the results of other steps out for a user's program, in formats that anything can read.

use super::pnextract::NETWORK;
use super::subvolume::LABELS;
use super::{Draft, Item, Kind, draft::scan};
use crate::Result;
use crate::engine::{Facts, Job};
use crate::error::IoContext;
use crate::flow::Phase;
use crate::image::{Image, Size};
use crate::network::{End, Network};
use crate::units::Length;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fmt::Write as _;
use std::fs::{self, File};
use std::io::Write;
use std::path::Path;

/// One input, as parameters.
#[derive(Default, Serialize, Deserialize)]
pub struct Handover {
    /// Within the working folder.
    folder: String,
    facts: Option<Facts>,
    files: Vec<String>,
    voxel: Option<Length>,
    /// Of an image: its size, and each label's value and whether it is pore.
    image: Option<(Size, Vec<(i32, bool)>)>,
}

/// Each input gets a folder of its name; gathered ones get numbered folders within it.
pub fn plan(draft: &mut Draft) -> Result<()> {
    let mut handovers = BTreeMap::new();
    for (name, items) in draft.inputs.clone() {
        for (number, item) in (1..).zip(items) {
            let folder = if draft.gathers { format!("{name}/{number}") } else { name.to_owned() };
            let slot = handovers.len().to_string();
            draft.bind(format!("/inputs/{slot}/facts"), item.id()?, "");
            handovers.insert(slot, plan_one(draft, item, folder)?);
        }
    }
    draft.set("inputs", handovers);
    Ok(())
}

fn plan_one(draft: &mut Draft, item: &Item, folder: String) -> Result<Handover> {
    let mut handover = Handover { folder, files: item.exports.clone(), ..Handover::default() };
    for file in &handover.files {
        draft.file(&format!("input {}/{file}", handover.folder), item, file)?;
    }
    let field = format!("input {}", handover.folder);
    if let (Some(case), [Kind::Image]) = (&item.case, item.op.gives) {
        let labels =
            scan(case)?.labels.iter().map(|(&value, label)| (value, label.phase == Phase::Pore));
        (handover.image, handover.voxel) =
            (Some((item.size()?, labels.collect())), Some(case.voxel));
        draft.file(&field, item, LABELS)?;
    } else if let (Some(case), [Kind::Network]) = (&item.case, item.op.gives) {
        handover.voxel = Some(case.voxel);
        draft.file(&field, item, NETWORK)?;
    }
    Ok(handover)
}

impl Handover {
    pub fn deliver(&self, job: &Job) -> Result<()> {
        let (folder, field) = (job.scratch.join(&self.folder), format!("input {}", self.folder));
        fs::create_dir_all(&folder).at(&folder)?;
        fs::write(folder.join("facts.json"), serde_json::json!(self.facts).to_string())
            .at(&folder)?;
        for file in &self.files {
            fs::copy(job.file(&format!("{field}/{file}"))?, folder.join(file)).at(&folder)?;
        }
        match (&self.image, self.voxel) {
            (Some((size, labels)), Some(voxel)) => {
                let image = Image::load(job.file(&field)?, *size)?;
                let values: Vec<_> = labels.iter().map(|label| label.0).collect();
                let pores: Vec<_> = labels.iter().map(|label| i32::from(!label.1)).collect();
                write_image(&folder, "labels", &image, &values, voxel).at(&folder)?;
                write_image(&folder, "pores", &image, &pores, voxel).at(&folder)
            }
            (None, Some(voxel)) => {
                write_network(&folder, &Network::load(job.file(&field)?, None)?, voxel).at(&folder)
            }
            _ => Ok(()),
        }
    }
}

/// A raw file of each voxel's entry in `values`, under a MetaImage header in micrometres.
fn write_image(
    folder: &Path,
    name: &str,
    image: &Image,
    values: &[i32],
    voxel: Length,
) -> std::io::Result<()> {
    let bytes = values.iter().all(|&value| u8::try_from(value).is_ok());
    let (element, width) = if bytes { ("MET_UCHAR", 1) } else { ("MET_INT", 4) };
    let ([x, y, z], edge) = (image.size().0, (voxel.metres() * 1e6) as f32);
    let header = format!(
        "ObjectType = Image\nNDims = 3\nElementType = {element}\nElementByteOrderMSB = False\n\
         DimSize = {x} {y} {z}\nElementSize = {edge} {edge} {edge}\nOffset = 0 0 0\nElementDataFile = {name}.raw\n"
    );
    fs::write(folder.join(format!("{name}.mhd")), header)?;
    let mut file = File::create(folder.join(format!("{name}.raw")))?;
    image.labels().chunks(1 << 16).try_for_each(|chunk| {
        let samples = chunk
            .iter()
            .flat_map(|&rank| values[usize::from(rank)].to_le_bytes().into_iter().take(width));
        file.write_all(&samples.collect::<Vec<_>>())
    })
}

/// Two tables in metres. Pores count from 1; -1 is the inlet and 0 the outlet.
fn write_network(folder: &Path, network: &Network, voxel: Length) -> std::io::Result<()> {
    let d = voxel.metres();
    let mut pores = String::from("pore,x,y,z,radius\n");
    for (id, pore) in (1..).zip(&network.pores) {
        let [x, y, z] = pore.centre.map(|c| c * d);
        let _ = writeln!(pores, "{id},{x:e},{y:e},{z:e},{:e}", pore.radius * d);
    }
    let mut throats = String::from("from,to,radius,length,from_length,to_length\n");
    for throat in &network.throats {
        let [a, b] = throat.ends.map(|end| match end {
            End::Inlet => -1,
            End::Outlet => 0,
            End::Pore(index) => i64::from(index) + 1,
        });
        let [la, lb] = throat.end_lengths.map(|length| length * d);
        let _ = writeln!(
            throats,
            "{a},{b},{:e},{:e},{la:e},{lb:e}",
            throat.radius * d,
            throat.length * d
        );
    }
    fs::write(folder.join("pores.csv"), pores)?;
    fs::write(folder.join("throats.csv"), throats)
}
