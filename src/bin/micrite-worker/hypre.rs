//! A safe wrapper of BoomerAMG, which checks every return code.
//!
//! A worker solves one system and exits, so hypre's objects are left for the exit to free.

use crate::sys::{self, BigInt, Handle, Int};
use crate::world::turn;
use micrite::Result;
use micrite::worker::{BoomerAmg, Hypre, Identity, Progress, Rows, Setup, failure};
use mpi::raw::AsRaw;
use mpi::topology::{Communicator, Group, SimpleCommunicator};
use std::{ops::Range, ptr};

/// The rows that go to hypre or come from it at once, few enough to stay in cache.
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

/// The hypre that is loaded.
pub struct Library;

impl Hypre for Library {
    fn identity(&self) -> Identity {
        let [mut major, mut minor, mut patch, mut all] = [0; 4];
        // SAFETY: it only writes the four numbers.
        unsafe { sys::HYPRE_VersionNumber(&mut major, &mut minor, &mut patch, &mut all) };
        Identity {
            micrite: micrite::worker::version(),
            hypre: format!("{major}.{minor}.{patch}"),
            local_bits: Int::BITS,
            global_bits: BigInt::BITS,
        }
    }

    fn boomeramg(&self, rows: Rows, setup: Setup) -> Result<Box<dyn BoomerAmg>> {
        let (_turn, world) = (turn(), SimpleCommunicator::world());
        let members: Vec<_> = rows.members.iter().map(|&rank| rank as i32).collect();
        let ranks = world.split_by_subgroup(&world.group().include(&members));
        let ranks = ranks.expect("a rank that has rows is a member");
        let (range, mut solver) = (rows.own.clone(), ptr::null_mut());
        // SAFETY: MPI is running, since there is a communicator.
        unsafe { call!(HYPRE_Initialize()) };
        let matrix = matrix(&ranks, rows)?;
        let (b, x) = (vector(&ranks, &range)?, vector(&ranks, &range)?);
        // SAFETY: each handle comes from a call that succeeded.
        unsafe {
            call!(HYPRE_BoomerAMGCreate(&mut solver));
            configure(solver, setup)?;
            call!(HYPRE_BoomerAMGSetup(solver, matrix, b.solved, x.solved));
        }
        // hypre keeps using the communicator.
        std::mem::forget(ranks);
        Ok(Box::new(Hierarchy { rows: range, solver, matrix, b, x }))
    }
}

/// A vector as hypre's interface for filling it sees it, and as its solvers do.
struct Vector {
    filled: Handle,
    solved: Handle,
}

/// BoomerAMG with its matrix and vectors.
struct Hierarchy {
    rows: Range<usize>,
    solver: Handle,
    matrix: Handle,
    b: Vector,
    x: Vector,
}

// SAFETY: hypre's objects belong to no thread, and they are used only through `&mut` and in turn.
unsafe impl Send for Hierarchy {}
// SAFETY: as above.
unsafe impl Sync for Hierarchy {}

impl BoomerAmg for Hierarchy {
    fn solve(&mut self, values: &mut [f64]) -> Progress {
        self.try_solve(values).unwrap_or_else(|error| crate::fail(error))
    }
}

impl Hierarchy {
    fn try_solve(&mut self, values: &mut [f64]) -> Result<Progress> {
        assert_eq!(values.len(), self.rows.len());
        let (_turn, count) = (turn(), values.len() as Int);
        let (mut cycles, mut residual) = (0, f64::NAN);
        // SAFETY: the handles are live, and without row numbers hypre reads one value for each row.
        unsafe {
            call!(HYPRE_IJVectorSetValues(self.b.filled, count, ptr::null(), values.as_ptr()));
            call!(HYPRE_ParVectorSetConstantValues(self.x.solved, 0.0));
            let code =
                sys::HYPRE_BoomerAMGSolve(self.solver, self.matrix, self.b.solved, self.x.solved);
            check("HYPRE_BoomerAMGSolve", code & !sys::ERROR_CONV)?;
            call!(HYPRE_ClearAllErrors());
            call!(HYPRE_BoomerAMGGetNumIterations(self.solver, &mut cycles));
            call!(HYPRE_BoomerAMGGetFinalRelativeResidualNorm(self.solver, &mut residual));
        }
        for (first, piece) in self.rows.clone().step_by(PIECE).zip(values.chunks_mut(PIECE)) {
            let rows: [BigInt; PIECE] = std::array::from_fn(|i| (first + i) as BigInt);
            let (count, rows, out) = (piece.len() as Int, rows.as_ptr(), piece.as_mut_ptr());
            // SAFETY: both arrays hold at least `count` entries, and those rows are this rank's.
            unsafe { call!(HYPRE_IJVectorGetValues(self.x.filled, count, rows, out)) };
        }
        Ok(Progress { cycles: cycles as usize, residual })
    }
}

