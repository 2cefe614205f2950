//! Files that must be refused, with what the message must name.

use crate::harness::Folder;

/// Each case is options, a file and words of the message.
#[track_caller]
pub fn assert_refused(cases: &[(&str, &[u8], &[&str])]) {
    let mut faults = Vec::new();
    for (options, bytes, words) in cases {
        let run = Folder::with(bytes).pagerank(&format!("prepare {options} g"));
        if !run.refuses(words) {
            faults.push(format!(
                "{options} \"{}\" gave {run:?}",
                bytes.escape_ascii()
            ));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
#[rustfmt::skip]
fn two_plausible_readings() {
    assert_refused(&[
        ("", b"1 2 3\n2 3 1\n3 1 1\n", &["g, line 1", "--format adjacency"]),
        ("", b"a\t0.5\nb\t0.25\n", &["--format state"]),
        ("", b"1 1 2 3\n2 1 3\n3 1 1\n", &["--format state"]),
        ("", b"a\tParis, Texas\nb\tc\n", &["Paris, Texas", "--format"]),
        ("", b"a -- b\na -- c\nb -- a\nc -- b\n", &["--columns"]),
        ("", b"3 4\n1 2\n2 3\n3 1\n1 3\n", &["'3 4'", "--format edges"]),
        ("", b"4\n0 1\n0 2\n2 3\n", &["'4'", "--format"]),
        ("", b"0 1 1\n1 0 0\n0 1 0\n", &["dense matrix"]),
        ("", b"when,who,whom\n2020,a,b\n", &["when, who, whom", "--columns"]),
        ("--weighted", b"a\tb\t1,234\nb\tc\t2\n", &["'1,234'", "thousands"]),
    ]);
}

#[test]
#[rustfmt::skip]
fn faulty_lines() {
    assert_refused(&[
        ("", b"# nothing\n\n", &["g", "empty"]),
        ("", b"from,to\n", &["empty"]),
        ("", b"'from,to\n#a,\"['b']b,[]\n", &["g"]),
        ("", b"a-b\nb-c\n", &["one field"]),
        ("", b"a b\na c\r\nb c\rc a x\n", &["line 4", "'c a x'", "--format"]),
        ("", b"a b\na c\nb\n", &["line 3", "'b'"]),
        ("", b"from,to\n\"a\nb\",c\nd\n", &["line 4", "'d'"]),
        ("", b"from,to\na,b,c\n", &["line 2", "quotes"]),
        ("", b"from,to\na,b\n\"c,d\ne,f\n", &["line 3", "never closed"]),
        ("", b"from,to\n\"a\"x,b\n", &["line 2", "quote"]),
        ("", b"a b\nb caf\xE9\n", &["line 2", "--encoding"]),
        ("", b"a\t1.0\tb\nb\t1.0\ta\nc\toops\ta\n", &["line 3", "'oops'"]),
        ("", b"a\t1.0\tb,c\tWEIGHTS|1.0\n", &["line 1", "weight for each"]),
        ("--encoding shift_jis", b"a b\nb \x81\n", &["line 2", "shift_jis"]),
        ("--weighted", b"a b 1\nb c -1\n", &["line 2", "'-1'"]),
        ("--weighted", b"a b 1\nb c 2\nc a inf\n", &["line 3", "'inf'"]),
        ("--weighted", b"a b\n", &["no weight column"]),
        ("--weighted", b"a b c\nb c\n", &["no weights"]),
        ("--columns a,nope", b"a,b\n1,2\n", &["'nope'", "a, b"]),
        ("--columns 1,9", b"1,2\n", &["'9'"]),
        ("--columns 1", b"1,2\n", &["FROM,TO"]),
        ("--encoding klingon", b"1,2\n", &["'klingon'"]),
    ]);
}

#[test]
#[rustfmt::skip]
fn faulty_matrices() {
    assert_refused(&[
        ("", b"%%MatrixMarket matrix coordinate pattern general\n2 2 2\n1 2\n", &["promises 2", "cut off"]),
        ("", b"%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 3\n", &["line 3", "'3'"]),
        ("", b"%%MatrixMarket matrix coordinate pattern general\n2 3 1\n1 2\n", &["not square"]),
        ("", b"%%MatrixMarket matrix array real general\n1 1\n1\n", &["coordinate"]),
        ("--weighted", b"%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 2\n", &["no weights"]),
    ]);
}

#[test]
#[rustfmt::skip]
fn other_kinds_of_file() {
    assert_refused(&[
        ("", b"\n<!DOCTYPE html>\n<html><body>Not found</body></html>\n", &["HTML"]),
        ("", b"digraph G {\n a -> b\n}\n", &["DOT"]),
        ("", b"{\n \"nodes\": []\n}\n", &["JSON"]),
        ("", b"PK\x03\x04\x14\0xl/workbook.xml", &["zip", "cut off"]),
        ("", b"PAR1\x15\x04\0", &["Parquet"]),
        ("", b"\xFD7zXZ\0\0", &["xz"]),
        ("", b"a\0 \0b\0\n\0", &["--encoding utf-16le"]),
        ("", b"version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 9\n", &["LFS"]),
    ]);
}

#[test]
fn a_line_far_beyond_the_sample_is_named() {
    for (end, last) in [("\n", "5 6 7"), ("\r\n", "5"), ("\r", "5\t6,7")] {
        let mut text = format!("# links{end}");
        text.extend((0..400_000).map(|index| format!("{}\t{index}{end}", index / 3)));
        let folder = Folder::with(text + last);
        for threads in [1, 3] {
            let run = folder.pagerank(&format!("--threads {threads} g"));
            run.fails(2, &["g, line 400002", "--format"]);
        }
    }
}
