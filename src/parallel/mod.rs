//! Threads within a process, and messages between processes.

pub mod decomposition;
pub mod domain;
pub mod exchange;
pub mod halo;
pub mod lent;
pub mod ranks;
pub mod team;
