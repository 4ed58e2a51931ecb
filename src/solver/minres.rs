//! Preconditioned MINRES for symmetric indefinite systems, stopping on the error of `bᵀK⁻¹b`.
//!
//! The recurrences are those of Paige and Saunders, SIAM J. Numer. Anal. 12 (1975). For any `x`
//! with residual `r`, the Lagrangian `bᵀx + xᵀr` misses `bᵀK⁻¹b` by exactly `rᵀK⁻¹r`. That is at
//! most `rᵀP⁻¹r / σ`, where `σ` is the smallest eigenvalue of `P⁻¹K` in magnitude. A plateau leaves
//! the residual large and drives the estimate of `σ` down, so it does not look like convergence.

/// What MINRES needs of its vectors.
pub(crate) trait Vector {
    fn zeros_like(&self) -> Self;
    /// `self = own · self + Σ factor · vector`.
    fn combine<const N: usize>(&mut self, own: f64, terms: [(f64, &Self); N]);
}

/// A symmetric matrix `K` with a fixed, linear, symmetric positive definite preconditioner `P`.
pub(crate) trait System {
    type Vector: Vector;
    /// Sets `y = a K x + b y` and returns `xᵀy`.
    fn apply(&self, a: f64, x: &Self::Vector, b: f64, y: &mut Self::Vector) -> f64;
    /// Sets `z = P⁻¹ r` and returns `rᵀz`.
    fn precondition(&mut self, r: &Self::Vector, z: &mut Self::Vector) -> f64;
}

/// How far an iteration has come.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Progress {
    pub steps: usize,
    /// `rᵀP⁻¹r`, by recurrence. It is NaN if the iteration broke down.
    pub residual: f64,
    /// What the Lagrangian has gained since the start.
    pub gain: f64,
    /// The smallest eigenvalue of `P⁻¹K` in magnitude, estimated from above; infinite at the start.
    pub smallest: f64,
}

/// Improves `x`, whose residual is `residual`, until `done` says so or nothing is left to gain.
/// `done` is also asked before the first step. Returns the last progress that it was shown.
pub(crate) fn minres<S: System>(
    system: &mut S,
    x: &mut S::Vector,
    residual: S::Vector,
    mut done: impl FnMut(Progress) -> bool,
) -> Progress {
    let (mut v, mut z) = (residual, x.zeros_like());
    let square = system.precondition(&v, &mut z);
    let mut beta = square.sqrt();
    let mut progress =
        Progress { steps: 0, residual: beta * beta, gain: 0.0, smallest: f64::INFINITY };
    let mut lanczos = Lanczos::new(beta);
    // To save passes over memory, no vector is normalised: v and z are `beta` times too long, and
    // each direction w `gamma` times.
    let (mut v_old, mut w, mut w_old) = (None, None, None);
    let (mut beta_old, mut gamma, mut gamma_old) = (1.0, 1.0, 1.0);
    while !done(progress) && beta > 0.0 {
        let [v_old, w, w_old] = [&mut v_old, &mut w, &mut w_old]
            .map(|vector| vector.get_or_insert_with(|| x.zeros_like()));
        let alpha = system.apply(1.0 / beta, &z, -beta / beta_old, v_old) / beta;
        v_old.combine(1.0, [(-alpha / beta, &v)]);
        std::mem::swap(&mut v, v_old);
        let [epsilon, delta, _] = lanczos.rotate(alpha);
        w_old.combine(-epsilon / gamma_old, [(-delta / gamma, w), (1.0 / beta, &z)]);
        std::mem::swap(w, w_old);
        (beta_old, beta) = (beta, system.precondition(&v, &mut z).sqrt());
        let step = lanczos.push(alpha, beta);
        (gamma_old, gamma) = (gamma, step.column[2]);
        x.combine(1.0, [(step.length / gamma, w)]);
        progress = lanczos.progress();
    }
    progress
}

/// One column of the Lanczos matrix and of its QR factors.
#[derive(Clone, Copy)]
struct Step {
    alpha: f64,
    /// The entry below `alpha`.
    beta: f64,
    /// R's entries two above, one above and on the diagonal.
    column: [f64; 3],
    /// The rotated right-hand side.
    length: f64,
}

/// The small least-squares problem behind MINRES.
struct Lanczos {
    start: f64,
    steps: Vec<Step>,
    /// Cosine and sine of the last two Givens rotations, the older first.
    rotations: [(f64, f64); 2],
    /// The norm of the residual, with a sign.
    rest: f64,
}

impl Lanczos {
    fn new(start: f64) -> Self {
        Self { start, steps: Vec::new(), rotations: [(1.0, 0.0); 2], rest: start }
    }

    /// The next column under the rotations so far.
    fn rotate(&self, alpha: f64) -> [f64; 3] {
        let above = self.steps.last().map_or(0.0, |step| step.beta);
        let [(c0, s0), (c1, s1)] = self.rotations;
        [s0 * above, c1 * c0 * above + s1 * alpha, c1 * alpha - s1 * c0 * above]
    }

    fn push(&mut self, alpha: f64, beta: f64) -> Step {
        let [epsilon, delta, diagonal] = self.rotate(alpha);
        let gamma = diagonal.hypot(beta);
        let (cos, sin) = (diagonal / gamma, beta / gamma);
        let step = Step { alpha, beta, column: [epsilon, delta, gamma], length: cos * self.rest };
        self.rotations = [self.rotations[1], (cos, sin)];
        self.rest *= -sin;
        self.steps.push(step);
        step
    }

    fn progress(&self) -> Progress {
        let mut y: Vec<f64> = self.steps.iter().map(|step| step.length).collect();
        self.solve(&mut y);
        y.push(0.0);
        let rows = self.steps.iter().zip(y.windows(2));
        let energy: f64 = rows.map(|(s, y)| y[0] * (s.alpha * y[0] + 2.0 * s.beta * y[1])).sum();
        Progress {
            steps: self.steps.len(),
            residual: self.rest * self.rest,
            gain: 2.0 * self.start * y[0] - energy,
            smallest: self.smallest_singular_value(),
        }
    }

    /// By inverse iteration on `RᵀR`, whose eigenvalues are Ritz values of `(P⁻¹K)²`.
    fn smallest_singular_value(&self) -> f64 {
        let mut y: Vec<f64> = (1..=self.steps.len()).map(|i| ((i * i) as f64).sin()).collect();
        let mut growth = 1.0;
        for _ in 0..20 {
            y.iter_mut().for_each(|y| *y /= growth);
            self.solve_transposed(&mut y);
            self.solve(&mut y);
            growth = y.iter().map(|y| y * y).sum::<f64>().sqrt();
        }
        growth.sqrt().recip()
    }

    /// `y = R⁻¹ y`.
    fn solve(&self, y: &mut [f64]) {
        for (j, step) in self.steps.iter().enumerate().rev() {
            y[j] /= step.column[2];
            for up in 1..=j.min(2) {
                y[j - up] -= step.column[2 - up] * y[j];
            }
        }
    }

    /// `y = R⁻ᵀ y`.
    fn solve_transposed(&self, y: &mut [f64]) {
        for (j, step) in self.steps.iter().enumerate() {
            let known: f64 = (1..=j.min(2)).map(|up| step.column[2 - up] * y[j - up]).sum();
            y[j] = (y[j] - known) / step.column[2];
        }
    }
}
