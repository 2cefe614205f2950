//! A file cut at any byte, as Hadoop cuts it, reads as the whole or is refused.

use anyhow::Result;

use crate::read::{FilePart, Layout, ReadOptions, Role};

const MATRIX: &str = "%%MatrixMarket matrix coordinate pattern symmetric\n% x\n3 3 2\n2 1\n3 3\n";

fn layout(sample: &[u8]) -> Result<Layout> {
    let found = Layout::of_sample("first", sample, Role::Links, &ReadOptions::default())?;
    Ok(found.unwrap().0)
}

/// The sorted links of `text` cut at byte `cut`. A line goes to the first split if it begins at or
/// before the cut.
fn read_cut(layout: &Layout, text: &str, cut: usize) -> Result<Vec<String>> {
    let end = text[cut..].find('\n').map_or(text.len(), |at| cut + at + 1);
    let (mut links, mut missing) = (Vec::new(), 0);
    for (start, lines) in [(0, &text[..end]), (cut, &text[end..])] {
        let reading = layout.read_split(
            "file",
            FilePart::Split(start as u64),
            lines.as_bytes(),
            None,
            &mut |batch| {
                let name = |id| {
                    batch
                        .name(id, &mut itoa::Buffer::new())
                        .escape_ascii()
                        .to_string()
                };
                links.extend(batch.links.iter().map(|link| link.map(name).join(">")));
                Ok(())
            },
        )?;
        missing += reading.counts.missing_matrix_entries;
    }
    assert_eq!(missing, 0);
    links.sort();
    Ok(links)
}

#[test]
fn every_cut_reads_as_the_whole_or_asks_for_one_task() {
    for (text, expected, may_refuse) in [
        (
            "# links\n# more\n1 2 5\n1 3 5\n2 3 5\n",
            &["1>2", "1>3", "2>3"][..],
            false,
        ),
        ("1 2\n2 1 3\n3\n", &["1>2", "2>1", "2>3"], false),
        ("a\tb\nb\ta,c\n", &["a>b", "b>a", "b>c"], false),
        ("a: b\nb: a c\n", &["a>b", "b>a", "b>c"], false),
        ("a 1.0\nb 1.0 a\n", &["b>a"], false),
        ("Kind,To,From\nx,b,a\nx,c,b\n", &["a>b", "b>c"], false),
        ("(a,b)\n(b,c)\n", &["a>b", "b>c"], false),
        ("[[1 2]\n [2 3]]\n", &["1>2", "2>3"], false),
        ("1\x012.0\n1\x01NULL\n2\x013.0\n", &["1>2", "2>3"], false),
        (",a,b\na,0,1\nb,1,0\n", &["a>b", "b>a"], false),
        ("+-+-+\n|to|from|\n+-+-+\n|a|b|\n+-+-+\n", &["b>a"], true),
        ("u,v\n1,2\n2,3\n", &["1>2", "2>3"], false),
        ("# target source\n1 2\n", &["2>1"], false),
        ("% sym unweighted\n% 1 2 2\n1 2\n", &["1>2", "2>1"], false),
        ("Our links\n\nfrom,to\na,b\n", &["a>b"], true),
        ("from,to\na,\"b\nc,d\"\ne,f\n", &["a>b\\nc,d", "e>f"], true),
        (MATRIX, &["1>2", "2>1", "3>3"], true),
    ] {
        let layout = layout(text.as_bytes()).unwrap();
        let layout: Layout = postcard::from_bytes(&postcard::to_stdvec(&layout).unwrap()).unwrap();
        assert_eq!(layout.needs_whole_files(), may_refuse, "{text:?}");
        for cut in 1..=text.len() {
            match read_cut(&layout, text, cut) {
                Ok(links) => assert_eq!(links, expected, "{text:?} cut at {cut}"),
                Err(error) => assert!(
                    may_refuse && cut < text.len() && error.to_string().contains("split.minsize"),
                    "{text:?} cut at {cut}: {error}"
                ),
            }
        }
    }
}

#[test]
fn another_table_is_not_a_part_of_this_one() {
    let layout = layout(b"user,film\n1,7\n1,8\n").unwrap();
    let text = "shop,item\n1,2\n1,3\n";
    let error = read_cut(&layout, text, text.len()).unwrap_err();
    assert!(error.to_string().contains("not parts of one table"));
}

#[test]
fn another_file_may_have_its_own_preamble_but_not_its_own_columns() {
    let layout = layout(b"from,to\na,b\n").unwrap();
    let read = |text: &str| read_cut(&layout, text, text.len());
    for text in ["c,d\n", "Title\n\nSource,Target\nc,d\n", "from,to\nc,d\n"] {
        assert_eq!(read(text).unwrap(), ["c>d"], "{text:?}");
    }
    for text in [
        "to,from\nc,d\n",
        "to,from\n",
        "from;to\nc;d\n",
        "% sym\nc,d\n",
        MATRIX,
    ] {
        assert!(
            read(text)
                .unwrap_err()
                .to_string()
                .contains("first input file"),
            "{text:?}"
        );
    }
}

#[test]
fn ranks_among_the_links_are_refused() {
    let (layout, ranks) = (layout(b"a\tb\nb\ta\n").unwrap(), "a\t0.5\nb\t0.5\n");
    let error = read_cut(&layout, ranks, ranks.len())
        .unwrap_err()
        .to_string();
    assert!(
        error.starts_with("file") && error.contains("rank"),
        "{error}"
    );
}

#[test]
fn bytes_that_hadoop_cannot_cut_are_refused() {
    let plain = layout(b"a b\n").unwrap();
    for (bytes, word) in [
        (&b"\xFF\xFEa\0 \0b\0\n"[..], "iconv"),
        (b"\x1F\x8B\x08\0\n", ".gz"),
    ] {
        let in_split = plain.read_split("file", FilePart::WholeFile, bytes, None, &mut |_| Ok(()));
        for error in [layout(bytes).unwrap_err(), in_split.unwrap_err()] {
            assert!(error.to_string().contains(word), "{error}");
        }
    }
}

#[test]
fn an_error_names_the_split_and_its_line() {
    let layout = layout(b"a b\n").unwrap();
    let error = layout
        .read_split(
            "file",
            FilePart::Split(640),
            &b"c d\ne\n"[..],
            None,
            &mut |_| Ok(()),
        )
        .unwrap_err();
    assert!(
        error
            .to_string()
            .starts_with("file, line 2 of the split at byte 640: 'e'"),
        "{error}"
    );
}

#[test]
fn a_later_file_may_order_its_keys_otherwise() {
    let layout = layout(b"{\"src\":1,\"dst\":2}\n").unwrap();
    let links = read_cut(&layout, "{\"dst\":3}\n{\"n\":0,\"dst\":4,\"src\":5}\n", 20).unwrap();
    assert_eq!(links, ["5>4"]);
    assert!(read_cut(&layout, "{\"from\":1,\"to\":2}\n", 5).is_err());
}

#[test]
fn lines_are_skipped_only_at_the_start_of_a_file() {
    let options = ReadOptions {
        skip: 2,
        ..ReadOptions::default()
    };
    let found = Layout::of_sample("first", b"x y\nx z\na b\n", Role::Links, &options);
    let layout = found.unwrap().unwrap().0;
    let text = "longer title\nof file\na b\nb c\nc a\n";
    for cut in 1..=text.len() {
        match read_cut(&layout, text, cut) {
            Ok(links) => assert_eq!(links, ["a>b", "b>c", "c>a"], "cut at {cut}"),
            Err(error) => assert!(cut < 13 && error.to_string().contains("split.minsize")),
        }
    }
}
