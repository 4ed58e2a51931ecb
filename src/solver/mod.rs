//! Linear solvers for networks of conductances. They know nothing of rock.
//!
//! Every result is the same on any number of threads: work is cut into pieces of fixed size, and
//! partial sums are added in order.

pub(crate) mod assembly;
pub(crate) mod cg;
pub(crate) mod multigrid;
pub(crate) mod node;
pub(crate) mod sets;
pub(crate) mod stop;
pub(crate) mod vector;
