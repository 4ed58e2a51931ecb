//! Saves a network in micrite's own binary form, and loads it again.

use super::{End, NO_OWNER, Network, Pore, ShapeFactors, Throat};
use crate::error::IoContext;
use crate::{Error, Result};
use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

/// Cache keys hash these files, so the bytes of a network must never change.
const MAGIC: &[u8] = b"micrite network1";
/// The same table, followed by a measured conductance for each throat.
const MAGIC_MEASURED: &[u8] = b"micrite network2";

/// What the table holds for a throat's end that is no pore.
const STORED_INLET: f64 = -2.0;
const STORED_OUTLET: f64 = -1.0;

const _: () = assert!(cfg!(target_endian = "little"), "numbers are stored as they lie in memory");

impl Network {
    /// Writes `network.bin` into `folder`, and `owners.bin` if there are owners.
    ///
    /// The first is a table of `f64`, which holds every count and index exactly.
    pub(crate) fn save(&self, folder: impl AsRef<Path>) -> Result<()> {
        let mut numbers = vec![self.pores.len() as f64, self.throats.len() as f64];
        numbers.extend(self.extent);
        for &Pore { centre: [x, y, z], radius, volume } in &self.pores {
            numbers.extend([x, y, z, radius, volume]);
        }
        for &Throat { ends, end_lengths: [li, lj], length, radius, volume } in &self.throats {
            let [i, j] = ends.map(|end| match end {
                End::Inlet => STORED_INLET,
                End::Outlet => STORED_OUTLET,
                End::Pore(pore) => f64::from(pore),
            });
            numbers.extend([i, j, li, lj, length, radius, volume]);
        }
        numbers.extend(self.conductances.iter().flatten());
        let magic = if self.conductances.is_some() { MAGIC_MEASURED } else { MAGIC };
        let [table, map] = ["network.bin", "owners.bin"].map(|name| folder.as_ref().join(name));
        fs::write(&table, [magic, bytemuck::cast_slice(&numbers)].concat()).at(&table)?;
        self.owners.iter().try_for_each(|it| fs::write(&map, bytemuck::cast_slice(it)).at(&map))
    }

    /// Reads what [`save`](Self::save) wrote, with or without the owners.
    pub(crate) fn load(network: impl AsRef<Path>, owners: Option<&Path>) -> Result<Self> {
        let path = network.as_ref();
        let mut network = decode(&fs::read(path).at(path)?).ok_or_else(|| damaged(path))?;
        if let Some(path) = owners {
            let mut file = File::open(path).at(path)?;
            let bytes = file.metadata().at(path)?.len() as usize;
            let mut owners = vec![0_u32; bytes / 4];
            file.read_exact(bytemuck::cast_slice_mut(&mut owners)).at(path)?;
            if !bytes.is_multiple_of(4) || !network.knows(&owners) {
                return Err(damaged(path));
            }
            network.owners = Some(owners);
        }
        Ok(network)
    }

    /// Writes the shape factors of the pores and then of the throats, as bare `f64`.
    pub(crate) fn save_shape_factors(&self, path: &Path) -> Result<()> {
        let all = self.shape_factors.iter().flat_map(|it| it.pores.iter().chain(&it.throats));
        fs::write(path, bytemuck::cast_slice(&all.copied().collect::<Vec<f64>>())).at(path)
    }

    /// Adds the shape factors that were saved at `path`, if one is given.
    pub(crate) fn with_shape_factors(self, path: Option<&Path>) -> Result<Self> {
        let Some(path) = path else { return Ok(self) };
        let bytes = fs::read(path).at(path)?;
        if bytes.len() != size_of::<f64>() * (self.pores.len() + self.throats.len()) {
            return Err(damaged(path));
        }
        let mut pores: Vec<f64> = bytemuck::pod_collect_to_vec(&bytes);
        let throats = pores.split_off(self.pores.len());
        Ok(Self { shape_factors: Some(ShapeFactors { pores, throats }), ..self })
    }

    /// Whether each of `owners` is one of the pores or [`NO_OWNER`].
    pub(crate) fn knows(&self, owners: &[u32]) -> bool {
        let pores = self.pores.len() as u32;
        // Unlike `all`, a fold without an early exit is vectorised.
        owners.iter().fold(true, |all, &owner| all & (owner < pores || owner == NO_OWNER))
    }
}

fn damaged(path: &Path) -> Error {
    Error::failed(format!("{} is damaged", path.display())).fix("delete it and run again")
}

fn decode(bytes: &[u8]) -> Option<Network> {
    let measured = bytes.strip_prefix(MAGIC_MEASURED);
    let (words, []) = measured.or(bytes.strip_prefix(MAGIC))?.as_chunks() else { return None };
    let numbers: Vec<f64> = words.iter().map(|&word| f64::from_le_bytes(word)).collect();
    let (&[pores, throats, extent @ ..], rest) = numbers.split_first_chunk::<5>()?;
    let (pore_rows, rest) = rest.split_at_checked((pores as usize).checked_mul(5)?)?;
    let (throat_rows, conductances) = rest.split_at_checked((throats as usize).checked_mul(7)?)?;
    if conductances.len() != measured.map_or(0, |_| throats as usize) {
        return None;
    }
    let end = |index: f64| match index {
        STORED_INLET => Some(End::Inlet),
        STORED_OUTLET => Some(End::Outlet),
        _ => (0.0..pores.floor()).contains(&index).then_some(End::Pore(index as u32)),
    };
    let pore = |&[x, y, z, radius, volume]: &[f64; 5]| Pore { centre: [x, y, z], radius, volume };
    let throat = |&[i, j, li, lj, length, radius, volume]: &[f64; 7]| {
        Some(Throat { ends: [end(i)?, end(j)?], end_lengths: [li, lj], length, radius, volume })
    };
    Some(Network {
        extent,
        pores: pore_rows.as_chunks().0.iter().map(pore).collect(),
        throats: throat_rows.as_chunks().0.iter().map(throat).collect::<Option<_>>()?,
        owners: None,
        shape_factors: None,
        conductances: measured.map(|_| conductances.to_vec()),
    })
}
