//! Man pages and shell completions, for the release archive.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use clap::CommandFactory;
use clap_complete::Shell;

use super::options::{MapperOptions, Pagerank, ReducerOptions};

/// Fills `man/man1` and `completions` in `folder`.
pub fn write(folder: &Path) -> Result<()> {
    let (pages, completions) = (folder.join("man/man1"), folder.join("completions"));
    for folder in [&pages, &completions] {
        fs::create_dir_all(folder).with_context(|| format!("cannot make {}", folder.display()))?;
    }
    for mut command in [
        Pagerank::command(),
        MapperOptions::command(),
        ReducerOptions::command(),
    ] {
        clap_mangen::generate_to(command.clone(), &pages)?;
        let name = command.get_name().to_owned();
        for shell in [Shell::Bash, Shell::Zsh, Shell::Fish] {
            clap_complete::generate_to(shell, &mut command, &name, &completions)?;
        }
    }
    Ok(())
}
