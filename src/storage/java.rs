//! The options and the environment of the JVMs that we start.

use std::env;
use std::ffi::OsString;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::parent_id;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// Options for short-lived JVMs that only copy bytes. `NeverActAsServerClassMachine` selects the serial garbage
/// collector unless the cluster names another one; a JVM does not start if two are named. `CompressedClassSpaceSize`
/// saves a gigabyte of address space, which YARN's virtual memory check would count.
pub const LIGHT_JVM: &str = "-XX:+IgnoreUnrecognizedVMOptions -XX:+NeverActAsServerClassMachine \
     -XX:CompressedClassSpaceSize=64m -XX:TieredStopAtLevel=1";

/// Keeps a JVM's own messages out of its standard output.
const QUIET_JVM: &str = "-XX:+IgnoreUnrecognizedVMOptions -XX:+DisplayVMOutputToStderr -XX:-UsePerfData -XX:-PrintGC -Xlog:disable";

/// The options that are copied from a task's JVM to the JVM of its shell, by their first characters.
const INHERITED_OPTIONS: [&str; 6] = [
    "--add-",
    "-Djava.",
    "-Djavax.",
    "-Dsun.",
    "-Djdk.",
    "-XX:SharedArchiveFile=",
];

/// The environment of a Hadoop client. The user's own JVM options come after ours, so they take precedence.
pub fn client_environment() -> Vec<(&'static str, String)> {
    let own = env::var("HADOOP_CLIENT_OPTS").unwrap_or_default();
    let mut environment = vec![
        (
            "HADOOP_CLIENT_OPTS",
            format!("-XX:TieredStopAtLevel=1 {own} {QUIET_JVM}"),
        ),
        // A job's id and counters are known only from the client's log.
        ("HADOOP_ROOT_LOGGER", "INFO,console".into()),
    ];
    environment.extend(utf8_locale().map(|locale| ("LC_ALL", locale.into())));
    environment
}

/// The locale to set so that Java does not garble paths that are not ASCII, or `None` to keep the current one.
fn utf8_locale() -> Option<&'static str> {
    let set = |name| env::var(name).ok().filter(|value| !value.is_empty());
    let present = ["LC_ALL", "LC_CTYPE", "LANG"].into_iter().find_map(set);
    let is_utf8 =
        present.is_some_and(|name| name.to_lowercase().replace('-', "").ends_with("utf8"));
    let exists = |name| Path::new("/usr/lib/locale").join(name).exists();
    match exists("C.utf8") || exists("C.UTF-8") {
        // The current locale may have a UTF-8 name without being installed.
        true => Some("C.UTF-8"),
        false => (!is_utf8).then_some("en_US.UTF-8"),
    }
}

/// A command that runs a Hadoop client.
pub fn client_command(program: &Path) -> Command {
    let mut command = Command::new(program);
    command.envs(client_environment()).stdin(Stdio::null());
    // Each additional arena of glibc's allocator takes 64 MB of address space.
    command.env("MALLOC_ARENA_MAX", "1");
    command
}

/// The Java program and its options for a JVM that a task starts in its YARN container.
pub(super) fn java_in_container() -> (PathBuf, Vec<OsString>) {
    let task_command = task_jvm().unwrap_or_default();
    let at_home = env::var_os("JAVA_HOME").map(|home| Path::new(&home).join("bin/java"));
    let program = task_command
        .first()
        .map(PathBuf::from)
        .or(at_home)
        .unwrap_or("java".into());
    let mut arguments: Vec<OsString> = Vec::new();
    let mut options = task_command.iter().skip(1);
    while let Some(option) = options.next() {
        let takes_value = [
            "-cp",
            "-classpath",
            "--add-opens",
            "--add-exports",
            "--add-modules",
        ];
        if takes_value.iter().any(|name| option == name) {
            arguments.extend([option].into_iter().chain(options.next()).cloned());
        } else if INHERITED_OPTIONS
            .iter()
            .any(|start| option.as_bytes().starts_with(start.as_bytes()))
        {
            arguments.push(option.clone());
        }
    }
    let ours = [
        LIGHT_JVM,
        QUIET_JVM,
        "-Xmx192m -Xmn16m -Xss512k -Dhadoop.root.logger=OFF,console",
    ];
    arguments.extend(
        ours.iter()
            .flat_map(|options| options.split_whitespace())
            .map(OsString::from),
    );
    // Without Kerberos a container runs as YARN's own user.
    if let Ok(user) = env::var("mapreduce_job_user_name") {
        arguments.push(format!("-DHADOOP_USER_NAME={user}").into());
    }
    (program, arguments)
}

/// The command line of the nearest ancestor process that is a JVM.
fn task_jvm() -> Option<Vec<OsString>> {
    let parent = |pid: &u32| {
        let status = fs::read_to_string(format!("/proc/{pid}/status")).ok()?;
        status
            .lines()
            .find_map(|line| line.strip_prefix("PPid:")?.trim().parse().ok())
    };
    std::iter::successors(Some(parent_id()), parent).find_map(|pid| {
        let line = fs::read(format!("/proc/{pid}/cmdline")).ok()?;
        let words = line
            .split(|&byte| byte == 0)
            .map(|word| std::ffi::OsStr::from_bytes(word).into());
        let words: Vec<OsString> = words.collect();
        Path::new(words.first()?).ends_with("java").then_some(words)
    })
}
