//! A fault must give an error and never a wrong result. These tests use the `pipe` engine;
//! `tests/faults.sh` does the same on Hadoop.

use crate::harness::{Folder, tangle};
use crate::resume::{RUN, hold_in_round_3, kill};

#[test]
fn a_failed_task_fails_the_run_with_its_cause() {
    let folder = Folder::with(tangle(40));
    let cases = [
        ("real; exit 7", "real", "exit code 7"),
        ("real", "real | head -c 100; kill -9 $$", "exit code 137"),
        (
            "real",
            "echo 'reducer: error: no luck' >&2; exit 1",
            "round 1 failed: no luck",
        ),
        ("real", "cat > /dev/null", "0 of 2 reducers"),
    ];
    for (mapper, reducer, cause) in cases {
        folder.wrap_tasks(mapper, reducer);
        folder
            .run(&format!("PAGERANK_TASK_DIR=tasks {RUN} -o ranks"))
            .fails(1, &[cause]);
        assert!(!folder.path("ranks").exists() && !folder.path("w").exists());
    }
    folder.write_program("broken/sort", "head -n 3; exit 2");
    folder
        .run(&format!("PATH=$PWD/broken:$PATH {RUN} --plain"))
        .fails(1, &["round 1 failed"]);
}

#[test]
fn a_task_that_runs_twice_writes_the_same_whatever_its_input_s_order() {
    let folder = Folder::with(tangle(3000));
    let twice = |reorder| {
        format!(
            "set -eo pipefail; cat > in.$$; {reorder} in.$$ | real 2> /dev/null > out.$$
             real < in.$$ | tee again.$$; cmp -s out.$$ again.$$"
        )
    };
    folder.wrap_tasks(&twice("cat"), &twice("sort -r"));
    for options in ["--damping 0.5", "--iterations 2"] {
        let run = folder
            .run(&format!("PAGERANK_TASK_DIR=tasks {RUN} {options}"))
            .ok();
        assert!(run.stdout == folder.run(&format!("{RUN} {options}")).ok().stdout);
    }
}

#[test]
fn a_damaged_round_is_detected_and_the_run_goes_back_to_the_last_sound_one() {
    let parts = [
        "head -c $(($(wc -c < part-00001) - 2)) part-00001 > cut; mv cut part-00001",
        "sed '$d' part-00000 > cut; mv cut part-00000",
        "rm part-00001",
        "rm part-*",
        "cp part-00000 part-00002",
        "cp part-00000 part-00001",
    ];
    let block_files = [
        "rm _state-2-00001",
        "cp _state-2-00000 _state-2-00001",
        "cp ../iter1/_state-1-00000 _state-2-00000",
        "cat _imports-2-00000 _imports-2-00000 > twice; mv twice _imports-2-00000",
        "printf 'altered!' | dd of=_state-2-00000 bs=1 seek=300 conv=notrunc",
        ": > _sums-2-00001",
    ];
    for (stop, damages) in [
        ("--damping 0.5", [parts, block_files].concat()),
        ("--iterations 4", parts.into()),
    ] {
        let folder = Folder::with(tangle(60));
        let run = format!("{RUN} {stop}");
        let whole = folder.run(&run).ok().stdout;
        kill(hold_in_round_3(&folder, &run));
        folder.run("mv w sound").ok();
        for damage in damages {
            folder
                .run(&format!(
                    "rm -rf w && cp -R sound w && cd w/iter2 && {damage}"
                ))
                .ok();
            folder
                .run(&run)
                .fails(1, &["damaged", "round 1 is the last sound one"]);
        }
        assert_eq!(
            folder
                .run(&run)
                .ok()
                .says(&["resuming after round 1"])
                .stdout,
            whole
        );
    }
}

#[test]
fn damage_costs_only_the_rounds_that_depend_on_it() {
    let folder = Folder::with(tangle(400));
    folder.wrap_tasks(
        "case $mapreduce_map_input_file in */iter6/*) exit 1 ;; esac; real",
        "real",
    );
    folder
        .run(&format!("PAGERANK_TASK_DIR=tasks {RUN}"))
        .exits(1);
    folder.run("mv w sound").ok();
    for (lost, advice) in [
        ("iter5/_state-5-00000", "round 6 is the last sound one"),
        ("iter3/_exports-3-00001", "round 2 is the last sound one"),
        ("iter1/_links-1-00001", "start over"),
    ] {
        folder
            .run(&format!("cp -R sound w && rm w/{lost} && {RUN}"))
            .fails(1, &[lost, advice]);
        folder
            .run(&format!("{RUN} > ranks && pagerank verify --ranks ranks g"))
            .ok();
    }
}

#[test]
fn a_damaged_last_round_is_not_delivered() {
    let folder = Folder::with(tangle(40));
    let run = format!("{RUN} --iterations 1 --keep-rounds");
    folder.run(&format!("{run} && rm w/iter1/part-00001")).ok();
    folder.run(&run).fails(1, &["damaged", "w/iter1"]);
}

#[test]
fn damage_after_the_last_round_costs_no_round() {
    let folder = Folder::with(tangle(40));
    let run = format!("{RUN} --damping 0.2");
    let whole = folder.run(&format!("{run} --report r")).ok().stdout;
    // Only the mappers of the job that writes the final ranks have no input file. Its reducers lose their output.
    folder.wrap_tasks(
        "[ $mapreduce_map_input_file != /dev/null ] || : > last; real",
        "if [ -e last ]; then real > /dev/null; else real; fi",
    );
    folder
        .run(&format!("PAGERANK_TASK_DIR=tasks {run}"))
        .fails(1, &["damaged", "pagerank-run/ranks", "to resume"]);
    let resuming = format!("resuming after round {} ", folder.json("r")["rounds"]);
    assert_eq!(folder.run(&run).ok().says(&[&resuming]).stdout, whole);
}

#[test]
fn no_rank_is_printed_if_the_job_for_the_page_fails() {
    let folder = Folder::with(tangle(40));
    folder.wrap_tasks("real", "[ $mapreduce_job_reduces != 1 ] && real");
    let run = folder.run(&format!(
        "PAGERANK_TASK_DIR=tasks {RUN} --iterations 1 --html page"
    ));
    assert_eq!(run.fails(1, &["page failed"]).stdout, "");
    assert!(!folder.path("page").exists());
}

#[test]
fn a_full_disk_is_an_error_and_leaves_an_earlier_result_whole() {
    let folder = Folder::with(tangle(5000));
    folder.write("ranks", "earlier\t1.0\n");
    // Past this limit a write fails, as on a full disk.
    for engine in ["", "--engine pipe --reducers 2"] {
        let run = folder.run(&format!(
            "trap '' XFSZ; ulimit -f 60; pagerank g -q -o ranks {engine}"
        ));
        run.fails(1, &["File too large"]);
        assert_eq!(folder.read("ranks"), "earlier\t1.0\n");
        assert_eq!(
            (folder.list(""), folder.list("tmp")),
            (["g", "ranks", "tmp"].map(String::from).into(), vec![])
        );
    }
    folder
        .run("pagerank g > /dev/full")
        .fails(1, &["No space left"]);
}
