//! Where results go, and what the terminal shows.

use crate::harness::{ENGINES, Folder, tangle};

#[test]
fn head_ends_a_run_quietly() {
    let folder = Folder::with(tangle(20_000));
    for engine in &ENGINES[..2] {
        let run = folder
            .run(&format!("pagerank g -q {engine} | head -n 1"))
            .ok();
        assert_eq!((run.stdout.lines().count(), run.stderr.as_str()), (1, ""));
    }
}

#[test]
fn each_round_gets_a_line_unless_quiet() {
    let folder = Folder::with("a b\n");
    for engine in ENGINES {
        let run = folder
            .run(&format!("pagerank g --iterations 2 {engine}"))
            .ok();
        assert!(!run.stderr.contains(['\r', '\x1b']));
        run.says(&[
            "2 nodes, 1 link, 1 dangling",
            "round 1: max delta 2.1",
            "round 2: max delta",
            "error bound",
        ]);
        assert_eq!(
            folder.run(&format!("pagerank g -q {engine}")).ok().stderr,
            ""
        );
    }
}

#[test]
fn the_report_has_the_promised_keys() {
    let folder = Folder::with("a b\nb c\na c\n");
    folder
        .run("pagerank g --engine pipe --reducers 2 --iterations 3 --report r")
        .ok();
    let report = folder.json("r");
    for (key, value) in [
        ("nodes", 3),
        ("edges", 3),
        ("dangling", 1),
        ("reducers", 2),
        ("rounds", 3),
        ("jobs", 4),
    ] {
        assert_eq!(report[key], value, "{key}");
    }
    assert_eq!(
        (&report["engine"], &report["converged"]),
        (&"pipe".into(), &false.into())
    );
    let number = |path| report.pointer(path).unwrap().as_f64().unwrap();
    assert_eq!(number("/history/2/error_bound"), number("/error_bound"));
    assert_eq!(number("/history/2/max_delta"), number("/max_delta"));
    assert!(number("/seconds") > number("/history/0/seconds"));
}

#[test]
fn an_output_file_keeps_its_link_and_its_permissions() {
    let folder = Folder::with("a b\nb a\n");
    let run = folder.run("echo old > real && chmod 640 real && ln -s real link && pagerank g -o link && test -L link && ls -l real");
    assert!(run.ok().stdout.starts_with("-rw-r-----"));
    assert_eq!(folder.read("real"), "a\t0.5\nb\t0.5\n");
    assert_eq!(
        folder.run("pagerank g -o /dev/stdout").ok().stdout,
        folder.read("real")
    );
}

#[test]
fn short_help_fits_a_screen_and_long_help_ends_with_examples() {
    let folder = Folder::with("");
    let short = folder.run("pagerank -h").ok().stdout;
    assert!(
        (10..=24).contains(&short.lines().count()) && short.lines().all(|line| line.len() <= 80),
        "{short}"
    );
    let long = folder.run("pagerank --help").ok().stdout;
    assert!(
        long.contains("\nStopping:\n")
            && long
                .trim_end()
                .lines()
                .last()
                .unwrap()
                .starts_with("  pagerank ")
    );
}
