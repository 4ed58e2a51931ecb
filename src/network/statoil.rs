//! Reads a network in Statoil format, as pnextract writes it.

use super::{End, Network, Pore, Throat, bundle::Bundle, records::Records, velems};
use crate::image::{Mask, Size};
use crate::units::Length;
use crate::{Error, Result};
use std::path::{Path, PathBuf};

const TABLES: [&str; 4] = ["_node1.dat", "_node2.dat", "_link1.dat", "_link2.dat"];

/// A Statoil network on disk.
#[derive(Clone, Debug)]
pub(crate) struct Statoil {
    bundle: Bundle,
    /// `None` for an archive, which is not unpacked until it is read.
    members: Option<Members>,
}

/// The names of a network's files within its bundle.
#[derive(Clone, Debug)]
struct Members {
    tables: [String; 4],
    velems: Option<String>,
}

impl Statoil {
    /// Takes the files' common prefix, their folder, any one of them, or a `.tar.gz` of them.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let lower = name.to_lowercase();
        if lower.ends_with(".tar.gz") || lower.ends_with(".tgz") {
            if !path.is_file() {
                return Err(Error::input(format!("there is no file {}", path.display())));
            }
            return Ok(Self { bundle: Bundle::Archive(path.into()), members: None });
        }
        let is_prefix = path.with_file_name(format!("{name}{}", TABLES[0])).is_file();
        let (folder, prefix) = if path.is_dir() && !is_prefix {
            (path, None)
        } else {
            let mut endings = TABLES.iter().chain(&velems::ENDINGS);
            let prefix = endings.find_map(|ending| name.strip_suffix(ending)).unwrap_or(&name);
            let parent = path.parent().filter(|parent| !parent.as_os_str().is_empty());
            (parent.unwrap_or(Path::new(".")), Some(prefix))
        };
        let bundle = Bundle::Folder(folder.into());
        Ok(Self { members: Some(Members::find(&bundle, prefix)?), bundle })
    }

    /// The files whose content decides the network.
    pub fn files(&self) -> Vec<PathBuf> {
        let root = self.bundle.root();
        let Some(members) = &self.members else { return vec![root.into()] };
        members.tables.iter().chain(&members.velems).map(|name| root.join(name)).collect()
    }

    /// Parses the network. It gets owners if it has a voxel map and its image's `pores` are given.
    pub fn read(&self, voxel: Length, pores: Option<&Mask>) -> Result<Network> {
        self.parse(voxel, pores.map(|pores| (pores, pores.size())))
    }

    /// Parses the network of an image that was `padded` along z. It must have a voxel map.
    pub(super) fn read_padded(&self, voxel: Length, pores: &Mask, padded: Size) -> Result<Network> {
        let network = self.parse(voxel, Some((pores, padded)))?;
        network.owners.as_ref().ok_or_else(|| Error::input("the VElems file is missing"))?;
        Ok(network)
    }

    /// `image` is the pore space, and the size that was extracted, which any padding adds to.
    fn parse(&self, voxel: Length, image: Option<(&Mask, Size)>) -> Result<Network> {
        let members = self.members.clone().map_or_else(|| Members::find(&self.bundle, None), Ok)?;
        let mut network = Network::default();
        for (name, table) in members.tables.iter().zip([node1, node2, link1, link2]) {
            self.bundle.read(name, |path, file| {
                table(Records::new(path, file), voxel.metres(), &mut network)
            })?;
        }
        let Some((pores, size)) = image else { return Ok(network) };

        let edges = size.0.map(|edge| edge as f64);
        if (0..3).any(|axis| (network.extent[axis] / edges[axis] - 1.0).abs() > 1e-4) {
            let [x, y, z] = network.extent;
            let path = self.bundle.root().join(&members.tables[0]);
            return Err(Error::input(format!(
                "{}:1: the network spans {x:.2}×{y:.2}×{z:.2} voxels of {voxel}, but the image has \
                 {size}",
                path.display()
            ))
            .fix("check `voxel`, and that the network was extracted from this image along x"));
        }
        network.extent = edges;
        if let Some(name) = &members.velems {
            let count = network.pores.len();
            let read = |path: &_, file: &mut dyn std::io::Read| {
                velems::owners(path, file, size, pores, count)
            };
            network.owners = Some(self.bundle.read(name, read)?);
        } else if size == pores.size() {
            check_centres(&network, pores)?;
        }
        Ok(network)
    }
}

/// Without a voxel map, only this ties a network to its image, and to the right way round.
fn check_centres(network: &Network, pores: &Mask) -> Result<()> {
    let size = pores.size();
    let is_astray = |pore: &&Pore| {
        let voxel = [0, 1, 2].map(|axis| (pore.centre[axis] as usize).min(size.0[axis] - 1));
        !pores.get(size.index(voxel))
    };
    let (astray, count) = (network.pores.iter().filter(is_astray).count(), network.pores.len());
    if 2 * astray <= count {
        return Ok(());
    }
    let cause =
        format!("{astray} of the network's {count} pores lie outside the image's pore space");
    Err(Error::input(cause)
        .fix("check `labels.pore`, and that the network was extracted from this image along x"))
}

