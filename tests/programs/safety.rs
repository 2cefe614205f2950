//! No run destroys a file that it reads, and no option is ignored without a note.

use crate::harness::{Folder, tangle};

const LINKS: &str = "a\tb\nb\tc\nc\ta\n";

fn folder() -> Folder {
    let folder = Folder::with(LINKS)
        .file("d/part-0", LINKS)
        .file("init", "a\t1\n");
    let folder = folder
        .file("starts/part-0", "a\t1\n")
        .file("names", "a\n")
        .file("w/iter1/part-0", LINKS);
    folder
        .run("ln g hard; ln -s g soft; ln -s d also-d; ln -s . here")
        .ok();
    folder
}

/// The names and checksums of all files.
fn snapshot(folder: &Folder) -> String {
    let list = "find . | sort; find . -type f -size +0 | sort | xargs cksum";
    folder.run(list).ok().stdout
}

#[test]
fn a_write_onto_a_file_of_the_run_is_refused_however_it_is_spelled() {
    let folder = folder();
    let before = snapshot(&folder);
    let commands = [
        "d -o d/part-0",
        "d -o also-d/../d/part-0",
        "also-d --report d/part-0",
        "g -o hard",
        "soft -o g",
        "- -o g < g",
        "g >> g",
        "g -o /dev/stdout >> hard",
        "g --initial init --report ./init",
        "g --initial starts -o starts/part-0",
        "g --nodes names -o here/names",
        "g --sources names --report names",
        "g -o r --report ./r",
        "g -o d/../r --report here/r",
        "g --report init >> init",
    ];
    for command in commands {
        for engine in ["", "--engine pipe", "--engine hadoop"] {
            let run = folder.pagerank(&format!("{engine} {command}"));
            assert!(
                run.refuses(&["would destroy"]) || run.refuses(&["are the same file"]),
                "{run:#?}"
            );
        }
    }
    for command in [
        "prepare d -o d/part-0",
        "prepare g >> g",
        "verify --ranks init g >> init",
    ] {
        folder.pagerank(command).fails(2, &["is an input"]);
    }
    for command in [
        "w/iter1",
        "g -o w/iter1/ranks",
        "g --report w/iter7",
        "g --initial w/iter1/part-0",
        "d --work-dir d/w",
    ] {
        let run = folder.pagerank(&format!("--engine pipe --work-dir ./w {command}"));
        run.fails(2, &["overlaps the rounds"]);
    }
    assert_eq!(snapshot(&folder), before);
}

#[test]
fn a_file_that_a_hadoop_glob_matches_is_not_overwritten() {
    let folder = folder();
    let listing = "echo \"-rw-r--r-- 1 me me 12 2026-01-01 00:00 file:$PWD/d/part-0\"";
    folder.write_program(
        "fake/hadoop",
        &format!("case $* in *-ls*) {listing} ;; esac"),
    );
    let run = "PATH=$PWD/fake:$PATH HADOOP_STREAMING_JAR=g pagerank --engine hadoop";
    folder
        .run(&format!("{run} \"file://$PWD/d/p*\" -o d/part-0"))
        .fails(2, &["is an input"]);
    folder
        .run(&format!(
            "{run} -D fs.defaultFS=hdfs://a:8020 hdfs://a/x/../w/iter2 --work-dir /w"
        ))
        .fails(2, &["overlaps the rounds"]);
}

#[test]
fn a_result_in_the_input_folder_is_never_ranked_as_links() {
    let folder = folder();
    folder
        .pagerank("d -o d/ranks")
        .ok()
        .says(&["will be in the input folder d"]);
    folder
        .pagerank("d -o d/ranks")
        .fails(2, &["d/ranks is an input"]);
    folder.run("pagerank d > d/ranks && rm d/ranks").ok();
    assert_eq!(
        folder.pagerank("d -o d/_ranks").ok().stderr.find("note"),
        None
    );
}

#[test]
fn a_result_may_replace_its_own_start_values() {
    let folder = folder();
    folder
        .pagerank("g --initial init -o init --report /dev/stdout")
        .ok();
    assert_eq!(folder.run("cat init").ranks().len(), 3);
}

#[test]
fn a_run_that_is_killed_while_it_works_leaves_nothing_beside_its_output() {
    let folder = Folder::with(tangle(1000)).file("out/ranks", "earlier\n");
    for (signal, code) in [("TERM", 143), ("KILL", 137)] {
        // Nobody reads the progress lines, so the run blocks on the full pipe while its output is open.
        let run = folder.run(&format!(
            "mkfifo log; pagerank g --iterations 99999 -o out/ranks 2> log & exec 3< log
             read -r <&3; read -r <&3; kill -{signal} $!; wait $!; echo $?; rm log"
        ));
        assert_eq!(run.ok().stdout, format!("{code}\n"));
        assert_eq!(
            (folder.list("out"), folder.read("out/ranks")),
            (vec!["ranks".into()], "earlier\n".into())
        );
    }
}

#[test]
fn an_option_without_effect_gets_a_note() {
    let folder = folder()
        .file("state", "a\t1.0\tb\nb\t1.0\ta\n")
        .file("marked", "\u{feff}a b\n");
    let cases: [(&str, &[&str]); 11] = [
        (
            "mapper --damping 0.5 --source a < state",
            &["--damping, --source", "only reducer"],
        ),
        (
            "mapper < state | reducer --initial init",
            &["--initial", "only mapper"],
        ),
        (
            "mapper < state | reducer --damping 0.5 --damping 0.6",
            &["--damping '0.5'"],
        ),
        (
            "pagerank g --keep-rounds --reducers 2",
            &["--reducers, --keep-rounds"],
        ),
        ("pagerank g --engine pipe -D a=b", &["-D", "hadoop"]),
        ("pagerank g --nodes gone --nodes names", &["--nodes 'gone'"]),
        (
            "pagerank prepare g --damping 0.5 --lazy",
            &["--damping, --lazy", "reducer"],
        ),
        ("pagerank prepare g --dangling uniform", &["--dangling"]),
        (
            "pagerank g -q | pagerank verify g --ranks - --initial init",
            &["--initial"],
        ),
        ("pagerank state --weighted", &["--weighted changes nothing"]),
        (
            "pagerank marked --encoding latin1",
            &["--encoding", "UTF-8"],
        ),
    ];
    for (command, words) in cases {
        folder.run(command).ok().says(&["note: "]).says(words);
    }
    let run = folder.run("mapper --initial init < state | reducer --damping 0.5 --source a");
    assert!(!run.ok().stderr.contains("note"));
}
