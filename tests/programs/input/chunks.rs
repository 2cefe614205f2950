//! Files of several chunks, which threads read and parse side by side.

use crate::harness::Folder;

const LINKS: usize = 60_000;

/// About 5 MB of links, in which every node comes again in other chunks.
fn links() -> Vec<[String; 2]> {
    let name = |node: usize| format!("https://example.org/{}/{node}", "é".repeat(node % 17));
    (0..LINKS)
        .map(|link| [link / 3 % 9001, link * link % 9973].map(name))
        .collect()
}

#[test]
fn a_file_and_a_pipe_give_the_same_links_on_any_threads() {
    let long = "x".repeat(300_000);
    // Each odd name stands in a run of lines that is longer than a chunk, so a cut falls into it.
    for (separator, ending, odd, copies) in [
        ("\t", "\n", "plain", 1),
        ("\t", "\r\n", &long[..2000], 600),
        ("\t", "\r", &long[..], 5),
        (",", "\r\n", &format!("\"{}\"", "a,b\n".repeat(500)), 600),
    ] {
        let mut links = links();
        let at = LINKS / 2;
        links.splice(at..at, vec![["end".into(), odd.into()]; copies]);
        let lines = links.iter().map(|link| link.join(separator) + ending);
        let folder = Folder::with(lines.collect::<String>());
        let read = folder.pagerank("prepare g --threads 4").graph().unwrap();
        let expected = links.iter().map(|link| link.join(">").replace('"', ""));
        let mut expected: Vec<_> = expected.collect();
        expected.sort();
        assert!(read == expected, "{separator:?} {ending:?}");

        let from_file = staged(&folder, "pagerank g --threads 4");
        assert_eq!(
            from_file,
            staged(&folder, "cat g | pagerank - --threads 1"),
            "{separator:?} {ending:?}"
        );
    }
}

/// A checksum of the links that `command` stages. Staging keeps the order of the links, and the reversed
/// links of each chunk follow that chunk's own, so the checksum depends on where the chunks were cut.
/// The mapper fails once it has the checksum, which saves the time to rank the graph.
fn staged(folder: &Folder, command: &str) -> String {
    folder.wrap_tasks(
        "cat w/pagerank-run/staged/part-* > staged && cksum < staged > checksum; exit 2",
        "real",
    );
    let options = "--undirected --engine pipe --work-dir w --top 1";
    folder.run(&format!(
        "rm -rf checksum w; export PAGERANK_TASK_DIR=tasks; {command} {options}"
    ));
    folder.read("checksum")
}

#[test]
fn the_staged_links_show_where_the_chunks_were_cut() {
    let text: String = links().iter().map(|link| link.join("\t") + "\n").collect();
    // Spaces after the first name change no link, but they move the cuts by a few lines.
    let padded = text.replacen('\t', &format!("{}\t", " ".repeat(500)), 1);
    let folder = Folder::with(text).file("padded", padded);
    let graphs =
        ["g", "padded"].map(|file| folder.pagerank(&format!("prepare {file}")).ok().stdout);
    assert!(graphs[0] == graphs[1]);
    assert_ne!(
        staged(&folder, "pagerank g"),
        staged(&folder, "pagerank padded")
    );
}

#[test]
fn the_first_fault_is_named_by_its_line() {
    for (fault, words) in [(&b"lone"[..], "lacks one end"), (b"a\xFF\tb", "not UTF-8")] {
        let lines = links().into_iter().map(|link| link.join("\t").into_bytes());
        let mut lines: Vec<_> = lines.collect();
        (lines[39_999], lines[55_000]) = (fault.into(), fault.into());
        let folder = Folder::with(lines.join(&b'\n'));
        for line in ["pagerank g --threads 4", "cat g | pagerank - --threads 4"] {
            folder.run(line).fails(2, &["line 40000:", words]);
        }
    }
}

#[test]
fn threads_that_share_the_names_change_no_digit() {
    let lines = links().into_iter().map(|link| link.join("\t") + "\n");
    let folder = Folder::with(lines.collect::<String>());
    folder.verify_on_any_threads("g", "");
    folder.verify_on_any_threads("g --undirected --no-self-loops", "");
}