impl Members {
    /// The network called `prefix`, or else the only one in the bundle.
    fn find(bundle: &Bundle, prefix: Option<&str>) -> Result<Self> {
        let (names, root) = (bundle.names()?, bundle.root().display());
        let fix = "a Statoil network is NAME_node1.dat, NAME_node2.dat, NAME_link1.dat and \
                   NAME_link2.dat";
        let found: Vec<_> = names.iter().filter_map(|name| name.strip_suffix(TABLES[0])).collect();
        let prefix = match (prefix, &found[..]) {
            (Some(prefix), _) | (None, &[prefix]) => prefix,
            (None, []) => {
                return Err(Error::input(format!("{root} holds no NAME_node1.dat")).fix(fix));
            }
            (None, _) => {
                let cause = format!("{root} holds several networks: {}", found.join(", "));
                return Err(Error::input(cause).fix("name one of its files, unpacked"));
            }
        };
        let tables = TABLES.map(|ending| format!("{prefix}{ending}"));
        if let Some(missing) = tables.iter().find(|name| !names.contains(name)) {
            return Err(Error::input(format!("{root} holds no {missing}")).fix(fix));
        }
        Ok(Self { tables, velems: velems::find(bundle, &names, prefix)? })
    }
}

/// `pores Lx Ly Lz`, then `id x y z n`, n neighbours, two flags and n throats.
fn node1(mut records: Records, voxel: f64, network: &mut Network) -> Result<()> {
    let [count, extent @ ..] = records.next::<4>("the header")?;
    let count = records.count(count)?;
    for (edge, metres) in network.extent.iter_mut().zip(extent) {
        *edge = records.size("sample's edge", metres / voxel)?;
    }
    for index in 0..count {
        let [_, centre @ ..] = records.element::<4>("pore", index)?;
        // Only the centre is used, but a file that stops within it must not pass.
        if let Some(fields) = records.unterminated()
            && fields.get(4).is_none_or(|throats| (fields.len() as f64) < 7.0 + 2.0 * throats)
        {
            return Err(records.error(format!("pore {} is cut off", index + 1)));
        }
        let centre = centre.map(|metres| metres / voxel);
        for coordinate in centre {
            records.size_or_zero("centre", coordinate.abs())?;
        }
        network.pores.push(Pore { centre, radius: 0.0, volume: 0.0 });
    }
    records.finish("pore", count)
}

/// `id volume radius shape clay`.
fn node2(mut records: Records, voxel: f64, network: &mut Network) -> Result<()> {
    for (index, pore) in network.pores.iter_mut().enumerate() {
        let [_, volume, radius, shape, _] = records.element("pore", index)?;
        network.shape_factors.get_or_insert_default().pores.push(shape);
        pore.volume = records.size_or_zero("volume", volume / voxel.powi(3))?;
        pore.radius = records.size("radius", radius / voxel)?;
    }
    records.finish("pore", network.pores.len())
}

/// `throats`, then `id i j radius shape length`.
fn link1(mut records: Records, voxel: f64, network: &mut Network) -> Result<()> {
    let [count] = records.next("the header")?;
    let count = records.count(count)?;
    for index in 0..count {
        let [_, i, j, radius, shape, _] = records.element("throat", index)?;
        network.shape_factors.get_or_insert_default().throats.push(shape);
        network.throats.push(Throat {
            ends: ends(&records, [i, j], network.pores.len())?,
            radius: records.size("radius", radius / voxel)?,
            end_lengths: [0.0; 2],
            length: 0.0,
            volume: 0.0,
        });
    }
    records.finish("throat", count)
}

/// `id i j Li Lj Lt volume clay`.
fn link2(mut records: Records, voxel: f64, network: &mut Network) -> Result<()> {
    for (index, throat) in network.throats.iter_mut().enumerate() {
        let [_, i, j, li, lj, length, volume, _] = records.element("throat", index)?;
        if ends(&records, [i, j], network.pores.len())? != throat.ends {
            return Err(records.error(format!("the throat joins {i} and {j}, unlike in link1")));
        }
        let size = |metres: f64| records.size_or_zero("length", metres / voxel);
        (throat.end_lengths, throat.length) = ([size(li)?, size(lj)?], size(length)?);
        throat.volume = records.size_or_zero("volume", volume / voxel.powi(3))?;
        let in_pore = |side: usize| match throat.ends[side] {
            End::Pore(_) => throat.end_lengths[side],
            _ => 0.0,
        };
        records.size("link's length", in_pore(0) + throat.length + in_pore(1))?;
    }
    records.finish("throat", network.throats.len())
}

fn ends(records: &Records, [i, j]: [f64; 2], pores: usize) -> Result<[End; 2]> {
    let end = |id: f64| match id {
        -1.0 => Ok(End::Inlet),
        0.0 => Ok(End::Outlet),
        1.0.. if id.fract() == 0.0 && id <= pores as f64 => Ok(End::Pore(id as u32 - 1)),
        _ => Err(records.error(format!("there is no pore {id}: the network has {pores}"))),
    };
    if i == j {
        return Err(records.error(format!("the throat joins {i} to itself")));
    }
    Ok([end(i)?, end(j)?])
}
