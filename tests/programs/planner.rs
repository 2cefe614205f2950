//! How a run is planned, and planned again.

use crate::harness::{Folder, assert_near, tangle};

fn planned_blocks(plan: &str) -> u64 {
    plan.lines()
        .find_map(|line| line.strip_prefix("blocks: "))
        .unwrap()
        .parse()
        .unwrap()
}

#[test]
fn a_dry_run_prints_the_plan_that_a_run_follows_and_writes_nothing() {
    let folder = Folder::with(tangle(30_000));
    folder.wrap_tasks("exit 9", "exit 9");
    for (options, reason) in [
        ("", "it fits one task"),
        ("--block-memory 1", "--block-memory is 1"),
        ("--reducers 3", "--reducers asks"),
    ] {
        let run = format!(
            "pagerank g --engine pipe --damping 0.1 --work-dir w -o ranks --report r {options}"
        );
        let plan = folder
            .run(&format!("PAGERANK_TASK_DIR=tasks {run} --dry-run"))
            .ok()
            .stdout;
        assert!(
            ["memory: ", "expected jobs: ", reason]
                .iter()
                .all(|words| plan.contains(words)),
            "{plan}"
        );
        assert_eq!(folder.list(""), ["g", "source", "tasks", "tmp"]);
        folder.run(&run).ok();
        assert_eq!(folder.json("r")["reducers"], planned_blocks(&plan));
        let jobs = folder.json("r")["jobs"].as_u64().unwrap();
        assert_eq!(jobs == 1, options.is_empty(), "{jobs} jobs");
        folder.run("rm ranks r").ok();
    }
    folder.pagerank("g --dry-run").fails(2, &["--engine"]);
}

#[test]
fn a_resumed_run_keeps_its_plan() {
    let folder = Folder::with(tangle(30_000));
    let run = "pagerank g --engine pipe --damping 0.1 --work-dir w --report r";
    let blocks = planned_blocks(
        &folder
            .run(&format!("{run} --block-memory 1 --dry-run"))
            .ok()
            .stdout,
    );
    folder.wrap_tasks(
        "case $mapreduce_map_input_file in */iter2/*) exit 1 ;; esac; real",
        "real",
    );
    folder
        .run(&format!("PAGERANK_TASK_DIR=tasks {run} --block-memory 1"))
        .exits(1);
    assert_eq!(
        planned_blocks(&folder.run(&format!("{run} --dry-run")).ok().stdout),
        blocks
    );
    folder.run(run).ok().says(&["resuming after round 2"]);
    assert!(blocks > 1 && folder.json("r")["reducers"] == blocks);
}

#[test]
fn a_block_that_runs_out_of_memory_is_planned_again_with_more_blocks() {
    let folder = Folder::with(tangle(30_000));
    let run = "pagerank g --engine pipe --damping 0.1 --block-memory 1 --report r";
    let blocks = planned_blocks(&folder.run(&format!("{run} --dry-run")).ok().stdout);
    let abort = "{ echo 'memory allocation of 64 bytes failed' >&2; exit 134; }";
    let exact = folder.pagerank("g --damping 0.1").ranks();
    // The reducers fail either in the first job, or after two rounds have been stored.
    for when in ["true", "ls -d tmp/*/iter2 > /dev/null 2>&1"] {
        folder.wrap_tasks(
            "real",
            &format!("[ $mapreduce_job_reduces = {blocks} ] && {when} && {abort}; real"),
        );
        let ranked = folder
            .run(&format!("PAGERANK_TASK_DIR=tasks {run}"))
            .ok()
            .says(&["planning again with more blocks"]);
        assert_near(&ranked.ranks(), &exact, 2e-6);
        assert_eq!(folder.json("r")["reducers"], 2 * blocks);
    }
    folder.wrap_tasks("real", abort);
    folder
        .run(&format!("PAGERANK_TASK_DIR=tasks {run} --reducers 2"))
        .fails(1, &["outgrew", "--reducers"]);
}

/// The planner's sample does not show that one node has all the links, and more blocks do not help.
#[cfg(target_os = "linux")]
#[test]
fn a_task_notices_that_it_outgrows_its_memory_and_a_hub_is_still_ranked() {
    let name = "x".repeat(300);
    let folder = Folder::with(
        (0..120_000)
            .map(|leaf| format!("hub\t{name}{leaf}\n"))
            .collect::<String>(),
    );
    let run =
        folder.pagerank("g --engine pipe --block-memory 24 --exclude-sources --source hub --top 1");
    let rank = run.ok().says(&["outgrew", "planning again"]).ranks()[&format!("{name}0")];
    assert!((rank * 120_000.0 - 0.85 / 1.85).abs() < 1e-6, "{rank}");
}
