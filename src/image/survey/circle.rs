//! Tells whether a set of columns fills a circle, from its convex hull.

use super::thumbnail::{Column, Projection};

type Point = [f64; 2];

/// The hull may stray from the circle by the larger of these two distances.
const SLACK_IN_RADII: f64 = 0.03;
const SLACK_IN_COLUMNS: f64 = 0.7;
/// The share of the circle that must lie clear of the image's sides.
const IN_SIGHT: f64 = 0.4;

#[derive(Clone, Copy)]
pub(super) struct Circle {
    pub centre: Point,
    pub radius: f64,
}

impl Circle {
    pub fn distance(&self, [u, v]: Point) -> f64 {
        (u - self.centre[0]).hypot(v - self.centre[1])
    }

    /// The circle that `columns`, which come row by row, fill. It spans at least a third of the view.
    pub fn around(view: &Projection, columns: &[Column]) -> Option<Self> {
        let (hull, cell) = (hull(columns), view.cell());
        let mut rim = Vec::new();
        for (&a, &b) in hull.iter().zip(hull.iter().cycle().skip(1)) {
            let runs_along_side = (0..2).any(|i| a[i] == b[i] && view.columns_to_side(a, i) == 0);
            let [a, b] = [a, b].map(|column| view.centre(column));
            let count = ((b[0] - a[0]).hypot(b[1] - a[1]) / cell).ceil();
            let point = |i| [0, 1].map(|k| a[k] + (b[k] - a[k]) * f64::from(i) / count);
            rim.extend((0..count as u32).map(point).filter(|_| !runs_along_side));
        }
        let circle = Self::fit(&rim);
        let (radius, narrower) = (circle.radius, view.image[0].min(view.image[1]) as f64);
        let slack = (SLACK_IN_RADII * radius).max(SLACK_IN_COLUMNS * cell);
        let close = rim.iter().filter(|&&point| (circle.distance(point) - radius).abs() <= slack);
        let is_round = close.count() as f64 >= 0.95 * rim.len() as f64
            && hull.iter().all(|&it| circle.distance(view.centre(it)) <= radius + 2.0 * slack);
        let in_sight = rim.len() as f64 * cell >= IN_SIGHT * std::f64::consts::TAU * radius;
        (is_round && in_sight && radius >= (narrower / 6.0).max(7.0 * cell)).then_some(circle)
    }

    /// Kåsa's least squares. Too few points give NaN.
    fn fit(points: &[Point]) -> Self {
        let mean = |f: &dyn Fn(Point) -> f64| {
            points.iter().map(|&point| f(point)).sum::<f64>() / points.len() as f64
        };
        let middle = [0, 1].map(|i| mean(&|point| point[i]));
        let moment = |i, j| mean(&|[u, v]| (u - middle[0]).powi(i) * (v - middle[1]).powi(j));
        let [uu, uv, vv] = [moment(2, 0), moment(1, 1), moment(0, 2)];
        let [p, q] = [moment(3, 0) + moment(1, 2), moment(0, 3) + moment(2, 1)];
        let [u, v] = [p * vv - q * uv, q * uu - p * uv].map(|it| it / (2.0 * (uu * vv - uv * uv)));
        Self { centre: [middle[0] + u, middle[1] + v], radius: (u * u + v * v + uu + vv).sqrt() }
    }
}

/// Andrew's monotone chain, for columns that come row by row.
fn hull(columns: &[Column]) -> Vec<Column> {
    let chain = |columns: &mut dyn Iterator<Item = &Column>| {
        let mut chain: Vec<Column> = Vec::new();
        for &next in columns {
            while let [.., a, b] = chain[..] {
                let [to_b, to_next] =
                    [b, next].map(|to| [0, 1].map(|i| to[i] as i64 - a[i] as i64));
                if to_b[0] * to_next[1] > to_b[1] * to_next[0] {
                    break;
                }
                chain.pop();
            }
            chain.push(next);
        }
        chain.pop();
        chain
    };
    [chain(&mut columns.iter()), chain(&mut columns.iter().rev())].concat()
}
