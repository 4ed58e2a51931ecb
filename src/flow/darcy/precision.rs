//! Which parts of the solver need double precision, given how far the conductances lie apart.
//!
//! Take an island whose links are C times stronger than those that hold it. Rounding its values by
//! ε adds `ε² C` times a step's energy. Rounding that makes a source out of nothing adds `ε² C²`.

use super::cells::DarcyCells;

/// The C beyond which cells are wide: `ε² C` is 1e-4 there in single precision.
const WIDE_CELLS: f64 = 1e10;
/// The C beyond which products are wide: `ε² C²` is 6e-6 there.
const WIDE_PRODUCTS: f64 = 2e4;
/// The C beyond which the general multigrid is wide. It only preconditions, and can bear more.
const WIDE_GENERAL: f64 = 1e11;
/// Even on one label, a smooth field is held about this much more weakly than a single cell.
const LEAST_CONTRAST: f64 = 1e4;

/// The range of some conductances.
#[derive(Clone, Copy)]
struct Span {
    least: f64,
    most: f64,
}

impl Span {
    const EMPTY: Self = Self { least: f64::INFINITY, most: 0.0 };

    fn with(self, g: f64) -> Self {
        Self { least: self.least.min(g), most: self.most.max(g) }
    }
}

/// *Wide* means in double precision.
#[derive(Clone, Copy)]
pub(crate) struct FloatWidths {
    /// The factor that centres the conductances on 1.
    pub scale: f64,
    /// Whether the cells' values are in double precision throughout. The nodes' always are.
    pub wide_cells: bool,
    /// Whether the black cells are within a product, where their rounding makes sources.
    pub wide_products: bool,
    /// Whether the general multigrid is, in which cells and pores meet.
    pub wide_general: bool,
    /// See [`Problem::drift`](crate::solver::cg::Problem::drift).
    pub drift: f64,
}

impl FloatWidths {
    /// For these cells, if there are any, and throats of these conductances. `weakest_contact` is
    /// about the least that a node's side of its link to a cell can conduct.
    pub fn new(
        cells: Option<DarcyCells>,
        throats: impl Iterator<Item = f64>,
        weakest_contact: f64,
    ) -> Self {
        let has_cells = cells.is_some();
        let labels = cells.iter().flat_map(|cells| (0..=255).map(|label| cells.to_face(label)));
        let labels = labels.filter(|&g| g > 0.0).fold(Span::EMPTY, Span::with);
        let mut all = throats.fold(labels, Span::with);
        if has_cells {
            all.least = all.least.min(weakest_contact);
        }
        // An island of cells may hang on any kind of link.
        let (among_cells, among_all) = (labels.most / all.least, all.most / all.least);
        let (wide_cells, wide_products) = (among_cells > WIDE_CELLS, among_cells > WIDE_PRODUCTS);
        let (single, double) = (f64::from(f32::EPSILON).powi(2), f64::EPSILON.powi(2));
        let square = |wide: bool| if wide { double } else { single };
        let drifts = [
            square(wide_cells) * among_cells.max(LEAST_CONTRAST),
            square(wide_products) * among_cells.powi(2),
            double * among_all,
        ];
        let most = if has_cells { labels.most } else { all.most };
        Self {
            scale: (all.least * most).sqrt().recip(),
            wide_cells,
            wide_products,
            wide_general: !has_cells || wide_cells || among_all > WIDE_GENERAL,
            drift: drifts.into_iter().fold(0.0, f64::max),
        }
    }
}
