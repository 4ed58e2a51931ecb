//! One hybrid solve with its files, as a task for one process or for many ranks.

use super::fields::{self, PRESSURE};
use super::preview::Preview;
use crate::Result;
use crate::flow::hybrid::{Numbers, Params, RockFiles, Scheme, Share, doubts};
use crate::note::SolveNote;
use crate::ranks::{Task, Team};
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

#[derive(Serialize, Deserialize)]
pub struct HybridTask {
    pub files: RockFiles,
    pub params: Params,
    pub scheme: Scheme,
    /// The folder for the preview, if one is wanted.
    pub out: Option<PathBuf>,
    /// Whether the pressure field goes there too.
    pub pressure: bool,
}

impl Task for HybridTask {
    const NAME: &str = "hybrid-solve";
    /// With its notes.
    type Output = (Numbers, Vec<SolveNote>);

    fn run(self, team: &Team) -> Result<Option<Self::Output>> {
        let Some(share) = Share::load(&self.files, self.scheme, team)? else { return Ok(None) };
        let solution = share.solve(&self.params)?;
        if let Some(out) = &self.out {
            let fill = |z, plane: &mut [f32]| {
                solution.pressure_plane(&share.rock, &share.network, z, plane)
            };
            let preview = Preview::of_hybrid(&share, solution.pore_pressures(), fill);
            if team.rank() == 0 {
                preview.save(out)?;
            }
            if self.pressure {
                // Not every shared file system keeps writes from several machines at once apart.
                let write = || fields::write(&out.join(PRESSURE), share.size, share.planes(), fill);
                share.team().in_turn(write)?;
            }
        }
        Ok((team.rank() == 0).then(|| {
            let notes = doubts(&share.network, &solution, share.rock.voxel, &share.rock.phases);
            (Numbers(solution), notes)
        }))
    }
}
