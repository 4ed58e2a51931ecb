//! A safe wrapper of BoomerAMG, which checks every return code.
//!
//! A worker solves one system and exits, so hypre's objects are left for the exit to free.

use crate::matrix::Matrix;
use crate::sys::{self, BigInt, Handle, Int};
use micrite::Result;
use micrite::flow::hybrid::boomeramg::worker::failure;
use mpi::{raw::AsRaw, topology::SimpleCommunicator};
use std::{ops::Range, ptr};

/// The values that are fetched from a vector at once, few enough to stay in cache.
const PIECE: usize = 4096;

/// Calls hypre, and returns from the caller if that fails.
macro_rules! call {
    ($function:ident($($argument:expr),*)) => {
        check(stringify!($function), sys::$function($($argument),*))?
    };
}

fn check(function: &str, code: Int) -> Result<()> {
    let fix = (code & sys::ERROR_MEMORY != 0).then_some("it ran out of memory: use more machines");
    if code == 0 { Ok(()) } else { Err(failure(format!("{function} gave error {code}"), fix)) }
}

/// The version of the library that is loaded.
pub fn version() -> String {
    let [mut major, mut minor, mut patch, mut all] = [0; 4];
    // SAFETY: it only writes the four numbers.
    unsafe { sys::HYPRE_VersionNumber(&mut major, &mut minor, &mut patch, &mut all) };
    format!("{major}.{minor}.{patch}")
}

/// The two ways to set BoomerAMG up.
pub enum Settings {
    /// One cheap cycle for each solve.
    Preconditioner,
    /// hypre's defaults, up to a relative residual or a number of cycles.
    Solver { residual: f64, cycles: Int },
}

/// A vector as hypre's interface for filling it sees it, and as its solvers do.
struct Vector {
    filled: Handle,
    solved: Handle,
}

/// BoomerAMG with its matrix and vectors. All ranks must call its methods together.
pub struct BoomerAmg<'a> {
    /// hypre keeps using the communicator.
    _ranks: &'a SimpleCommunicator,
    rows: Range<usize>,
    solver: Handle,
    matrix: Handle,
    b: Vector,
    x: Vector,
}

impl<'a> BoomerAmg<'a> {
    /// Builds the hierarchy, after freeing `rows`.
    pub fn new(ranks: &'a SimpleCommunicator, rows: Matrix, settings: &Settings) -> Result<Self> {
        let (range, mut solver) = (rows.rows.clone(), ptr::null_mut());
        // SAFETY: MPI is running, since there is a communicator.
        unsafe { call!(HYPRE_Init()) };
        let matrix = matrix(ranks, rows)?;
        let (b, x) = (vector(ranks, &range)?, vector(ranks, &range)?);
        // SAFETY: each handle comes from a call that succeeded.
        unsafe {
            call!(HYPRE_BoomerAMGCreate(&mut solver));
            configure(solver, settings)?;
            call!(HYPRE_BoomerAMGSetup(solver, matrix, b.solved, x.solved));
        }
        Ok(Self { _ranks: ranks, rows: range, solver, matrix, b, x })
    }

    /// Solves from a guess of zero. `take` gets the solution in pieces, each with its first index.
    /// Running out of cycles is no error here: see [`Self::progress`].
    pub fn solve(&mut self, b: &[f64], mut take: impl FnMut(usize, &[f64])) -> Result<()> {
        assert_eq!(b.len(), self.rows.len());
        // SAFETY: the handles are live, and without row numbers hypre reads one value for each row.
        unsafe {
            call!(HYPRE_IJVectorSetValues(self.b.filled, b.len() as Int, ptr::null(), b.as_ptr()));
            call!(HYPRE_ParVectorSetConstantValues(self.x.solved, 0.0));
            let code =
                sys::HYPRE_BoomerAMGSolve(self.solver, self.matrix, self.b.solved, self.x.solved);
            check("HYPRE_BoomerAMGSolve", code & !sys::ERROR_CONV)?;
            call!(HYPRE_ClearAllErrors());
        }
        let mut values = [0.0; PIECE];
        for first in (0..b.len()).step_by(PIECE) {
            let count = PIECE.min(b.len() - first);
            let first_row = (self.rows.start + first) as BigInt;
            let rows: [BigInt; PIECE] =
                std::array::from_fn(|i| first_row.wrapping_add(i as BigInt));
            let (rows, out) = (rows.as_ptr(), values.as_mut_ptr());
            // SAFETY: both arrays hold at least `count` entries, and those rows are this rank's.
            unsafe { call!(HYPRE_IJVectorGetValues(self.x.filled, count as Int, rows, out)) };
            take(first, &values[..count]);
        }
        Ok(())
    }

