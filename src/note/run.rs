//! Notes on a run as a whole, and on what its cache holds.

use super::declare::notes;

notes! {
    pub enum RunNote {
        Incomplete { missing: usize, nodes: usize } =>
            "These results are incomplete: {missing} of {nodes} nodes failed or did not run.";
        /// A stored note of a kind that this release does not have.
        Other { sentence: String } => "{sentence}";
    }
}
