//! What a work folder keeps, and how a stopped run resumes from it.

use std::process::{Child, Stdio};
use std::thread::sleep;
use std::time::Instant;

use crate::dense::Problem;
use crate::harness::{Folder, assert_near, tangle, wait_until};

pub const RUN: &str = "pagerank g --engine pipe --reducers 2 --work-dir w";

/// Starts `command`, and returns once its third round has begun. The mappers of that round wait.
pub fn hold_in_round_3(folder: &Folder, command: &str) -> Child {
    let hold =
        "case $mapreduce_map_input_file in */iter2/*) echo $$ >> held; exec sleep 60 ;; esac; real";
    folder.wrap_tasks(hold, "real");
    let mut command = folder.command(&format!(
        "PAGERANK_TASK_DIR=tasks exec {command} --threads 1 2> log"
    ));
    let child = command.stdout(Stdio::null()).spawn().unwrap();
    let journals = "grep -qs '\"furthest\": 2' {w,tmp/pagerank-work-*}/pagerank-run/journal-*";
    wait_until(|| folder.path("held").exists() && folder.run(journals).code == Some(0));
    child
}

/// Whether the mapper that [`hold_in_round_3`] holds is still waiting.
fn is_held(folder: &Folder) -> bool {
    let process = folder.run("ps -o command= -p $(head -n 1 held)");
    process.stdout.starts_with("sleep")
}

pub fn kill(mut child: Child) {
    child.kill().unwrap();
    child.wait().unwrap();
}

#[test]
fn a_killed_run_goes_on_from_its_last_round_to_the_same_bytes() {
    for stop in ["", "--iterations 5"] {
        let folder = Folder::with(tangle(40));
        let whole = folder.run(&format!("{RUN} {stop} --report whole")).ok();
        kill(hold_in_round_3(&folder, &format!("{RUN} {stop}")));
        let resumed = folder
            .run(&format!("{RUN} {stop} --report resumed"))
            .ok()
            .says(&["resuming after round 2"]);
        assert_eq!(resumed.stdout, whole.stdout);
        let rounds = |report| folder.json(report)["rounds"].as_u64().unwrap();
        assert_eq!(rounds("resumed"), rounds("whole"));
        assert!(!folder.path("w").exists());
    }
}

#[test]
fn a_kill_at_any_moment_does_no_harm() {
    let folder = Folder::with(tangle(40));
    let start = Instant::now();
    let whole = folder.run(RUN).ok().stdout;
    let duration = start.elapsed();
    for eighth in 0..10 {
        let child = folder
            .command(&format!("exec {RUN} -q -o killed"))
            .spawn()
            .unwrap();
        sleep(duration * eighth / 8);
        kill(child);
        assert_eq!(
            folder.run(RUN).ok().stdout,
            whole,
            "killed after {eighth} eighths"
        );
    }
}

#[test]
fn an_interrupt_stops_the_tasks_and_prints_the_command_that_resumes() {
    let folder = Folder::with(tangle(40));
    let mut child = hold_in_round_3(
        &folder,
        "pagerank g --engine pipe --reducers 2 -o 'my ranks'",
    );
    wait_until(|| is_held(&folder));
    // This sends TERM, because INT is ignored if the tests run as a background job.
    folder.run(&format!("kill -TERM {}", child.id())).ok();
    assert_eq!(child.wait().unwrap().code(), Some(130));
    wait_until(|| !is_held(&folder));
    let log = folder.read("log");
    let (_, command) = log.split_once("to resume, run:\n").unwrap();
    folder.run(command).ok().says(&["resuming after round 2"]);
    assert_near(
        &folder.run("cat 'my ranks'").ranks(),
        &Problem::of(&tangle(40)).exact(),
        1e-6,
    );
    assert!(folder.list("tmp").is_empty());
}

#[test]
fn two_runs_cannot_share_a_folder() {
    let folder = Folder::with(tangle(40));
    let child = hold_in_round_3(&folder, RUN);
    let second = folder.run(RUN);
    kill(child);
    second.fails(2, &["in use"]);
    folder.run(RUN).ok().says(&["resuming after round 2"]);
}

#[test]
fn a_different_run_reuses_nothing_and_says_what_differs() {
    let folder = Folder::with(tangle(40));
    kill(hold_in_round_3(&folder, RUN));
    folder
        .run(&format!("{RUN} --damping 0.9 --dedup"))
        .fails(2, &["--damping was 0.85 and is now 0.9", "--dedup"]);
    folder
        .run(&format!("{RUN} --source 3"))
        .fails(2, &["sources"]);
    folder
        .run(&format!("cp g same; sed 1s/^1/2/ same > g; {RUN}"))
        .fails(2, &["the input was"]);
    folder
        .run(&format!("cp same g; {RUN} --keep-rounds"))
        .ok()
        .says(&["resuming after round 2"]);
    folder
        .run("for j in w/pagerank-run/journal-*; do echo '{\"format\": 99}' > $j; done")
        .ok();
    folder.run(RUN).fails(2, &["format version 99"]);
}