    /// The cycles and the relative residual of the last solve.
    pub fn progress(&self) -> Result<(usize, f64)> {
        let (mut cycles, mut residual) = (0, f64::NAN);
        // SAFETY: the solver is live.
        unsafe {
            call!(HYPRE_BoomerAMGGetNumIterations(self.solver, &mut cycles));
            call!(HYPRE_BoomerAMGGetFinalRelativeResidualNorm(self.solver, &mut residual));
        }
        Ok((cycles as usize, residual))
    }
}

/// # Safety
/// `solver` must be a BoomerAMG solver.
unsafe fn configure(solver: Handle, settings: &Settings) -> Result<()> {
    // SAFETY: these only store numbers in the solver.
    unsafe {
        if let Settings::Solver { residual, cycles } = *settings {
            call!(HYPRE_BoomerAMGSetTol(solver, residual));
            call!(HYPRE_BoomerAMGSetMaxIter(solver, cycles));
            return Ok(());
        }
        call!(HYPRE_BoomerAMGSetTol(solver, 0.0));
        call!(HYPRE_BoomerAMGSetMaxIter(solver, 1));
        // PMIS, aggressive on the finest level, leaves a seventeenth of the rows at little cost.
        call!(HYPRE_BoomerAMGSetCoarsenType(solver, 8));
        call!(HYPRE_BoomerAMGSetAggNumLevels(solver, 1));
        // A large pore's row has thousands of entries, which the default interpolations and triple
        // product walk once for each neighbour. These forms are products of two matrices instead:
        // multipass, extended+i, and R (A P).
        call!(HYPRE_BoomerAMGSetAggInterpType(solver, 8));
        call!(HYPRE_BoomerAMGSetInterpType(solver, 17));
        call!(HYPRE_BoomerAMGSetModuleRAP2(solver, 1));
        call!(HYPRE_BoomerAMGSetAggPMaxElmts(solver, 2));
        call!(HYPRE_BoomerAMGSetPMaxElmts(solver, 3));
        call!(HYPRE_BoomerAMGSetKeepTranspose(solver, 1));
        // Counting more links as strong saves iterations where labels differ widely.
        call!(HYPRE_BoomerAMGSetStrongThreshold(solver, 0.15));
    }
    Ok(())
}

fn matrix(ranks: &SimpleCommunicator, mut rows: Matrix) -> Result<Handle> {
    let (first, last) = (rows.rows.start as BigInt, rows.rows.end as BigInt - 1);
    let numbers: Vec<BigInt> = (first..=last).collect();
    let own: Vec<Int> =
        rows.lengths.iter().zip(&rows.foreign).map(|(all, far)| all - far).collect();
    let entries: usize = rows.lengths.iter().map(|&length| length as usize).sum();
    assert!([rows.lengths.len(), rows.foreign.len()] == [numbers.len(); 2]);
    assert!([rows.columns.len(), rows.values.len()] == [entries; 2]);
    let (mut filled, mut solved) = (ptr::null_mut(), ptr::null_mut());
    // SAFETY: the arrays have the lengths that hypre is told, and outlive the assembly.
    unsafe {
        call!(HYPRE_IJMatrixCreate(ranks.as_raw(), first, last, first, last, &mut filled));
        call!(HYPRE_IJMatrixSetObjectType(filled, sys::PARCSR));
        // With exact sizes hypre writes straight into its final arrays.
        call!(HYPRE_IJMatrixSetDiagOffdSizes(filled, own.as_ptr(), rows.foreign.as_ptr()));
        call!(HYPRE_IJMatrixInitialize(filled));
        call!(HYPRE_IJMatrixSetValues(
            filled,
            numbers.len() as Int,
            rows.lengths.as_mut_ptr(),
            numbers.as_ptr(),
            rows.columns.as_ptr(),
            rows.values.as_ptr()
        ));
        call!(HYPRE_IJMatrixAssemble(filled));
        call!(HYPRE_IJMatrixGetObject(filled, &mut solved));
    }
    Ok(solved)
}

fn vector(ranks: &SimpleCommunicator, rows: &Range<usize>) -> Result<Vector> {
    let (first, last) = (rows.start as BigInt, rows.end as BigInt - 1);
    let (mut filled, mut solved) = (ptr::null_mut(), ptr::null_mut());
    // SAFETY: the handle comes from a call that succeeded.
    unsafe {
        call!(HYPRE_IJVectorCreate(ranks.as_raw(), first, last, &mut filled));
        call!(HYPRE_IJVectorSetObjectType(filled, sys::PARCSR));
        call!(HYPRE_IJVectorInitialize(filled));
        call!(HYPRE_IJVectorAssemble(filled));
        call!(HYPRE_IJVectorGetObject(filled, &mut solved));
    }
    Ok(Vector { filled, solved })
}
