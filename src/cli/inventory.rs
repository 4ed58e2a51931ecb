//! What an image holds, as far as can be told without a case: for `inspect` and `init`.

use crate::image::{
    self, Classes, Excerpt, Findings, Histogram, Segmentation, Size, Source, Threshold, Values,
};
use crate::{Error, Result};
use std::collections::BTreeMap;

/// With more values than this, they are not one for each phase.
const MOST_LABELS: usize = 64;
/// The box in which neighbouring voxels are compared.
const EXCERPT: Size = Size([128, 128, 64]);
/// With over this share of lone voxels, a threshold has cut through noise.
const SPECKLE: f64 = 2e-3;
/// Within numbered grains over this share of neighbours are equal, and in a scan far fewer.
const EVEN: f64 = 0.4;

/// The numbers of the two sides of a threshold, in what a survey finds of grey levels.
const DARK: i32 = i32::MAX - 1;
const BRIGHT: i32 = i32::MAX;

pub struct Inventory {
    pub histogram: Histogram,
    pub meaning: Meaning,
    pub findings: Findings,
}

/// What the values stand for.
pub enum Meaning {
    /// With the voxels of each.
    Labels(BTreeMap<i32, u64>),
    /// Each grain has a number, and this value lies between them.
    Grains {
        between: i32,
    },
    Grey(Grey),
}

pub struct Grey {
    pub threshold: Threshold,
    /// The value that fills the image around a round plug. The threshold leaves it out.
    pub outside: Option<i32>,
    /// Reasons to distrust the threshold, each a sentence.
    pub warnings: Vec<String>,
}

impl Inventory {
    pub fn of(source: &Source) -> Result<Self> {
        let histogram = source.histogram()?;
        let (meaning, mut findings) = match histogram.labels() {
            Some(labels) if labels.len() <= MOST_LABELS => {
                (Meaning::Labels(labels), image::survey(source, None)?)
            }
            _ => many_values(source, &histogram)?,
        };
        // Before the labels are known, the lowest is taken for pore, and a cylinder of that is a pipe.
        let lowest = histogram.counts.first().map(|level| level.value);
        let is_pore =
            |label: i32| source.is_boolean() || label == DARK || lowest == Some(label.into());
        findings.plug.take_if(|plug| plug.filling.is_some_and(is_pore));
        // A circle in a picture is a post, and has no length to flow along.
        findings.plug.take_if(|plug| source.size().0[plug.cylinder.axis as usize] == 1);
        Ok(Self { histogram, meaning, findings })
    }

    /// The voxels whose values are chosen.
    pub fn voxels(&self, is_chosen: impl Fn(f64) -> bool) -> u64 {
        let chosen = self.histogram.counts.iter().filter(|level| is_chosen(level.value));
        chosen.map(|level| level.voxels).sum()
    }
}

/// Tells numbered grains from grey levels, and a plug in a background from a plain scan.
fn many_values(source: &Source, histogram: &Histogram) -> Result<(Meaning, Findings)> {
    let excerpt = Excerpt::middle(source, EXCERPT)?;
    let survey = |labels: &[(i32, Values)]| {
        let (numbers, values): (Vec<_>, _) = labels.iter().map(|&(n, it)| (n, vec![it])).unzip();
        image::survey(source, Some(&Segmentation { classes: Classes(values), numbers }))
    };
    let bright = |it: Threshold| Values::Range { min: Some(it.value.next_up()), max: None };
    let background = background(histogram);
    if let Some(background) = background {
        if histogram.is_whole && excerpt.evenness(background.into()) > EVEN {
            let findings =
                survey(&[(background, Values::One(background)), (BRIGHT, Values::Rest)])?;
            return Ok((Meaning::Grains { between: background }, findings));
        }
        let rock = Histogram { counts: histogram.counts[1..].into(), ..histogram.clone() };
        if let Some(threshold) = Threshold::otsu(&rock) {
            let labels = [
                (background, Values::One(background)),
                (DARK, Values::Rest),
                (BRIGHT, bright(threshold)),
            ];
            let findings = survey(&labels)?;
            if findings.plug.as_ref().is_some_and(|plug| plug.own.contains(&background)) {
                let warnings = warnings(&rock, &excerpt, threshold, None);
                return Ok((
                    Meaning::Grey(Grey { threshold, outside: Some(background), warnings }),
                    findings,
                ));
            }
        }
    }
    let threshold = Threshold::otsu(histogram).ok_or_else(|| {
        Error::input("the image has neither labels nor two grey levels")
            .about(source.path().display())
            .fix("check that this is the right file, and the `--type` of a raw one")
    })?;
    let findings = survey(&[(DARK, Values::Rest), (BRIGHT, bright(threshold))])?;
    let warnings = warnings(histogram, &excerpt, threshold, background);
    Ok((Meaning::Grey(Grey { threshold, outside: None, warnings }), findings))
}

/// The lowest value, if it is whole and far more common than the next, as a background is.
fn background(histogram: &Histogram) -> Option<i32> {
    let &[lowest, next, ..] = &histogram.counts[..] else { return None };
    let stands_out = lowest.voxels > 5 * next.voxels && 100 * lowest.voxels > histogram.voxels();
    let whole = lowest.value as i32;
    (stands_out && f64::from(whole) == lowest.value).then_some(whole)
}

fn warnings(
    histogram: &Histogram,
    excerpt: &Excerpt,
    threshold: Threshold,
    background: Option<i32>,
) -> Vec<String> {
    let mut warnings = Vec::new();
    if !threshold.has_two_modes {
        warnings.push(
            "The histogram has no two modes, so no threshold parts pore from grain, and k depends \
             on your choice."
                .into(),
        );
    }
    let speckle = excerpt.speckle(threshold.value);
    if speckle > SPECKLE {
        warnings.push(format!(
            "The threshold leaves speckle: {:.1} % of the voxels differ from all their neighbours. \
             Filter the scan first; micrite does not.",
            100.0 * speckle
        ));
    }
    warnings.extend(background.map(|background| {
        format!(
            "Many voxels hold {background}. If that is a mask and no pore, it skews the threshold."
        )
    }));
    if histogram.undefined > 0 {
        warnings.push(format!("{} voxels hold NaN, which no label takes.", histogram.undefined));
    }
    warnings
}
