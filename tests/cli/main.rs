//! Runs the real program, with the real pnextract, MPI and hypre.

mod architecture;
#[cfg(feature = "boomeramg")]
mod boomeramg;
mod boundaries;
mod cluster;
mod commands;
mod conclusions;
mod doubts;
mod download;
mod encode;
mod events;
mod export;
mod faults;
mod grey;
mod inputs;
mod keys;
mod manual;
mod memory;
mod misread;
mod mistakes;
mod plugs;
mod project;
mod properties;
#[cfg(feature = "boomeramg")]
mod ranks;
mod reference;
mod release;
mod report;
mod results;
mod runner;
mod samples;
mod shape_factors;
mod stored;
mod studies;
mod tables;
mod versions;
mod watershed;
mod workflows;
