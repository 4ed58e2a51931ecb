//! Lays the results of other steps out for a user's program, in formats that anything can read.

use super::crop::LABELS;
use super::network::NETWORK;
use crate::Result;
use crate::engine::{Facts, File, Input};
use crate::error::IoContext;
use crate::flow::Phase;
use crate::image::{Image, Size};
use crate::network::{End, Network};
use crate::plan::{Item, Kind};
use crate::units::Length;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fmt::Write as _;
use std::fs;
use std::io::Write;
use std::path::Path;

/// One input.
#[derive(Clone, Serialize, Deserialize)]
pub struct Handover {
    /// Within the working folder.
    folder: String,
    facts: Input<Facts>,
    /// The names of the files that it exports, and those files.
    files: Vec<String>,
    exports: BTreeMap<String, File>,
    /// The image or the network, if it is one, and its voxel.
    content: File,
    voxel: Option<Length>,
    /// Of an image: its size, and each label's value and whether it is pore.
    image: Option<(Size, Vec<(i32, bool)>)>,
}

impl Handover {
    pub fn of(item: &Item, folder: String) -> Result<Self> {
        let (field, node) = (format!("input {folder}"), item.id()?);
        let export = |name: &String| {
            (name.clone(), File::of(node, name).keyed_as(format!("{field}/{name}")))
        };
        let exports = item.reported.exports.iter().map(export).collect();
        let (content, voxel, image) = match &item.case {
            Some(case) if item.is(Kind::Image) => {
                let labels =
                    case.labels().map(|(&value, label)| (value, label.phase == Phase::Pore));
                (item.file(LABELS)?, Some(case.voxel), Some((item.size()?, labels.collect())))
            }
            Some(case) if item.is(Kind::Network) => (item.file(NETWORK)?, Some(case.voxel), None),
            _ => Default::default(),
        };
        let (facts, files) = (Input::all_facts(node), item.reported.exports.clone());
        Ok(Self { folder, facts, files, exports, content: content.keyed_as(field), voxel, image })
    }

    pub fn deliver(&self, working_folder: &Path) -> Result<()> {
        let folder = working_folder.join(&self.folder);
        fs::create_dir_all(&folder).at(&folder)?;
        fs::write(folder.join("facts.json"), serde_json::json!(self.facts).to_string())
            .at(&folder)?;
        for (name, file) in &self.exports {
            fs::copy(file.path()?, folder.join(name)).at(&folder)?;
        }
        match (&self.image, self.voxel) {
            (Some((size, labels)), Some(voxel)) => {
                let image = Image::load(self.content.path()?, *size)?;
                let values: Vec<_> = labels.iter().map(|&(value, _)| value).collect();
                let pores: Vec<_> =
                    labels.iter().map(|&(_, is_pore)| i32::from(!is_pore)).collect();
                write_image(&folder, "labels", &image, &values, voxel).at(&folder)?;
                write_image(&folder, "pores", &image, &pores, voxel).at(&folder)
            }
            (None, Some(voxel)) => {
                let network = Network::load(self.content.path()?, None)?;
                write_network(&folder, &network, voxel).at(&folder)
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
    let fit_bytes = values.iter().all(|&value| u8::try_from(value).is_ok());
    let (element, width) = if fit_bytes { ("MET_UCHAR", 1) } else { ("MET_INT", 4) };
    let ([x, y, z], edge) = (image.size().0, (voxel.metres() * 1e6) as f32);
    let header = format!(
        "ObjectType = Image\nNDims = 3\nElementType = {element}\nElementByteOrderMSB = False\n\
         DimSize = {x} {y} {z}\nElementSize = {edge} {edge} {edge}\nOffset = 0 0 0\nElementDataFile = {name}.raw\n"
    );
    fs::write(folder.join(format!("{name}.mhd")), header)?;
    let mut file = fs::File::create(folder.join(format!("{name}.raw")))?;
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
    let measured = network.conductances.as_ref();
    let more = measured.map_or("", |_| ",conductance");
    let mut throats = format!("from,to,radius,length,from_length,to_length{more}\n");
    for (i, throat) in network.throats.iter().enumerate() {
        let more = measured.map_or(String::new(), |all| format!(",{:e}", all[i] * d.powi(3)));
        let [a, b] = throat.ends.map(|end| match end {
            End::Inlet => -1,
            End::Outlet => 0,
            End::Pore(index) => i64::from(index) + 1,
        });
        let [la, lb] = throat.end_lengths.map(|length| length * d);
        let _ = writeln!(
            throats,
            "{a},{b},{:e},{:e},{la:e},{lb:e}{more}",
            throat.radius * d,
            throat.length * d
        );
    }
    fs::write(folder.join("pores.csv"), pores)?;
    fs::write(folder.join("throats.csv"), throats)
}
