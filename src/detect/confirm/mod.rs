//! confirm

pub mod anmf;
