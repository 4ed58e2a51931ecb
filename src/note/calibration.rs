//! Notes on fits, pools, means and intervals.

use super::declare::{notes, phrases};

notes! {
    pub enum CalibrationNote {
        LambdaUndefined { reason: NoPath } => "λ₀ is undefined: {reason}. A calibrated solve uses \
            λ = 1, and pooling leaves this out.";
        /// Stands for a fit's note together with those of its network and its DNS.
        MacroporesClosed => "λ₀ is undefined: the macropores do not percolate. A network or DNS \
            that does not percolate has k = 0. A calibrated solve uses λ = 1, and pooling leaves \
            this out.";
        ImplausibleReference { factor: f64 } => "The given DNS value and the network's k are over \
            {factor} times apart: check its unit and the voxel's.";

        PoolLeavesOut { undefined: usize, of: usize } =>
            "Pooling leaves out {undefined} of {of} values of λ₀ as undefined.";
        NoOtherLambda => "None of the others has a defined λ₀, so this prediction uses λ = 1.";
        OneCaseOnly => "There is no leave-one-out: it needs two or more cases.";
        OneSubvolumeOnly => "There is no leave-one-out: it predicts each subvolume from the \
            others, so the case needs two or more `subvolumes`, such as `slab: {{ slabs: 3 }}`.";
        BoxesOverlap { count: usize, independent: f64 } => "The boxes overlap, so their {count} \
            values of λ₀ are worth {independent:.1} independent ones. {}. Use smaller boxes, or \
            `grid` or `slabs`.",
            match *independent < 2.0 {
                true => "λ₀ has no interval, and none enters that of k",
                false => "The intervals of λ₀ count only those",
            };
        SameRockTwice => "Some cases hold the same rock of one image, so the intervals of λ₀ over \
            all cases are too narrow.";
        LambdaScatters { factor: f64 } => "λ₀ varies by more than a factor of {factor} between \
            volumes, so its mean says little about other rock. pnextract's networks scatter like \
            that; with `extractor: watershed`, λ₀ stays near 1.";

        TargetOfClosedRock { target_mD: f64 } =>
            "The target of {target_mD} mD is out of reach: the rock does not percolate.";
        TargetMissed { target_mD: f64, varied: Varied, multiplier: f64, k_mD: f64 } => "The target \
            of {target_mD} mD is out of reach: {varied} of {multiplier:.3} gives {k_mD:.4} mD, and \
            the fit goes no further.";
        WeakFit { varied: Varied } =>
            "k hardly depends on {varied} here, so the fitted value is poorly determined.";
        FitOfSplitCore => "The core was split, which usually overestimates k. The fitted value \
            absorbs that bias, and suits only the same `parts`.";

        SplitCore => "The core was split. Each cut forces a uniform pressure on its plane, so the \
            harmonic mean usually overestimates k, the more so the shorter the parts. The `uncut` \
            switch measures the bias.";
        NoInterval => "k has no interval: one λ₀ gives none, and no label has a `range`.";
        IntervalOfLabelsOnly =>
            "The interval of k covers the labels' ranges only: λ has none here.";
        FinerScanClosed =>
            "A volume of this finer scan does not percolate, so its label is closed to flow.";
        NotOneMaterial { boxes: UnlikeBoxes } => "These boxes {boxes}, so they are not separate \
            samples of one material, and their geometric mean can be far from the rock's k. Leave \
            out `subvolumes` to solve the whole image.";
    }
}

phrases! {
    /// Which side of a fit has no path from inlet to outlet. The fact `reason` has these words.
    pub enum NoPath {
        Both => "the macropores do not percolate";
        Network => "the network does not percolate, though the DNS does";
        Dns => "the DNS does not percolate, though the network does";
    }
}

phrases! {
    #[derive(Copy)]
    pub enum Varied {
        Lambda => "λ";
        Labels => "a factor on the labels";
    }
}

phrases! {
    pub enum UnlikeBoxes {
        Overlap => "overlap";
        Slabs => "are slabs of one block, in series or side by side";
        Differ => "differ in k by orders of magnitude";
    }
}
