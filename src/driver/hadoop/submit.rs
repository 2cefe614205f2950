//! The message that tells the script to submit a job to Hadoop Streaming.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::client::Hadoop;
use super::containers::Capacity;
use super::settings::{SPLIT_KEY, job_settings, streaming_options};
use crate::driver::job::{Job, ScriptMessage};
use crate::driver::programs::TaskPrograms;
use crate::error::NO_TEMPORARY_FILE;
use crate::mapreduce::input::NO_INPUT;
use crate::mapreduce::wire::heartbeat::{PROGRESS_FILE_ENDING, progress_file_content};
use crate::storage::java::{Logging, Traffic, client_environment};
use crate::storage::paths::file_uri;

const TAGS_KEY: &str = "mapreduce.job.tags";

/// Each mapper's path has a reference in it, and Hadoop replaces fewer than 20 references in one setting. A job with
/// more mappers shows its progress as they finish.
const MOST_PROGRESS_FILES: usize = 16;

/// Whether mappers that open their files themselves get the input by which they show a percentage. See
/// [`crate::mapreduce::wire::heartbeat`].
#[derive(Clone, Copy, PartialEq)]
pub enum ProgressFile {
    Shipped,
    Omitted,
}

pub struct Submission<'a> {
    pub hadoop: &'a Hadoop,
    pub programs: &'a TaskPrograms,
    pub plan_file: &'a Path,
    /// A local folder for links to the files that are shipped with the job.
    pub link_folder: &'a Path,
    /// The id of this attempt at the run.
    pub attempt: &'a str,
    /// Begins the name of each job of the run, and is the tag of its application.
    pub run_tag: &'a str,
    pub largest_task: Capacity,
}

impl Submission<'_> {
    pub fn message(&self, job: &Job, progress_file: ProgressFile) -> Result<ScriptMessage> {
        let hadoop = self.hadoop;
        let mut message: ScriptMessage = vec![
            ("engine", "hadoop".into()),
            ("hadoop", hadoop.program.clone().into()),
            ("jar", hadoop.streaming_jar()?.into()),
            ("output", job.output.clone().into()),
        ];
        let mut shipped_uris = Vec::new();
        for (role, path) in [
            ("mapper", self.programs.mapper.as_path()),
            ("reducer", self.programs.reducer.as_path()),
            ("plan", self.plan_file),
        ] {
            // The name must be unique, because in local mode Hadoop also makes such a link in the user's folder.
            let name = format!("pagerank-{}-{role}", self.attempt);
            shipped_uris.push(self.link(path, &name)?);
            message.push((role, name.into()));
        }

        let mut settings = job_settings(job, &hadoop.site, self.largest_task);
        let mut inputs = [&job.input.folders[..], &job.input.patterns].concat();
        if progress_file == ProgressFile::Shipped {
            let (name, empty_folder) = self.write_progress_file()?;
            shipped_uris.push(file_uri(&self.link_folder.join(&name)));
            // Hadoop uploads the shipped files to the job's own folder before it looks at the input, so we need not
            // upload the file ourselves. `-input` cannot name that folder, but Streaming insists on the option.
            let uploaded = vec![format!("${{mapreduce.job.dir}}/files/{name}"); job.input.readers];
            settings.push(format!(
                "mapreduce.input.fileinputformat.inputdir={}",
                uploaded.join(",")
            ));
            inputs.push(file_uri(&empty_folder));
        } else {
            inputs.extend(vec![format!("file://{NO_INPUT}"); job.input.readers]);
        }
        settings.push(format!("mapreduce.job.name={} {}", self.run_tag, job.name));
        let mut options = hadoop.options(&settings);
        // The tag is how a resumed run finds this job, so it is added to the user's tags and not overridden by them.
        let mut tags = Vec::from_iter(hadoop.site.get(TAGS_KEY));
        tags.push(self.run_tag.into());
        options.extend(["-D".into(), format!("{TAGS_KEY}={}", tags.join(","))]);
        options.extend(["-files".into(), shipped_uris.join(",")]);
        options.extend(streaming_options(job).into_iter().map(String::from));
        message.extend(options.into_iter().map(|option| ("option", option.into())));

        // The data of a job passes through its client only in the local runner.
        let traffic = Traffic::of(if hadoop.site.runs_on_yarn() {
            0
        } else {
            job.input.bytes
        });
        for (name, value) in client_environment(traffic, Logging::Info) {
            message.push(("variable", format!("{name}={value}").into()));
        }
        message.extend(inputs.into_iter().map(|input| ("input", input.into())));
        Ok(message)
    }

    /// Whether the mappers of `job` should get the progress file as their input.
    pub fn progress_file(&self, job: &Job) -> ProgressFile {
        let (site, input) = (&self.hadoop.site, &job.input);
        // Among real splits, a mapper could no longer tell its bundle from its number. The local runner uploads no
        // files, and a smaller split size would cut the progress file in pieces.
        let is_possible = (1..=MOST_PROGRESS_FILES).contains(&input.readers)
            && input.patterns.is_empty()
            && site.runs_on_yarn()
            && site.get_typed(SPLIT_KEY).is_none();
        if is_possible {
            ProgressFile::Shipped
        } else {
            ProgressFile::Omitted
        }
    }

    /// Returns the name of the progress file in the link folder, and the path of an empty folder.
    fn write_progress_file(&self) -> Result<(String, PathBuf)> {
        let name = format!("{}{PROGRESS_FILE_ENDING}", self.attempt);
        let empty_folder = self.link_folder.join("empty");
        fs::write(self.link_folder.join(&name), progress_file_content())
            .context(NO_TEMPORARY_FILE)?;
        fs::create_dir_all(&empty_folder).context(NO_TEMPORARY_FILE)?;
        Ok((name, empty_folder))
    }

    /// Returns the URI of a link to `path`. `-files` cannot take a path with special characters, so it gets links.
    fn link(&self, path: &Path, name: &str) -> Result<String> {
        let folder = self.link_folder.display();
        if file_uri(self.link_folder) != format!("file://{folder}") {
            bail!(
                "Hadoop cannot ship files from {folder}; set TMPDIR to a folder with a plain name"
            );
        }
        let link = self.link_folder.join(name);
        if !link.is_symlink() {
            symlink(path, &link).with_context(|| format!("cannot make {}", link.display()))?;
        }
        Ok(file_uri(&link))
    }
}
