//! The message that tells the script to submit a job to Hadoop Streaming.

use std::os::unix::fs::symlink;
use std::path::Path;

use anyhow::{Context, Result, bail};

use super::client::Hadoop;
use super::containers::Capacity;
use super::settings::{job_settings, streaming_options};
use crate::driver::job::{Job, ScriptMessage};
use crate::driver::programs::TaskPrograms;
use crate::mapreduce::input::NO_INPUT;
use crate::storage::java::client_environment;
use crate::storage::paths::file_uri;

pub struct Submission<'a> {
    pub hadoop: &'a Hadoop,
    pub programs: &'a TaskPrograms,
    pub plan_file: &'a Path,
    /// A local folder for links to the files that are shipped with the job.
    pub link_folder: &'a Path,
    /// The id of this attempt at the run.
    pub attempt: &'a str,
    pub job_name_prefix: &'a str,
    pub largest_task: Capacity,
}

impl Submission<'_> {
    pub fn message(&self, job: &Job) -> Result<ScriptMessage> {
        let hadoop = self.hadoop;
        let mut message: ScriptMessage = vec![
            ("engine", "hadoop".into()),
            ("hadoop", hadoop.program.clone().into()),
            ("jar", hadoop.jar.clone().into()),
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
        settings.push(format!(
            "mapreduce.job.name={} {}",
            self.job_name_prefix, job.name
        ));
        let mut options = hadoop.options(&settings);
        options.extend(["-files".into(), shipped_uris.join(",")]);
        options.extend(streaming_options(job).into_iter().map(String::from));
        message.extend(options.into_iter().map(|option| ("option", option.into())));

        for (name, value) in client_environment() {
            message.push(("variable", format!("{name}={value}").into()));
        }
        let inputs = job.input.folders.iter().chain(&job.input.patterns);
        message.extend(inputs.map(|input| ("input", input.into())));
        let empty_input = format!("file://{NO_INPUT}");
        message.extend(vec![("input", empty_input.into()); job.input.readers]);
        Ok(message)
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
