//! Graphs whose links do not fit in memory, and are streamed from disk.

use std::fmt::Write;
use std::fs;
use std::io::Write as _;
use std::process::Stdio;

use crate::harness::{Folder, Run, assert_near, wait_until};

const STREAMED: &str = "streamed from disk";
/// Pretends that only this much memory is free, so that a small graph goes to disk.
const LITTLE_MEMORY: &str = "free_bytes=300000";

/// Links from the first quarter of the nodes, so that the rest are dangling. Half of the links are local.
fn hosts(nodes: u64, links: u64, name: impl Fn(u64) -> String) -> String {
    let mut state = 1_u64;
    let mut below = |limit: u64| {
        state = state
            .wrapping_mul(6364136223846793005)
            .wrapping_add(1442695040888963407);
        (state >> 33) % limit
    };
    let mut text = String::new();
    for link in 0..links {
        let source = 4 * below(nodes / 4);
        let reach = if link % 2 == 0 { 40 } else { nodes };
        let target = (source + below(reach)) % nodes;
        let weight = 1 + below(9);
        writeln!(text, "{}\t{}\t{weight}", name(source), name(target)).unwrap();
    }
    text
}

fn numbered_hosts(nodes: u64, links: u64) -> Folder {
    let graph = hosts(nodes, links, |node| node.to_string());
    let unweighted: String = (graph.lines())
        .map(|line| format!("{}\n", line.rsplit_once('\t').unwrap().0))
        .collect();
    Folder::with(unweighted).file("weighted", graph)
}

fn with_settings(folder: &Folder, settings: &str, arguments: &str) -> Run {
    folder.run(&format!(
        "PAGERANK_TEST_SETTINGS={settings} PAGERANK_TEST_TRACE=$PWD/trace pagerank {arguments}"
    ))
}

#[test]
fn streaming_changes_no_digit_whatever_the_options_and_threads() {
    let folder = numbered_hosts(8000, 150_000)
        .file(
            "urls",
            hosts(8000, 150_000, |node| format!("site{node}.org")),
        )
        .file("labels", "0\tfirst\n4\tsecond\n")
        .file("start", "0\t5\n8\t1\n")
        .file("queries", "a\t0\nb\t4\nc\t8\nc\t12\n");
    for options in [
        "g",
        "weighted --weighted",
        "urls --weighted --source site4.org",
        "g --dedup --labels labels",
        "g --initial start",
        "g --queries queries --top 20",
        "g --source 0 --dangling uniform",
        "g --plain --iterations 3",
    ] {
        let in_memory = folder.pagerank(options).ok();
        assert!(!in_memory.stderr.contains(STREAMED), "{options}");
        for threads in [1, 3] {
            let arguments = format!("{options} --threads {threads}");
            let streamed = with_settings(&folder, LITTLE_MEMORY, &arguments).ok();
            assert!(
                streamed.says(&[STREAMED]).stdout == in_memory.stdout,
                "{arguments}"
            );
        }
    }
}

#[test]
fn high_damping_is_solved_without_a_copy_of_the_links() {
    let folder = numbered_hosts(8000, 150_000);
    let settings = format!("{LITTLE_MEMORY},granted_bytes=0");
    with_settings(&folder, &settings, "g --damping 0.999 -o ranks")
        .ok()
        .says(&[STREAMED]);
    assert!(folder.read("trace").contains("sweeps do not fit"));
    folder
        .pagerank("verify g --damping 0.999 --ranks ranks")
        .ok();
}

#[test]
fn a_cap_sends_the_links_to_disk_in_memory_and_in_one_job_on_pipe() {
    let folder = numbered_hosts(4000, 2_500_000);
    let exact = folder.pagerank("g").ok().stdout;
    let capped = folder.pagerank("g --block-memory 10 --threads 2").ok();
    assert!(capped.says(&[STREAMED]).stdout == exact);

    let on_pipe = "weighted --weighted --engine pipe --block-memory 24 --threads 2";
    let plan = folder.pagerank(&format!("{on_pipe} --dry-run")).ok().stdout;
    for words in ["blocks: 1\n", "disk: up to ", "streams the links"] {
        assert!(plan.contains(words), "{plan}");
    }
    let ranked = folder
        .pagerank(&format!("{on_pipe} --report r"))
        .ok()
        .says(&[STREAMED]);
    assert!(ranked.stdout == folder.pagerank("weighted --weighted").ok().stdout);
    assert_eq!(folder.json("r")["jobs"], 1);
    assert!(folder.json("r")["bytes_on_disk"].as_u64().unwrap() > 8 * 2_500_000);
}

