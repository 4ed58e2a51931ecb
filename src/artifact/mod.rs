//! What ops hand to each other, and the code that several of them load, solve or write it with.

pub mod boundaries;
pub mod crop;
pub mod fields;
pub mod flow_sample;
pub mod grey;
pub mod handover;
pub mod hybrid_solver;
pub mod hybrid_task;
pub mod labels;
pub mod lambda;
pub mod network;
pub mod picture;
pub mod preview;
pub mod raster;
pub mod round;
pub mod series;
pub mod task;
pub mod viewed;
pub mod vtk;
