//! Notes on networks, their solves and the DNS.

use super::Span;
use super::declare::{notes, phrases};

notes! {
    pub enum SolveNote {
        PaddedImage => "Under 1 % of the voxels are pore, so the image was padded for pnextract. \
            Padding can move k by a few per cent.";
        MissedPores { percent: Span, effect: MissedEffect } => "pnextract found no pore in \
            {percent:.1} % of the pore voxels, which are too narrow for it and count as solid; \
            {effect}: `extractor: watershed` sees them.";
        OwnNetworkSolved => "The case's own `network` was solved, so `extractor` has no effect.";
        OwnNetworkUnfit =>
            "The case's network is of the whole image along x, so this one was extracted.";
        ConductanceMeasured =>
            "`conductance` has no effect on a watershed network, whose conductances are measured.";
        LambdaOfOtherConductance => "The case's `lambda` is used with another `conductance` than \
            the case's. If it was calibrated in that one, it does not hold here.";
        LambdaOfOtherWalls => "The case's `lambda` is used with other `walls` than the case's. If \
            it was calibrated with those, calibrate again.";

        NetworkClosed => "The macropore network does not percolate, so its k is 0.";
        RockClosed => "The rock does not percolate, so k is 0.";
        Pinholes => "Pinholes between far wider pores control the flow. The watershed can misjudge \
            those, by a factor of four at worst: check k with `calibrate` or `direct`.";
        PermeableLabel => "A label that carries flow has a k above 1 % of a voxel's face, and so \
            competes with the pores. The network then overestimates k, often by over 10 %: check \
            it with `direct`.";
        Unbalanced => "Inflow and outflow differ by over 1 %. k does not rest on them, but flow \
            rates do: tighten `tolerance` before using those.";
        BaselineSolver => "`amg=plain` is a baseline for speed. Its error in k is not bounded: do \
            not publish it.";

        DnsGiven => "This DNS value was given in the case, not computed.";
        DnsClosed { dns: DnsScope } =>
            "The open space of the {dns} DNS does not percolate, so its k is 0.";
        DnsUnbalanced { percent: Span } => "Inflow and outflow of the DNS differ by {percent:.0} %. \
            k does not rest on them, but the velocities do: tighten `dns_tolerance`, or use \
            `dns_model: stokes-darcy`, before using those.";
        CubesByDefault => "The grains were taken to be built of cubes, which is the default. Real \
            grains probably give a k that is 10 to 40 % higher: set `walls: smooth` for that, or \
            `walls: cubes` to keep this value.";
        NarrowThroats => "The throats that control the flow are under 3 voxels wide, so the voxels \
            do not tell their shape, and k can be far off either way. Only a finer scan mends that.";
        DragAtSides => "The four no-slip sides of the volume hold back much of the flow, so k is \
            lower than the rock's. Set `sides: mirror` for a unit cell or a thin box, or \
            `sides: wall` if the sides are real.";
        /// Only stored results have it. Its advice to refine was wrong, so the review drops it.
        CoarseGrid => "The throats that control the flow are only a few voxels wide.";
        BrinkmanDrag => "The Brinkman viscosity adds over 5 % to the drag of a Darcy label, so \
            this DNS is too low. `dns_model: stokes-darcy` has no such error.";
        BrinkmanSteps => "In Brinkman flow, `walls: smooth` cannot smooth a pore's wall where that \
            is a Darcy label. Such walls matter here, so this DNS comes near that of \
            `walls: cubes`, which is as a rule too low. `dns_model: stokes-darcy` smooths them too.";
    }
}

impl SolveNote {
    /// Whether it says that a solve found no way from inlet to outlet.
    pub fn says_closed(&self) -> bool {
        matches!(self, Self::NetworkClosed | Self::RockClosed | Self::DnsClosed { .. })
    }

    /// Whether it blames narrow pores, which a scrambled or flat image only seems to have.
    pub fn blames_narrow_pores(&self) -> bool {
        matches!(self, Self::MissedPores { .. } | Self::NarrowThroats)
    }
}

phrases! {
    /// What the pore voxels that pnextract left out do to k.
    pub enum MissedEffect {
        JoinInletToOutlet => "they join the inlet to the outlet, so k is too low";
        ReachAcross => "they reach across the flow, so k is too low";
        Many => "k may be too low";
    }
}

phrases! {
    pub enum DnsScope {
        Macro => "macro";
        Full => "full";
    }
}
