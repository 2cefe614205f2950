//! Finds the programs that the driver runs.

use std::env;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

pub fn on_path(name: &str) -> Option<PathBuf> {
    env::split_paths(&env::var_os("PATH")?)
        .map(|folder| folder.join(name))
        .find(|path| path.is_file())
}

#[derive(Clone)]
pub struct TaskPrograms {
    pub mapper: PathBuf,
    pub reducer: PathBuf,
}

impl TaskPrograms {
    pub fn find() -> Result<Self> {
        Ok(Self {
            mapper: task_program("mapper")?,
            reducer: task_program("reducer")?,
        })
    }
}

/// Looks in `PAGERANK_TASK_DIR` if that is set, and otherwise beside this program and then on the PATH.
fn task_program(name: &str) -> Result<PathBuf> {
    let found = match env::var_os("PAGERANK_TASK_DIR").filter(|folder| !folder.is_empty()) {
        Some(folder) => Some(Path::new(&folder).join(name)).filter(|path| path.is_file()),
        None => Some(env::current_exe()?.with_file_name(name))
            .filter(|path| path.is_file())
            .or_else(|| on_path(name)),
    };
    let found = found.with_context(|| {
        format!("there is no `{name}` program; install it beside `pagerank`, or name its folder in PAGERANK_TASK_DIR")
    })?;
    Ok(std::path::absolute(found)?)
}
