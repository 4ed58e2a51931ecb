//! The part of `export` that writes a network with its conductances, as OpenPNM's CSV reader takes it.

use crate::Result;
use crate::artifact::crop;
use crate::artifact::viewed::{Inputs, Viewed};
use crate::engine::{Action, File, Job, Known, Memory, Output, exactly};
use crate::error::IoContext;
use crate::flow::hybrid;
use crate::plan::{Builder, Draft};
use serde::{Deserialize, Serialize};
use std::io::{self, Write};

const NETWORK_CSV: &str = "network.csv";
const PORE_COLUMNS: &str = "pore.coords[0],pore.coords[1],pore.coords[2],pore.diameter,pore.volume,\
                            pore.inlet,pore.outlet,pore.spanning";
const THROAT_COLUMNS: &str =
    "throat.conns[0],throat.conns[1],throat.diameter,throat.hydraulic_conductance";

pub fn plan(
    inputs: &Inputs,
    shape_factors: File,
    draft: &Draft,
    builder: &mut Builder,
) -> Result<()> {
    let mut draft = Draft { step: format!("{}-csv", draft.step).into(), ..draft.clone() };
    draft.item.reported.exports = vec![NETWORK_CSV.into()];
    let mut volume = Viewed::of(inputs, &draft)?;
    (volume.image, volume.hybrid) = (File::default(), File::default());
    builder.add(draft, NetworkCsv { volume, shape_factors })
}

#[derive(Serialize, Deserialize)]
pub struct NetworkCsv {
    #[serde(flatten)]
    volume: Viewed,
    shape_factors: File,
}

impl Action for NetworkCsv {
    const NAME: &str = "export-network";
    const VERSION: u32 = 1;
    const LEANER: &str = crop::LEANER;
    type Facts = ();

    fn memory(&self, known: &Known) -> Memory {
        exactly(self.volume.memory(known, 0) + (4 << 20))
    }

    fn run(self, job: &Job) -> Result<Output<()>> {
        let Self { volume, shape_factors } = self;
        let Some((network, pressures)) = volume.network(None)? else { return Ok(Output::new(())) };
        let network = network.with_shape_factors(shape_factors.optional())?;
        let conductances = hybrid::throat_conductances(&network, volume.voxel, &volume.params());
        let lines = volume.lines(&network, &pressures, Vec::new());
        let spans = |point: i64| !lines.pressures[point as usize].is_nan();
        let mut spanning = vec![false; lines.points.len()];
        for (&[a, b], &g) in lines.ends.iter().zip(&conductances) {
            if spans(a) && spans(b) && g > 0.0 {
                (spanning[a as usize], spanning[b as usize]) = (true, true);
            }
        }
        let flag = |on: bool| if on { "True" } else { "False" };
        let pore = |i: usize| {
            let ([x, y, z], diameter) = (lines.points.get(i)?, 2.0 * lines.pore_radii[i]);
            let voxels = network.pores.get(i).map_or(0.0, |pore| pore.volume);
            let size = voxels * volume.voxel.metres().powi(3);
            let labels = [lines.boundaries[i] == 1, lines.boundaries[i] == 2, spanning[i]];
            Some(format!("{x:e},{y:e},{z:e},{diameter:e},{size:e},{}", labels.map(flag).join(",")))
        };
        let throat = |i: usize| {
            let (&[a, b], diameter) = (lines.ends.get(i)?, 2.0 * lines.throat_radii[i]);
            Some(format!("{},{},{diameter:e},{:e}", a.min(b), a.max(b), conductances[i]))
        };
        // Pores and throats stand side by side, and the shorter list ends in empty cells.
        let path = job.out.join(NETWORK_CSV);
        let write = || {
            let mut file = io::BufWriter::new(std::fs::File::create(&path)?);
            writeln!(file, "{PORE_COLUMNS},{THROAT_COLUMNS}")?;
            for i in 0..lines.points.len().max(lines.ends.len()) {
                let (pore, throat) = (pore(i).unwrap_or(",".repeat(7)), throat(i));
                writeln!(file, "{pore},{}", throat.as_deref().unwrap_or(",,,"))?;
            }
            file.flush()
        };
        write().at(&path)?;
        Ok(Output::new(()))
    }
}
