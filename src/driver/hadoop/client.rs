//! Finds the Hadoop installation and runs its commands. We use only the commands that a stock installation has.

use std::env;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result, bail};

use super::diagnosis::tells_cause;
use super::site::Site;
use crate::driver::programs::on_path;
use crate::mapreduce::wire::lines::read_lines;
use crate::storage::Storage;
use crate::storage::java::{Logging, Traffic, client_command};
use crate::storage::process::stream;
use crate::storage::shell::{FsShell, Launcher};

/// With Hadoop's defaults, a client tries to connect for a quarter of an hour. Jobs do not get these shorter
/// limits, because their tasks would then give up on a server that is only being restarted.
const SHORT_TIMEOUTS: [&str; 5] = [
    "ipc.client.connect.timeout=10000",
    "ipc.client.connect.max.retries=5",
    "ipc.client.connect.max.retries.on.timeouts=1",
    "yarn.resourcemanager.connect.max-wait.ms=10000",
    "yarn.resourcemanager.connect.retry-interval.ms=2000",
];

/// YARN aggregates the logs some seconds after a job ends, so we ask several times.
const LOG_TRIES: u32 = 6;
const LOG_PAUSE: Duration = Duration::from_secs(2);

/// The usual folders of the streaming jar. Relative paths start at the installation's home.
const JAR_FOLDERS: [&str; 8] = [
    "share/hadoop/tools/lib",
    "libexec/share/hadoop/tools/lib",
    ".",
    "../hadoop-mapreduce",
    "lib/hadoop-mapreduce",
    "/usr/lib/hadoop-mapreduce",
    "/usr/lib/hadoop",
    "/opt/cloudera/parcels/CDH/lib/hadoop-mapreduce",
];

pub struct Hadoop {
    pub program: PathBuf,
    /// The installation's folder, if the program leads to one.
    installed: Option<PathBuf>,
    pub site: Site,
    /// The user's `key=value` settings.
    defines: Vec<String>,
}

impl Hadoop {
    pub fn find(defines: &[String]) -> Result<Self> {
        let at_home = path_in("HADOOP_HOME")
            .map(|home| home.join("bin/hadoop"))
            .filter(|path| path.is_file());
        let program = on_path("hadoop").or(at_home).context(
            "there is no `hadoop` command on the PATH or in HADOOP_HOME/bin; install Hadoop, run under \
             `scripts/cluster.sh exec`, or use --engine pipe",
        )?;
        let installed: Option<PathBuf> = fs::canonicalize(&program)
            .ok()
            .and_then(|p| Some(p.parent()?.parent()?.into()));
        let site = Site::read(
            path_in("HADOOP_HOME").or(installed.clone()).as_deref(),
            defines,
        );
        Ok(Self {
            program,
            installed,
            site,
            defines: defines.to_vec(),
        })
    }

    pub fn streaming_jar(&self) -> Result<PathBuf> {
        match path_in("HADOOP_STREAMING_JAR") {
            Some(jar) if jar.is_file() => Ok(jar),
            Some(jar) => bail!(
                "HADOOP_STREAMING_JAR is {}, which is not a file; point it at the streaming jar",
                jar.display()
            ),
            None => {
                let homes = [
                    path_in("HADOOP_HOME"),
                    path_in("HADOOP_MAPRED_HOME"),
                    self.installed.clone(),
                ];
                let mut folders = homes
                    .iter()
                    .flatten()
                    .flat_map(|home| JAR_FOLDERS.map(|folder| home.join(folder)));
                folders.find_map(|folder| jar_in(&folder)).context(
                    "the Hadoop streaming jar is in none of the usual places; set HADOOP_STREAMING_JAR \
                     to the path of hadoop-streaming*.jar",
                )
            }
        }
    }

    /// Makes `-D` options of our settings and then of the user's. Later settings take precedence.
    pub fn options(&self, ours: &[impl AsRef<str>]) -> Vec<String> {
        let all = ours
            .iter()
            .map(AsRef::as_ref)
            .chain(self.defines.iter().map(String::as_str));
        all.flat_map(|setting| ["-D".into(), setting.into()])
            .collect()
    }

    pub fn storage(&self) -> Storage {
        Storage::Hadoop(self.shell())
    }

    /// The command `hadoop fs`.
    pub fn shell(&self) -> FsShell {
        let options = self
            .options(&SHORT_TIMEOUTS)
            .into_iter()
            .map(OsString::from);
        FsShell {
            program: self.program.clone(),
            launcher: Launcher::Script,
            arguments: ["fs".into()].into_iter().chain(options).collect(),
        }
    }

    /// Runs a command by the name of its Java class, which works in every version, and without the `yarn` and
    /// `mapred` scripts.
    pub(super) fn class_command(
        &self,
        class: &str,
        subcommand: Option<&str>,
        arguments: &[&str],
    ) -> Command {
        let mut command = client_command(&self.program, Traffic::Light, Logging::Info);
        command.arg(class).args(subcommand);
        command.args(self.options(&SHORT_TIMEOUTS)).args(arguments);
        command
    }

    /// The command `mapred job ARGUMENTS`.
    pub fn job(&self, arguments: &[&str]) -> Command {
        self.class_command("org.apache.hadoop.mapred.JobClient", None, arguments)
    }

    /// The command `yarn logs ARGUMENTS`, even if only `hadoop` is installed. This command does not accept `-D`.
    fn logs(&self, arguments: &[&str]) -> Command {
        let yarn = Some(self.program.with_file_name("yarn")).filter(|yarn| yarn.is_file());
        let program = yarn.as_ref().unwrap_or(&self.program);
        let mut command = client_command(program, Traffic::Light, Logging::Info);
        command.arg(if yarn.is_some() {
            "logs"
        } else {
            "org.apache.hadoop.yarn.client.cli.LogsCLI"
        });
        command.args(arguments);
        command
    }

    /// The lines of a failed application's task logs that may explain the failure.
    pub fn task_errors(&self, application: &str) -> String {
        let mut found = String::new();
        for _ in 0..LOG_TRIES {
            thread::sleep(LOG_PAUSE);
            let logs = self.logs(&["-applicationId", application, "-log_files", "stderr"]);
            let _ = stream(logs, |logs| {
                read_lines(logs, |line, _| {
                    let line = String::from_utf8_lossy(line);
                    if tells_cause(&line) && found.len() < 1 << 16 {
                        found += &(line + "\n");
                    }
                    Ok(())
                })
            });
            if !found.is_empty() {
                break;
            }
        }
        found
    }
}

/// The storage of a run: Hadoop's if it has an installation, and otherwise this machine's.
pub fn storage_of(hadoop: Option<&Hadoop>) -> Storage {
    hadoop.map_or(Storage::Local, Hadoop::storage)
}

/// The path in an environment variable.
fn path_in(variable: &str) -> Option<PathBuf> {
    env::var_os(variable)
        .filter(|path| !path.is_empty())
        .map(PathBuf::from)
}

fn jar_in(folder: &Path) -> Option<PathBuf> {
    let names = fs::read_dir(folder)
        .ok()?
        .filter_map(|entry| entry.ok()?.file_name().into_string().ok());
    let is_jar = |name: &String| {
        name.starts_with("hadoop-streaming")
            && name.ends_with(".jar")
            && !name.contains("sources")
            && !name.contains("test")
    };
    names
        .filter(is_jar)
        .min_by_key(String::len)
        .map(|name| folder.join(name))
}