#[test]
fn rounds_are_kept_only_on_request_and_users_files_always() {
    let folder = Folder::with(tangle(12));
    folder.write("w/notes.txt", "mine");
    folder.write("w/iter_old/part-00000", "mine");
    folder.run(&format!("{RUN} --iterations 3")).ok();
    assert_eq!(folder.list("w"), ["iter_old", "notes.txt"]);

    folder
        .run(&format!("{RUN} --iterations 3 --keep-rounds"))
        .ok();
    assert_eq!(
        folder.list("w"),
        [
            "iter1",
            "iter2",
            "iter3",
            "iter_old",
            "notes.txt",
            "pagerank-run"
        ]
    );
    assert_eq!(
        folder.list("w/iter2"),
        ["_SUCCESS", "part-00000", "part-00001"]
    );
    let second = folder.run("cat w/iter2/part-*").state();
    assert_near(
        &second,
        &folder.run("pagerank g --iterations 2").ranks(),
        1e-15,
    );

    folder.write("other/iter1/part-00000", "mine");
    folder
        .run("pagerank g --engine pipe --work-dir other")
        .fails(2, &["other/iter1 is in the way"]);
    assert_eq!(folder.list("other"), ["iter1"]);
}

#[test]
fn old_rounds_are_removed_during_the_run() {
    let fail = "case $mapreduce_map_input_file in */iter14/*) exit 1 ;; esac; real";
    let blocks = [1, 2, 3, 6, 7, 8, 9, 10, 11, 12, 13, 14];
    for (options, kept) in [("--tolerance 1e-12", &blocks[..]), ("--plain", &[13, 14])] {
        let folder = Folder::with(tangle(400));
        folder.wrap_tasks(fail, "real");
        folder
            .run(&format!("PAGERANK_TASK_DIR=tasks {RUN} {options}"))
            .fails(1, &["round 15 failed"]);
        let names = folder.list("w");
        let mut rounds: Vec<u32> = names
            .iter()
            .filter_map(|name| name.strip_prefix("iter")?.parse().ok())
            .collect();
        rounds.sort_unstable();
        assert_eq!(rounds, kept);
    }
}

#[test]
fn a_run_resumes_from_any_round_to_the_same_bytes() {
    let folder = Folder::with(tangle(40)).file("start", "1\t1\n");
    for options in ["--damping 0.5", "--damping 0.5 --initial start"] {
        let whole = folder
            .run(&format!("{RUN} {options} --report r"))
            .ok()
            .stdout;
        let rounds = folder.json("r")["rounds"].as_u64().unwrap();
        assert!(rounds > 3, "{options}");
        for round in 1..rounds {
            folder.wrap_tasks(
                &format!("case $mapreduce_map_input_file in */iter{round}/*) exit 1 ;; esac; real"),
                "real",
            );
            folder
                .run(&format!("PAGERANK_TASK_DIR=tasks {RUN} {options}"))
                .fails(1, &["to resume"]);
        }
        assert_eq!(
            folder
                .run(&format!("{RUN} {options}"))
                .ok()
                .says(&["resuming"])
                .stdout,
            whole
        );
    }
}

/// Each folder in `tests/stored` was written by the release that had its format. Never regenerate them.
#[test]
fn work_folders_of_every_format_resume() {
    let plain = "--reducers 2 --plain --tolerance 0.01";
    for (stored, options, round, further_jobs, within) in [
        ("1-blocks", "--reducers 2 --initial start", 3, 9, 1e-6),
        ("1-plain", plain, 3, 30, 0.01),
        ("1-finished", "--reducers 2 --queries queries", 8, 2, 1e-6),
        ("1-one-block", "--queries queries", 1, 0, 1e-6),
        ("2-blocks", "--reducers 2", 4, 6, 1e-6),
        ("2-plain", plain, 4, 30, 0.01),
        ("2-one-block", "--queries queries", 1, 0, 1e-6),
    ] {
        let folder = Folder::with("");
        let copy = format!(
            "cd \"$PROJECT\"/tests/stored && cp g start queries \"$OLDPWD\" && cp -R format-{stored} \"$OLDPWD\"/w"
        );
        folder.run(&copy).ok();
        folder.wrap_tasks(
            "real",
            "real || exit; [ $mapreduce_task_partition != 0 ] || echo >> jobs",
        );
        let command =
            format!("PAGERANK_TASK_DIR=tasks pagerank g --engine pipe --work-dir w {options}");
        folder
            .run(&format!(": > jobs; {command} -o ranks"))
            .ok()
            .says(&[&format!("resuming after round {round}")]);
        assert!(folder.read("jobs").len() <= further_jobs, "{stored}");
        assert!(!folder.path("w").exists(), "{stored}");
        let (ranks, source) = match options.contains("queries") {
            true => ("grep ^two ranks | cut -f 2-", "--source b"),
            false => ("cat ranks", ""),
        };
        folder
            .run(&format!(
                "{ranks} > own && pagerank verify --ranks own --tolerance {within} {source} g"
            ))
            .ok();
    }
}
