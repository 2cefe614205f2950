//! `scripts/iterate.sh` must end, and clean up, however early the script or its driver fails.

use std::process::Stdio;

use crate::harness::{Folder, wait_until};

const GRAPH: &str = "a\tb\nb\ta\n";
const SCRIPT: &str = "bash \"$PROJECT/scripts/iterate.sh\" g -q";

/// Runs `line` and returns its exit code. A command that hangs is killed, and fails the test.
#[track_caller]
fn exit_code_of(folder: &Folder, line: &str) -> Option<i32> {
    let mut command = folder.command(&format!("exec > out 2> log; {line}"));
    let mut child = command.spawn().unwrap();
    let ended = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
        wait_until(|| child.try_wait().unwrap().is_some());
    }));
    if ended.is_err() {
        child.kill().unwrap();
    }
    let status = child.wait().unwrap();
    assert!(ended.is_ok(), "{line} did not end");
    status.code()
}

/// Writes a `pagerank` that runs `before` when it is started as the driver, and then the real program.
fn delay_driver(folder: &Folder, before: &str) {
    let script = format!("if [ \"$1\" = __driver ]; then {before}; fi; exec pagerank \"$@\"");
    folder.write_program("fake/pagerank", &script);
}

#[test]
fn a_driver_that_dies_before_it_opens_the_pipes_ends_the_script() {
    for (death, code, message) in [
        ("echo 'no luck' >&2; exit 2", 2, "no luck"),
        ("exit 127", 1, "pagerank ended with exit code 127"),
        ("kill -KILL $$", 1, "pagerank ended with exit code 137"),
    ] {
        let folder = Folder::with(GRAPH);
        delay_driver(&folder, death);
        let line = format!("PAGERANK_BIN=fake/pagerank exec {SCRIPT}");
        assert_eq!(exit_code_of(&folder, &line), Some(code), "{death}");
        assert!(
            folder.read("log").contains(message),
            "{}",
            folder.read("log")
        );
        assert_eq!(folder.list("tmp"), [""; 0], "{death}");
    }
}

#[test]
fn any_limit_on_open_files_gives_the_ranks_or_an_error() {
    for limit in [6, 9, 12, 15, 16, 17, 20, 64] {
        let folder = Folder::with(GRAPH);
        let line = format!("ulimit -n {limit}; exec pagerank g --engine pipe -q");
        let code = exit_code_of(&folder, &line);
        let (out, log) = (folder.read("out"), folder.read("log"));
        if code == Some(0) || limit == 64 {
            assert_eq!(
                (code, out.as_str()),
                (Some(0), "a\t0.5\nb\t0.5\n"),
                "{limit}: {log}"
            );
        } else {
            assert_eq!((code, out.as_str()), (Some(1), ""), "{limit}: {log}");
            assert!(
                log.contains("ulimit -n") || log.contains("open files"),
                "{limit}: {log}"
            );
        }
        assert_eq!(folder.list("tmp"), [""; 0], "{limit}");
    }
}

#[test]
fn a_signal_before_the_driver_opens_the_pipes_ends_both() {
    for signal in ["TERM", "KILL"] {
        let folder = Folder::with(GRAPH);
        delay_driver(
            &folder,
            "echo $$ > pid; mv pid driver; until [ -e go ]; do sleep 0.01; done",
        );
        let mut command = folder.command(&format!("PAGERANK_BIN=fake/pagerank exec {SCRIPT}"));
        let mut script = command.stdout(Stdio::null()).spawn().unwrap();
        wait_until(|| folder.path("driver").exists());
        folder
            .run(&format!("kill -{signal} {}; touch go", script.id()))
            .ok();
        wait_until(|| script.try_wait().unwrap().is_some());
        assert!(!script.wait().unwrap().success(), "{signal}");
        // Once the script is gone, only the driver can remove the folder of the pipes.
        wait_until(|| folder.list("tmp").is_empty());
    }
}
