//! How the nodes of any network of conductances are numbered: the two of fixed pressure come first.

pub(crate) const INLET: u32 = 0;
pub(crate) const OUTLET: u32 = 1;
/// The first node whose pressure is unknown.
pub(crate) const FIRST_FREE: usize = 2;
