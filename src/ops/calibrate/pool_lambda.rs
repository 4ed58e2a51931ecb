//! `pool-lambda`: the geometric mean of several λ₀, with intervals.

use super::{fit_lambda, overlap};
use crate::engine::{Action, Input, Job, Output};
use crate::image::Region;
use crate::note::CalibrationNote;
use crate::plan::{
    Builder, Dim, Draft, Item, Items, Kind, Listing, Made, OfferedLambda, Op, Plan, facts, params,
};
use crate::{Error, Result, calibration};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, HashSet};
use std::rc::Rc;

/// Leave-one-out links each of n pools to the other n − 1 fits, so its cost grows with n².
const MAX_LEFT_OUT: usize = 2000;

pub static OP: Op = Op {
    gives: &[Kind::Lambda],
    over: Some(&[Dim::Subvolume, Dim::Part, Dim::Axis]),
    ..Op::new::<Params, Pool>(
        "Pools λ₀ in log space, with 95 % confidence and prediction intervals",
    )
};

params! {
    struct Params {
        fits: Items = gathered(Kind::Fit),
        /// Pools once for each subvolume or case, without its own fits
        leave_out: Option<LeaveOut> = word(),
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum LeaveOut {
    Subvolume,
    Case,
}

const TABLE: Listing = Listing { fixed: true, ..Listing::headline("calibration") };

facts! {
    pub struct Facts {
        lambda0: Option<f64> => TABLE,
        count: usize => TABLE,
        undefined: usize => TABLE,
        confidence_low: Option<f64> => TABLE,
        confidence_high: Option<f64> => TABLE,
        prediction_low: Option<f64> => TABLE,
        prediction_high: Option<f64> => TABLE,
        /// What to solve at, and the ends of its range.
        lambda: Option<f64>,
        lambda_low: Option<f64>,
        lambda_high: Option<f64>,
        /// How many independent values they are worth, if their boxes overlap.
        #[serde(skip_serializing_if = "Option::is_none")]
        independent: Option<f64>,
    }
}

impl Plan for Params {
    fn plan(self, mut draft: Draft, builder: &mut Builder) -> Result<()> {
        let fits = self.fits;
        draft.item.made = made_alike(&fits)?;
        let ends = Some([Facts::lambda_low, Facts::lambda_high]);
        draft.item.lambda.offered = Some(OfferedLambda { value: Facts::lambda, ends, own: false });
        let dim = match self.leave_out {
            None => return Pool::of(fits.iter(), None)?.add(draft, builder),
            Some(LeaveOut::Subvolume) => Dim::Subvolume,
            Some(LeaveOut::Case) => Dim::Case,
        };
        if draft.item.coords.contains_key(&dim) {
            let cause =
                format!("`leave_out: {0}` needs `{0}` among the dimensions in `over`", dim.name());
            return Err(Error::input(cause).fix("add it there"));
        }
        if fits.len() > MAX_LEFT_OUT {
            let cause = format!("leave-one-out takes at most {MAX_LEFT_OUT} fits in a pool");
            return Err(
                Error::input(cause).fix("use fewer subvolumes, or the `calibrate` workflow")
            );
        }
        let mut done = HashSet::new();
        for value in fits.iter().filter_map(|fit| fit.coords.get(&dim)) {
            if !done.insert(value) {
                continue;
            }
            let others = fits.iter().filter(|fit| fit.coords.get(&dim) != Some(value));
            let pool = Pool::of(others, Some(1.0))?;
            if !pool.fits.is_empty() {
                pool.add(draft.branch(dim.clone(), value), builder)?;
            } else {
                let note = match dim {
                    Dim::Case => CalibrationNote::OneCaseOnly,
                    _ => CalibrationNote::OneSubvolumeOnly,
                };
                builder.note(fits[0].id()?, note);
            }
        }
        Ok(())
    }
}

/// What the λ₀ of `fits` belong to. They cannot be pooled unless they agree in it.
fn made_alike(fits: &[Rc<Item>]) -> Result<Made> {
    let all = || fits.iter().map(|fit| fit.made);
    let pool = Made {
        extractor: all().find_map(|made| made.extractor),
        form: all().find_map(|made| made.form),
        walls: all().find_map(|made| made.walls),
        ..Made::default()
    };
    if all().any(|made| made.extractor.is_some() && made.extractor != pool.extractor) {
        return Err(Error::input("λ₀ of different extractors' networks cannot be pooled")
            .fix("give all cases one with `--set extractor=watershed`, or run them apart"));
    }
    if all().any(|made| made.form.is_some() && made.form != pool.form) {
        return Err(Error::input("λ₀ of different forms of the conductances cannot be pooled")
            .fix("give all cases one form with `--set conductance=xpm`, or run them apart"));
    }
    if all().any(|made| made.has_other_walls(&pool)) {
        return Err(Error::input("λ₀ that were fitted with different `walls` cannot be pooled")
            .fix("give all cases the same with `--set walls=smooth`, or run them apart"));
    }
    Ok(pool)
}

#[derive(Serialize, Deserialize)]
pub struct Pool {
    pub fits: Vec<Input<Option<f64>>>,
    /// The λ to solve at if no fit is defined. Without it, such a solve is an error.
    #[serde(skip_serializing_if = "Option::is_none")]
    fallback: Option<f64>,
    /// For each case whose boxes overlap, the index in `fits` and the box of each of its fits.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    overlapping: Vec<Vec<(usize, Region)>>,
}

impl Pool {
    fn of<'a>(fits: impl Iterator<Item = &'a Rc<Item>>, fallback: Option<f64>) -> Result<Self> {
        let (mut links, mut cases) = (Vec::new(), BTreeMap::<_, Vec<_>>::new());
        for (i, fit) in fits.enumerate() {
            links.push(fit.fact(fit_lambda::Facts::lambda0)?);
            cases
                .entry(fit.coords.get(&Dim::Case))
                .or_default()
                .extend(fit.site.place.map(|it| (i, it)));
        }
        let crowded = cases.into_values().filter_map(|fits| {
            let places: Vec<_> = fits.iter().map(|&(_, place)| place).collect();
            let boxes = fits.into_iter().map(|(i, place)| (i, place.region));
            overlap::is_crowded(&places).then(|| boxes.collect())
        });
        let mut overlapping: Vec<Vec<_>> = crowded.collect();
        overlapping.sort_by_key(|boxes| boxes.first().map(|&(index, _)| index));
        Ok(Self { fits: links, fallback, overlapping })
    }

    fn add(self, mut draft: Draft, builder: &mut Builder) -> Result<()> {
        draft.item.lambda.is_stand_in = Some(Input::lacks(builder.next(), Facts::lambda0));
        builder.add(draft, self)
    }

    pub fn leaves_one_out(&self) -> bool {
        self.fallback.is_some()
    }

    /// How many independent values its `count` defined fits are worth.
    fn independent(&self, count: usize) -> f64 {
        let between = |boxes: &Vec<(usize, Region)>| {
            let defined = boxes.iter().filter(|(i, _)| self.fits[*i].is_some());
            overlap::correlations(defined.map(|&(_, region)| region).collect())
        };
        overlap::independent(count, self.overlapping.iter().map(between).sum())
    }
}

impl Action for Pool {
    const NAME: &str = "pool-lambda";
    const VERSION: u32 = 1;
    type Facts = Facts;

    fn run(self, _: &Job) -> Result<Output<Facts>> {
        let Self { ref fits, fallback, .. } = self;
        let defined: Vec<f64> = fits.iter().filter_map(|fit| **fit).collect();
        let (worth, undefined) = (self.independent(defined.len()), fits.len() - defined.len());
        let pooled = calibration::pool_worth(&defined, worth);
        let mean = pooled.map(|pooled| pooled.mean);
        let ends = |interval: Option<[f64; 2]>| interval.map_or([None; 2], |ends| ends.map(Some));
        let [confidence_low, confidence_high] = ends(pooled.and_then(|it| it.confidence));
        let [prediction_low, prediction_high] = ends(pooled.and_then(|it| it.prediction));
        let lambda = mean.or(fallback);
        let facts = Facts {
            lambda0: mean,
            count: defined.len(),
            undefined,
            confidence_low,
            confidence_high,
            prediction_low,
            prediction_high,
            lambda,
            lambda_low: confidence_low.or(lambda),
            lambda_high: confidence_high.or(lambda),
            independent: (worth < defined.len() as f64).then_some(worth),
        };
        let left_out = CalibrationNote::PoolLeavesOut { undefined, of: fits.len() };
        Ok(Output::new(facts)
            .note_if(undefined > 0 && fallback.is_none(), left_out)
            .note_if(mean.is_none() && fallback.is_some(), CalibrationNote::NoOtherLambda))
    }
}
