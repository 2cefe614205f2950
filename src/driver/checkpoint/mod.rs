//! What lets a run resume: the work folder, the journal in it, and the lock on it.

pub mod completed;
mod format_1;
pub mod journal;
mod lease;
mod lock;
pub mod work_folder;
