//! Gives each test a temporary folder, and runs shell commands there with the built programs on the PATH.

use std::collections::BTreeMap;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use serde_json::Value;
use tempfile::TempDir;

pub type Ranks = BTreeMap<String, f64>;

/// The options for the memory engine, for `pipe` with one block, and for `pipe` with several.
pub const ENGINES: [&str; 3] = ["", "--engine pipe", "--engine pipe --reducers 3"];

pub fn programs() -> &'static Path {
    Path::new(env!("CARGO_BIN_EXE_pagerank")).parent().unwrap()
}

pub fn project() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

pub fn path_with_programs() -> String {
    format!("{}:{}", programs().display(), env::var("PATH").unwrap())
}

pub struct Folder(TempDir);

impl Folder {
    /// A folder whose file `g` holds `graph`.
    pub fn with(graph: impl AsRef<[u8]>) -> Self {
        let folder = Self(TempDir::new().unwrap());
        fs::create_dir(folder.path("tmp")).unwrap();
        folder.file("g", graph)
    }

    pub fn file(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        self.write(name, content);
        self
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn write_program(&self, name: &str, script: &str) {
        // Another process writes the program. If this one did, a test that forks at that moment would
        // inherit the open file, and running the program would fail with "text file busy".
        self.write("source", format!("#!/usr/bin/env bash\n{script}\n"));
        self.run(&format!("mkdir -p $(dirname {name}) && cp source {name}"))
            .ok();
        fs::set_permissions(self.path(name), fs::Permissions::from_mode(0o755)).unwrap();
    }

    /// Puts scripts in the place of `mapper` and `reducer`, for commands that set
    /// `PAGERANK_TASK_DIR=tasks`. In them, `real` runs the real program.
    pub fn wrap_tasks(&self, mapper: &str, reducer: &str) {
        for (name, script) in [("mapper", mapper), ("reducer", reducer)] {
            let real = format!("arguments=(\"$@\"); real() {{ {name} \"${{arguments[@]}}\"; }}");
            self.write_program(&format!("tasks/{name}"), &format!("{real}\n{script}"));
        }
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    pub fn list(&self, name: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(name)).unwrap();
        let mut names: Vec<_> = entries
            .map(|e| e.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new("bash");
        command
            .args(["-o", "pipefail", "-c", line])
            .current_dir(self.0.path())
            .stdin(Stdio::null());
        command
            .env("PATH", path_with_programs())
            .env("TMPDIR", self.path("tmp"))
            .env("PROJECT", project());
        for name in [
            "NUM_REDUCERS",
            "HADOOP_HOME",
            "HADOOP_MAPRED_HOME",
            "HADOOP_STREAMING_JAR",
            "PAGERANK_TASK_DIR",
        ] {
            command.env_remove(name);
        }
        command
    }

    pub fn pagerank(&self, arguments: &str) -> Run {
        self.run(&format!("pagerank {arguments}"))
    }

    /// Computes the ranks with `options` and `limits`, once on one thread and once on three. The two
    /// outputs must be identical, and `verify` must accept them under `options`.
    pub fn verify_on_any_threads(&self, options: &str, limits: &str) {
        let run = |threads| self.pagerank(&format!("{options} {limits} --threads {threads}"));
        let ranks = run(1).ok().stdout;
        assert!(ranks == run(3).ok().stdout, "{options}");
        self.write("ranks", ranks);
        self.pagerank(&format!("verify {options} --ranks ranks"))
            .ok();
    }

    pub fn run(&self, line: &str) -> Run {
        let output = self.command(line).output().unwrap();
        Run {
            line: line.into(),
            code: output.status.code(),
            stdout: String::from_utf8_lossy(&output.stdout).into(),
            stderr: String::from_utf8_lossy(&output.stderr).into(),
        }
    }
}

#[derive(Debug)]
pub struct Run {
    pub line: String,
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(
            self.code,
            Some(code),
            "{}\n{}{}",
            self.line,
            self.stdout,
            self.stderr
        );
        self
    }

    #[track_caller]
    pub fn ok(self) -> Self {
        self.exits(0)
    }

    /// Asserts that stderr contains all `words`.
    #[track_caller]
    pub fn says(self, words: &[&str]) -> Self {
        for word in words {
            assert!(
                self.stderr.contains(word),
                "no {word:?} from {}\n{}",
                self.line,
                self.stderr
            );
        }
        self
    }

    /// Asserts that the command exited with `code`, printed all `words` to stderr, and wrote no result.
    #[track_caller]
    pub fn fails(self, code: i32, words: &[&str]) -> Self {
        assert_eq!(self.stdout, "", "{}", self.line);
        self.exits(code).says(words)
    }

    /// Like [`Self::fails`] with exit code 2, but returns the answer, so that a test can list every
    /// failing case of a table.
    pub fn refuses(&self, words: &[&str]) -> bool {
        let says = |word: &&str| self.stderr.contains(word);
        self.code == Some(2) && self.stdout.is_empty() && words.iter().all(says)
    }

    /// The first field of each line.
    pub fn order(&self) -> Vec<&str> {
        self.stdout
            .lines()
            .map(|line| line.split('\t').next().unwrap())
            .collect()
    }

    /// A result's ranks, by `node` or `label TAB node`.
    #[track_caller]
    pub fn ranks(&self) -> Ranks {
        self.read(|line| line.rsplit_once('\t'))
    }

    /// The ranks of state lines.
    #[track_caller]
    pub fn state(&self) -> Ranks {
        self.read(|line| {
            line.split_once('\t')
                .and_then(|(node, rest)| Some((node, rest.split('\t').next()?)))
        })
    }

    #[track_caller]
    fn read(&self, split: fn(&str) -> Option<(&str, &str)>) -> Ranks {
        // Exit code 3 still comes with ranks. No ranks at all would make most comparisons pass.
        assert!(
            matches!(self.code, Some(0 | 3)) && !self.stdout.is_empty(),
            "{self:#?}"
        );
        let pairs = self.stdout.lines().map(|line| split(line).unwrap());
        let ranks: Ranks = pairs
            .map(|(node, rank)| (node.into(), rank.parse().unwrap()))
            .collect();
        assert_eq!(
            ranks.len(),
            self.stdout.lines().count(),
            "a node twice: {self:#?}"
        );
        ranks
    }
}

pub fn ranks(pairs: &[(&str, f64)]) -> Ranks {
    pairs
        .iter()
        .map(|&(node, rank)| (node.into(), rank))
        .collect()
}

/// The L1 distance between ranks of the same nodes.
#[track_caller]
pub fn distance(actual: &Ranks, expected: &Ranks) -> f64 {
    assert!(
        actual.keys().eq(expected.keys()),
        "{actual:?} has other nodes than {expected:?}"
    );
    actual
        .values()
        .zip(expected.values())
        .map(|(a, b)| (a - b).abs())
        .sum()
}

#[track_caller]
pub fn assert_near(actual: &Ranks, expected: &Ranks, within: f64) {
    let distance = distance(actual, expected);
    assert!(
        distance <= within,
        "{actual:?} is {distance:e} from {expected:?}"
    );
}

/// Waits until `condition` holds. Fails if that takes so long that something must be stuck.
#[track_caller]
pub fn wait_until(mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < Duration::from_secs(50), "timed out");
        thread::sleep(Duration::from_millis(10));
    }
}

/// An edge list on the nodes 0 to `nodes - 1`. Its links are scattered, so that many cross between blocks.
pub fn tangle(nodes: usize) -> String {
    let links =
        |node: usize| (0..node % 4).map(move |k| (node, (node * node * 7 + k * 13 + 1) % nodes));
    let ring = (0..nodes).step_by(4).map(|node| ((node + 1) % nodes, node));
    (0..nodes)
        .flat_map(links)
        .chain(ring)
        .map(|(from, to)| format!("{from}\t{to}\n"))
        .collect()
}