#[test]
fn a_cap_that_the_nodes_do_not_fit_is_refused() {
    let folder = Folder::with(
        (0..900_000)
            .map(|node| format!("{node} 0\n"))
            .collect::<String>(),
    );
    (folder.pagerank("g --block-memory 8")).fails(2, &["nodes needs", "--block-memory is 8"]);
}

#[test]
fn millions_of_repeats_of_one_link_are_ranked_if_they_fit_and_else_refused() {
    let folder = Folder::with("0 1\n".repeat(5_000_000));
    let few = Folder::with("0 1\n").pagerank("g").ranks();
    let fitting = folder.pagerank("g --block-memory 100 --threads 2").ok();
    assert_near(&fitting.ranks(), &few, 2e-6);
    let words = [
        "5,000,000 links join",
        "count as the weight",
        "--block-memory is 32",
    ];
    folder.pagerank("g --block-memory 32").fails(2, &words);
}

#[test]
fn a_full_disk_is_explained_and_leaves_nothing_behind() {
    let folder = numbered_hosts(8000, 150_000).file("ranks", "earlier");
    for engine in ["", "--engine pipe"] {
        for word in [0, 20_000] {
            let settings = format!("{LITTLE_MEMORY},disk_full_at_word={word}");
            with_settings(&folder, &settings, &format!("g -o ranks {engine}"))
                .fails(1, &["No space left", "TMPDIR"]);
            assert_eq!(folder.read("ranks"), "earlier");
            assert_eq!(folder.list("tmp"), [""; 0]);
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
fn the_links_on_disk_have_no_name_that_could_outlive_a_kill() {
    let folder = numbered_hosts(8000, 1_000_000);
    let line = format!("PAGERANK_TEST_SETTINGS={LITTLE_MEMORY} exec pagerank -");
    let mut command = folder.command(&line);
    let mut child = command.stdin(Stdio::piped()).spawn().unwrap();
    // The input stays open, so the run waits with its links on disk.
    let mut input = child.stdin.take().unwrap();
    input
        .write_all(folder.read("g").repeat(4).as_bytes())
        .unwrap();
    wait_until(|| {
        let descriptors = fs::read_dir(format!("/proc/{}/fd", child.id())).unwrap();
        let mut files = descriptors.filter_map(|entry| fs::read_link(entry.ok()?.path()).ok());
        files.any(|file| file.starts_with(folder.path("tmp")))
    });
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(folder.list("tmp"), [""; 0]);
}

#[test]
fn numbers_of_any_size_are_ranked_alike() {
    let small = Folder::with(hosts(400, 3000, |node| node.to_string()));
    let expected = small.pagerank("g --weighted").ok().stdout;
    // The first two are spread around the limits between sets of bits, spelled numbers and text.
    for (first, step) in [(99_999_800, 1), (999_999_800, 1), (100_000_000, 2_000_003)] {
        let rename = |node: u64| (first + step * node).to_string();
        let folder = Folder::with(hosts(400, 3000, rename));
        let renamed = expected.lines().map(|line| {
            let (node, rank) = line.split_once('\t').unwrap();
            format!("{}\t{rank}\n", rename(node.parse().unwrap()))
        });
        let ranked = with_settings(&folder, "", "g --weighted").ok();
        assert!(ranked.stdout == renamed.collect::<String>(), "from {first}");
        assert!(
            folder
                .read("trace")
                .contains("large numbers are treated as text")
        );
        let in_blocks = folder.pagerank("g --weighted --engine pipe --reducers 3");
        assert_near(&in_blocks.ranks(), &ranked.ranks(), 2e-6);
    }
}

#[test]
fn the_verifier_gives_the_same_verdict_when_it_streams() {
    let folder = numbered_hosts(8000, 60_000);
    let settings = "spooled_segment_ids=999,least_verified_links=5000,free_bytes=1000";
    for options in ["g", "g --dedup", "weighted --weighted --source 0"] {
        folder.pagerank(&format!("{options} -o ranks")).ok();
        for (claim, code) in [("", 0), ("--damping 0.8499", 3)] {
            let arguments = format!("verify {options} {claim} --ranks ranks");
            let streamed = with_settings(&folder, settings, &arguments).exits(code);
            assert_eq!(streamed.stdout, folder.pagerank(&arguments).stdout);
        }
    }
    assert!(
        folder
            .read("trace")
            .contains("the verifier streams its links")
    );
}

/// Runs on `pipe`, where the task reads even the smallest file itself.
fn direct(folder: &Folder, arguments: &str) -> Run {
    let run = with_settings(
        folder,
        "least_direct_bytes=0",
        &format!("{arguments} --engine pipe"),
    );
    assert!(
        folder
            .read("trace")
            .contains("the task reads the user's files")
    );
    fs::remove_file(folder.path("trace")).unwrap();
    assert_eq!(folder.list("tmp"), [""; 0]);
    run
}

#[test]
fn a_task_that_reads_the_files_itself_says_and_writes_the_same() {
    let folder = Folder::with("from,to,note\na,b,x\nb,c,y\nc,a,x\nc,,x\nd,a,x\n")
        .file("labels", "a\tAlpha\nb\tBeta\n")
        .file("start", "a\t1\nnobody\t2\n")
        .file("broken", "a b\nb c\nc\td\te\tf\n\"");
    for options in [
        "g",
        "g --where note=x --initial start",
        "g --labels labels --source Alpha --output-format csv",
        "g --source nobody",
        "g --where note=z",
        "broken --format edges",
    ] {
        let [direct, staged] = [
            direct(&folder, options),
            folder.pagerank(&format!("{options} --engine pipe")),
        ];
        let messages = |run: &Run| {
            let lines = run
                .stderr
                .lines()
                .filter(|line| !line.starts_with("done in"));
            lines.map(String::from).collect::<Vec<_>>()
        };
        assert_eq!(
            (direct.code, &direct.stdout, messages(&direct)),
            (staged.code, &staged.stdout, messages(&staged))
        );
    }
}

#[test]
fn nodes_that_outgrow_such_a_task_are_planned_into_blocks() {
    let folder = numbered_hosts(100_000, 100_000);
    let abort = "echo 'memory allocation of 64 bytes failed' >&2; exit 134";
    folder.wrap_tasks(
        &format!("[ -e failed ] || {{ touch failed; {abort}; }}; real"),
        "real",
    );
    let line = "PAGERANK_TASK_DIR=tasks PAGERANK_TEST_SETTINGS=least_direct_bytes=0 \
                pagerank g --engine pipe --damping 0.1 --block-memory 1 --report r";
    let ranks = folder.run(line).ok().ranks();
    assert_near(&ranks, &folder.pagerank("g --damping 0.1").ranks(), 2e-6);
    assert!(folder.json("r")["reducers"].as_u64().unwrap() > 1);
}

#[test]
fn a_task_whose_nodes_cannot_fit_gives_up_before_it_allocates_for_them() {
    // Reading this graph takes half of the task's limit, and ranking its nodes would take more than the limit.
    const NODES: u32 = 2_500_000;
    let cycle = (0..NODES).map(|node| format!("{node}\t{}\n", (node + 1) % NODES));
    let folder = Folder::with(cycle.collect::<String>());
    let arguments =
        "g --engine pipe --damping 0.1 --block-memory 64 --threads 2 --top 1 --report r";
    let run = with_settings(&folder, "least_direct_bytes=0", arguments).ok();
    let trace = folder.read("trace");
    assert!(trace.contains("a task gives up before it allocates"));
    assert!(folder.json("r")["reducers"].as_u64().unwrap() > 1);
    let best_rank: f64 = run.ranks().values().sum();
    assert!((best_rank * f64::from(NODES) - 1.0).abs() < 1e-3);
}