/// # Safety
/// `solver` must be a BoomerAMG solver.
unsafe fn configure(solver: Handle, setup: Setup) -> Result<()> {
    // SAFETY: these only store numbers in the solver.
    unsafe {
        if let Setup::Solver { residual, cycles } = setup {
            call!(HYPRE_BoomerAMGSetTol(solver, residual));
            call!(HYPRE_BoomerAMGSetMaxIter(solver, cycles as Int));
            return Ok(());
        }
        call!(HYPRE_BoomerAMGSetTol(solver, 0.0));
        call!(HYPRE_BoomerAMGSetMaxIter(solver, 1));
        // PMIS, aggressive on the finest level, leaves a seventeenth of the rows at little cost.
        // A coarse level is small already, and there that would cost two iterations in eight.
        call!(HYPRE_BoomerAMGSetCoarsenType(solver, 8));
        call!(HYPRE_BoomerAMGSetAggNumLevels(
            solver,
            matches!(setup, Setup::Preconditioner).into()
        ));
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

fn matrix(ranks: &SimpleCommunicator, rows: Rows) -> Result<Handle> {
    let (first, last) = (rows.own.start as BigInt, rows.own.end as BigInt - 1);
    assert!(rows.starts.len() == rows.own.len() + 1 && rows.columns.len() == rows.values.len());
    let by_row = || rows.starts.windows(2).map(|ends| &rows.columns[ends[0]..ends[1]]);
    let count = |own: bool| -> Vec<Int> {
        let counts = |column: &&u32| own == ((**column as usize) < rows.own.len());
        by_row().map(|columns| columns.iter().filter(counts).count() as Int).collect()
    };
    let (own, foreign) = (count(true), count(false));
    let (mut filled, mut solved) = (ptr::null_mut(), ptr::null_mut());
    // SAFETY: both arrays have an entry for each row, and outlive the assembly.
    unsafe {
        call!(HYPRE_IJMatrixCreate(ranks.as_raw(), first, last, first, last, &mut filled));
        call!(HYPRE_IJMatrixSetObjectType(filled, sys::PARCSR));
        // With exact sizes hypre writes straight into its final arrays.
        call!(HYPRE_IJMatrixSetDiagOffdSizes(filled, own.as_ptr(), foreign.as_ptr()));
        call!(HYPRE_IJMatrixInitialize(filled));
    }
    for start in (0..rows.own.len()).step_by(PIECE) {
        let piece = start..rows.own.len().min(start + PIECE);
        let entries = rows.starts[piece.start]..rows.starts[piece.end];
        let number = |column: u32| rows.number(column) as BigInt;
        let columns: Vec<_> = rows.columns[entries.clone()].iter().copied().map(number).collect();
        let numbers: Vec<_> = piece.clone().map(|row| number(row as u32)).collect();
        let mut lengths: Vec<_> = piece.map(|row| own[row] + foreign[row]).collect();
        // SAFETY: the lengths add up to the count of columns, and of values.
        unsafe {
            call!(HYPRE_IJMatrixSetValues(
                filled,
                numbers.len() as Int,
                lengths.as_mut_ptr(),
                numbers.as_ptr(),
                columns.as_ptr(),
                rows.values[entries].as_ptr()
            ));
        }
    }
    // SAFETY: the handle comes from a call that succeeded.
    unsafe {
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
