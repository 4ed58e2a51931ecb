//! Reads the notes of a cached result.

use super::{
    CalibrationNote, DnsScope, ImageNote, MissedEffect, NoPath, Note, RunNote, SolveNote, Varied,
};
use serde::Deserialize;
use serde_json::Value;

/// A record has each note's sentence and, unless release 0.1.0 wrote it, the note's data.
pub fn read_stored(sentences: &[String], data: &[Value]) -> Vec<Note> {
    let read = |(i, sentence): (usize, &String)| {
        let note = match data.get(i) {
            Some(data) => Note::deserialize(data).ok(),
            None => classify(sentence),
        };
        note.unwrap_or_else(|| RunNote::Other { sentence: sentence.clone() }.into())
    };
    sentences.iter().enumerate().map(read).collect()
}

/// The note that a sentence of release 0.1.0 stands for. These words are in users' caches, so they
/// are frozen: they do not follow today's wording, and a new note needs no line here.
fn classify(sentence: &str) -> Option<Note> {
    use CalibrationNote::*;
    use SolveNote::*;
    let fixed: Vec<(&str, Note)> = vec![
        ("under 1 % of the voxels are pore, so the image was padded", PaddedImage.into()),
        ("The macropore network does not percolate", NetworkClosed.into()),
        ("The rock does not percolate", RockClosed.into()),
        ("Pinholes between far wider pores", Pinholes.into()),
        ("A label that carries flow has a k above 1 %", PermeableLabel.into()),
        ("Inflow and outflow differ by over 1 %", Unbalanced.into()),
        ("`amg=plain` is a baseline", BaselineSolver.into()),
        ("This DNS value was given in the case", DnsGiven.into()),
        ("The open space of the macro DNS", DnsClosed { dns: DnsScope::Macro }.into()),
        ("The open space of the full DNS", DnsClosed { dns: DnsScope::Full }.into()),
        ("The throats that control the flow are only a few voxels wide", CoarseGrid.into()),
        ("The Brinkman viscosity adds over 5 %", BrinkmanDrag.into()),
        ("λ₀ is undefined: the macropores", LambdaUndefined { reason: NoPath::Both }.into()),
        ("λ₀ is undefined: the network", LambdaUndefined { reason: NoPath::Network }.into()),
        ("λ₀ is undefined: the DNS", LambdaUndefined { reason: NoPath::Dns }.into()),
        ("None of the others has a defined λ₀", NoOtherLambda.into()),
        ("k hardly depends on λ", WeakFit { varied: Varied::Lambda }.into()),
        ("k hardly depends on a factor", WeakFit { varied: Varied::Labels }.into()),
        ("The core was split, which usually", FitOfSplitCore.into()),
        ("The core was split. Each cut", SplitCore.into()),
        ("k has no interval: one λ₀ gives none", NoInterval.into()),
        ("The interval of k covers the labels' ranges only", IntervalOfLabelsOnly.into()),
        ("A volume of this finer scan does not percolate", FinerScanClosed.into()),
        ("Part of the image cannot be read", ImageNote::ImageUnreadable.into()),
        ("The rock's section varies along the flow", ImageNote::UnevenSection.into()),
    ];
    if let Some((_, note)) = fixed.into_iter().find(|(start, _)| sentence.starts_with(start)) {
        return Some(note);
    }

    let has = |words| sentence.contains(words);
    let number_after = |words| sentence.split_once(words)?.1.split(' ').next()?.parse::<f64>().ok();
    if let Some(percent) = number_after("pnextract found no pore in ") {
        let effect = if has("they join the inlet to the outlet") {
            MissedEffect::JoinInletToOutlet
        } else if has("they reach across the flow") {
            MissedEffect::ReachAcross
        } else {
            MissedEffect::Many
        };
        return Some(MissedPores { percent: percent.into(), effect }.into());
    }
    if let Some(undefined) = number_after("Pooling leaves out ") {
        let of = number_after(" of ")?;
        return Some(PoolLeavesOut { undefined: undefined as usize, of: of as usize }.into());
    }
    let target_mD = number_after("The target of ")?;
    if has("the rock does not percolate") {
        return Some(TargetOfClosedRock { target_mD }.into());
    }
    let (varied, multiplier) = match number_after("λ of ") {
        Some(lambda) => (Varied::Lambda, lambda),
        None => (Varied::Labels, number_after("a factor on the labels of ")?),
    };
    Some(TargetMissed { target_mD, varied, multiplier, k_mD: number_after(" gives ")? }.into())
}
