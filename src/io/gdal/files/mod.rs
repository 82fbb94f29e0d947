//! Files of any kind: on disks, in archives and on servers; their formats, their parts and their damage.

pub mod archive;
mod contents;
pub mod damage;
pub mod destination;
pub mod drivers;
pub mod formats;
pub mod handle;
pub mod members;
pub mod names;
pub mod remote;
pub mod small_numbers;
pub mod vsi;
