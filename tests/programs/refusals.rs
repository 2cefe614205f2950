//! Bad options and bad input give exit code 2 and no result. The message names the place, the value
//! and the remedy.

use crate::harness::{ENGINES, Folder};

#[test]
fn bad_options_are_named_before_any_job() {
    let folder = Folder::with("paris\trome\nrome\tparis\n");
    folder.write("zero", "paris 0\nrome 0\n");
    folder.write("negative", "paris 1\nrome -2\n");
    folder.write("typo", "paris\nroam\n");
    folder.write("empty", "");
    folder.write("bad", "a\tb\t1\nb\ta\tx\n");
    folder.wrap_tasks("touch ran", "touch ran");
    let cases: [(&str, &[&str]); 25] = [
        ("g --damping 1.5", &["--damping 1.5", "0 to 1"]),
        ("g --damping nan", &["--damping"]),
        ("g --damping 1", &["--iterations"]),
        ("g --lazy", &["--iterations", "--max-delta"]),
        ("g --tolerance -1", &["--tolerance -1"]),
        ("g --tolerance 1e-17", &["1e-17", "or more"]),
        ("g --max-delta 0", &["--max-delta 0"]),
        (
            "g --iterations 3 --tolerance 1e-3",
            &["--iterations", "--tolerance"],
        ),
        ("g --top 0", &["--top", "'0'", "1 or more"]),
        ("g --reducers -2", &["--reducers", "'-2'", "1 or more"]),
        ("g --threads -2", &["--threads", "'-2'", "1024"]),
        ("g --exclude-sources", &["--source"]),
        ("g --source Paris", &["'Paris'", "did you mean 'paris'"]),
        ("g --sources typo", &["typo, line 2", "'roam'"]),
        ("g --sources zero", &["zero, line 1", "positive"]),
        ("g --sources negative", &["negative", "line 2", "-2"]),
        ("g --sources empty", &["empty"]),
        ("g --initial empty", &["empty"]),
        ("g -o g", &["is an input"]),
        ("g -o no/such/folder", &["no/such/folder"]),
        ("g --report tmp", &["tmp is a folder"]),
        ("hdfs:///links", &["--engine hadoop"]),
        ("- --nodes -", &["twice"]),
        ("nothing-here", &["nothing-here"]),
        ("bad --format edges --weighted", &["bad", "line 2", "'x'"]),
    ];
    for (options, words) in cases {
        for engine in &ENGINES[..2] {
            folder
                .run(&format!(
                    "PAGERANK_TASK_DIR=tasks pagerank {engine} {options}"
                ))
                .fails(2, words);
        }
    }
    folder
        .run("NUM_REDUCERS=two pagerank --engine pipe g")
        .fails(2, &["NUM_REDUCERS", "'two'"]);
    folder
        .run("pagerank --engine pipe -D oops g")
        .fails(2, &["-D key=value"]);
    assert!(!folder.path("ran").exists());
    assert!(folder.list("tmp").is_empty());
}

#[test]
fn start_values_that_total_zero_are_refused() {
    let folder = Folder::with("a\tb\nb\tc\n");
    folder.write("start", "a 0\nelsewhere 1\n");
    for engine in ENGINES {
        for stop in ["", "--iterations 1"] {
            folder
                .run(&format!("pagerank g --initial start {stop} {engine}"))
                .fails(2, &["total zero"]);
        }
    }
}
