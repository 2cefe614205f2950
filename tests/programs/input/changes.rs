//! Inputs that change while they are read.

use crate::harness::{Folder, Run};

/// Runs `change` at a known moment: after the program has read `d/a`, and before it opens `d/z`.
/// The program waits at the named pipe between the two, which then gives it `line`.
fn change_during(arguments: &str, line: &str, change: &str) -> Run {
    let folder = Folder::with("a b\nb c\n")
        .file("d/a", line)
        .file("d/z", line);
    folder.run(&format!(
        "mkfifo d/m; touch -t 202001010000 d/a d/z old; sleep 0.02
         timeout 60 sh -c 'exec >d/m; {change}; printf \"{line}\"' &
         pagerank {arguments}"
    ))
}

#[test]
fn every_kind_of_change_is_an_error() {
    for (change, file) in [
        ("echo c d >>d/a", "d/a"),
        (": >d/a", "d/a"),
        ("echo x y 1<>d/a; touch -r old d/a", "d/a"),
        ("echo x y >new; touch -r old new; mv new d/z", "d/z"),
        ("printf \"\\0\\0\" >d/z", "d/z"),
        ("rm d/z", "d/z"),
    ] {
        change_during("d", "a b\n", change).fails(1, &[file, "changed while"]);
    }
}

#[test]
fn every_engine_and_side_file_is_watched() {
    for (arguments, line) in [
        ("d --engine pipe", "a b\n"),
        ("prepare d", "a b\n"),
        ("g --nodes d", "a\n"),
        ("g --initial d --engine pipe", "a\t1\n"),
        ("g --labels d", "a\tAnn\n"),
        ("verify g --ranks d", "\n"),
    ] {
        change_during(arguments, line, "echo >>d/a").fails(1, &["d/a changed while"]);
    }
    // The links have been read by then, but a file may serve in a later role too.
    change_during("g --nodes d", "a\n", "echo c d >>g").fails(1, &["g changed while"]);
}

#[test]
fn pipes_and_files_that_are_not_read_may_change() {
    change_during("prepare d", "a b\n", "echo c d >>g; echo >d/_log")
        .assert_graph("a>b & a>b & a>b");
}
