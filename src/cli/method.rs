//! The way to a permeability that fits an image in a machine's memory.

use crate::artifact::network::memory_by_watershed;
use crate::flow::{Census, dns};
use crate::image::Size;
use bytesize::ByteSize;

/// In shorter parts, the cuts would matter more than the rock.
const SHORTEST_PART: usize = 100;

/// The voxels of an image that are open to flow.
#[derive(Clone, Copy)]
pub struct OpenVoxels {
    pub pores: u64,
    pub darcy: u64,
}

pub struct Advice {
    /// The arguments of `micrite run`.
    pub workflow: String,
    /// Why, in a sentence or two.
    pub reason: String,
}

/// The most exact method that fits `memory`. `size` has the flow along x.
///
/// Speckle is only counted when the image is cut, so a run may find that it needs more.
pub fn fitting(size: Size, open: OpenVoxels, memory: u64) -> Advice {
    let params = dns::Params { darcy: true, model: dns::Model::StokesDarcy, ..Default::default() };
    let census = Census { pore_voxels: open.pores, darcy_voxels: open.darcy, ..Census::default() };
    let direct = dns::memory(size, census, &params);
    let network = |parts: usize| {
        let part = Size([size.0[0].div_ceil(parts), size.0[1], size.0[2]]);
        memory_by_watershed(part, census.share(parts))
    };
    let needs =
        format!("`direct` needs about {} of this machine's {}", ByteSize(direct), ByteSize(memory));
    let parts = (1..=(size.0[0] / SHORTEST_PART).max(1)).find(|&parts| network(parts) <= memory);
    let (workflow, reason) = match parts {
        _ if direct <= memory => ("direct".into(), format!("{needs}.")),
        Some(1) => (
            "permeability".into(),
            format!(
                "{needs}. The watershed's network needs {}, and gives nearly the same k.",
                ByteSize(network(1))
            ),
        ),
        Some(parts) => (
            format!("core --set lambda=1 --set parts={parts}"),
            format!(
                "{needs}, and the watershed's network {}. In {parts} parts along the flow that needs {}, but each cut usually raises k. On a cluster, `permeability --set solver=distributed` needs no cut.",
                ByteSize(network(1)),
                ByteSize(network(parts))
            ),
        ),
        None => (
            "permeability --set solver=distributed --set ranks=16".into(),
            format!(
                "{needs}, and the watershed's network {}. Give the case `subvolumes`, or share the network among the machines of a cluster.",
                ByteSize(network(1))
            ),
        ),
    };
    Advice { workflow, reason }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn less_memory_leads_to_leaner_methods() {
        let size = Size([2000; 3]);
        let open = OpenVoxels { pores: size.voxels() as u64 / 5, darcy: 0 };
        let workflow = |gigabytes: u64| fitting(size, open, gigabytes << 30).workflow;
        assert_eq!([1000, 100].map(workflow), ["direct", "permeability"]);
        assert!(workflow(24).starts_with("core --set lambda=1 --set parts="));
        assert!(workflow(1).contains("solver=distributed"));
    }
}
