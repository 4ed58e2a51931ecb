//! The hybrid solves against values known from elsewhere.
