//! Parquet, as the `parquet` crate writes it. `tests/formats.py` tries other writers.

use parquet::basic::{Compression, Encoding};
use parquet::column::writer::ColumnWriter;
use parquet::file::properties::{WriterProperties, WriterVersion};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use crate::harness::{ENGINES, Folder, assert_near, tangle};

/// A file with these fields. The cells in each row of `groups` are separated by `|`. An empty cell is a
/// null, and the items of a repeated field are separated by spaces.
pub fn parquet(fields: &str, groups: &[&str]) -> Vec<u8> {
    let properties = WriterProperties::builder().set_compression(Compression::SNAPPY);
    parquet_with(properties.build(), fields, groups)
}

fn parquet_with(properties: WriterProperties, fields: &str, groups: &[&str]) -> Vec<u8> {
    let schema = parse_message_type(&format!("message m {{ {fields} }}")).unwrap();
    let mut file = SerializedFileWriter::new(Vec::new(), schema.into(), properties.into()).unwrap();
    let descriptors = file.schema_descr().columns().to_vec();
    for rows in groups {
        let mut group = file.next_row_group().unwrap();
        for (index, descriptor) in descriptors.iter().enumerate() {
            let (mut items, mut defined, mut repeated) = (Vec::new(), Vec::new(), Vec::new());
            for cell in rows.lines().map(|row| row.split('|').nth(index).unwrap()) {
                for (at, item) in cell
                    .split(|c| c == ' ' && descriptor.max_rep_level() > 0)
                    .enumerate()
                {
                    items.extend((!item.is_empty()).then_some(item));
                    defined.push(if item.is_empty() {
                        0
                    } else {
                        descriptor.max_def_level()
                    });
                    repeated.push(i16::from(at > 0));
                }
            }
            let mut column = group.next_column().unwrap().unwrap();
            macro_rules! write {
                ($writer:ident, $convert:expr) => {
                    $writer.write_batch(
                        &items.iter().map($convert).collect::<Vec<_>>(),
                        Some(&defined),
                        Some(&repeated),
                    )
                };
            }
            match column.untyped() {
                ColumnWriter::BoolColumnWriter(writer) => {
                    write!(writer, |item| item.parse().unwrap())
                }
                ColumnWriter::Int32ColumnWriter(writer) => {
                    write!(writer, |item| item.parse().unwrap())
                }
                ColumnWriter::Int64ColumnWriter(writer) => {
                    write!(writer, |item| item.parse().unwrap())
                }
                ColumnWriter::FloatColumnWriter(writer) => {
                    write!(writer, |item| item.parse().unwrap())
                }
                ColumnWriter::DoubleColumnWriter(writer) => {
                    write!(writer, |item| item.parse().unwrap())
                }
                ColumnWriter::ByteArrayColumnWriter(writer) => {
                    write!(writer, |item| (*item).into())
                }
                ColumnWriter::FixedLenByteArrayColumnWriter(writer) => write!(writer, |item| item
                    .parse::<i128>()
                    .unwrap()
                    .to_be_bytes()
                    .to_vec()
                    .into()),
                _ => unreachable!(),
            }
            .unwrap();
            column.close().unwrap();
        }
        group.close().unwrap();
    }
    file.into_inner().unwrap()
}

const PAIRS: &str = "optional int64 src; optional int64 dst;";

#[test]
#[rustfmt::skip]
fn columns_are_read_by_their_types() {
    let list = "required binary id (STRING); optional group links (LIST) { repeated group list { optional binary element (STRING); } }";
    let weighted = "required int32 node; repeated group out { required int32 target; required double weight; }";
    for (fields, rows, options, graph) in [
        (PAIRS, "1|2\n-3|9007199254740993\n4|\n|", "", "1>2 & -3>9007199254740993 & 4"),
        ("optional binary to (STRING); optional binary from (STRING);", "NA|007\n a,\"b\"|(1, 2)", "", "007>NA & (1, 2)> a,\"b\""),
        ("required int64 src; optional double dst;", "1|2\n2|NaN", "", "1>2"),
        ("required int32 src (UINT_32); required int64 dst (UINT_64);", "-1|-1", "", "4294967295>18446744073709551615"),
        ("required int32 src (DECIMAL(9,2)); required fixed_len_byte_array(16) dst (DECIMAL(38,0)); required int64 w (DECIMAL(9,3));", "1200|-12|250", "--weighted", "12>-12=0.25"),
        ("required int32 day (DATE); required int32 a; required int32 b; required boolean ok;", "1|1|2|true\n1|2|3|false\n2|3|1|true", "--columns a,b --where day=1970-01-02 --where ok=true", "1>2"),
        (list, "a|b c\nb|\nz|\nc|a", "", "a>b & a>c & c>a & z"),
        (weighted, "1|2 3|0.5 2\n2|1|1", "--weighted --columns node,out.target,out.weight", "1>2=0.5 & 1>3=2 & 2>1"),
        (weighted, "1|2 3|0.5 2\n2|1|1", "--weighted", "1>2=0.5 & 1>3=2 & 2>1"),
        ("required int32 page; required int32 a; required int32 b; required int32 c; repeated int32 out;", "1|7|7|7|2 3\n2|8|8|8|1", "", "1>2 & 1>3 & 2>1"),
        (PAIRS, "1|2\n2|0", "--null 0 --reverse", "2>1"),
    ] {
        Folder::with(parquet(fields, &[rows])).pagerank(&format!("prepare g {options}")).assert_graph(graph);
    }
}

#[test]
fn parts_may_order_their_columns_differently_or_be_empty() {
    let folder = Folder::with("")
        .file("t/day=1/0", parquet(PAIRS, &[]))
        .file("t/day=1/1", parquet(PAIRS, &["1|2", "2|3"]))
        .file(
            "t/day=2/0",
            parquet(
                "required int32 dst; required int32 n; required binary src (STRING);",
                &["1|9|3"],
            ),
        );
    folder
        .pagerank("prepare t")
        .says(&["Parquet (src -> dst)"])
        .assert_graph("1>2 & 2>3 & 3>1");
    folder
        .pagerank("prepare t --where day=2")
        .assert_graph("3>1");
    folder
        .run("gzip <t/day=1/1 | pagerank prepare -")
        .assert_graph("1>2 & 2>3");
}

#[test]
fn every_engine_ranks_it_as_it_does_the_text() {
    let text = tangle(50_000);
    let rows = text.replace('\t', "|");
    let (first, second) = rows.split_at(rows[..1000].rfind('\n').unwrap() + 1);
    let folder = Folder::with(parquet(PAIRS, &[first, second])).file("text", &text);
    let expected = folder.pagerank("text --damping 0.3").ranks();
    for engine in ENGINES {
        assert_near(
            &folder
                .pagerank(&format!("g --damping 0.3 {engine}"))
                .ranks(),
            &expected,
            2e-6,
        );
    }
}

#[test]
fn a_bad_value_is_named_with_its_row() {
    let folder = Folder::with(parquet(
        "required int32 src; required double dst; optional double weight;",
        &["1|2|1", "1|2|-1\n1|1e17|1"],
    ));
    folder
        .pagerank("g --weighted")
        .fails(2, &["g, row 2", "'-1'"]);
    folder.pagerank("g").fails(2, &["g, row 3", "exact"]);
}

#[test]
fn damage_anywhere_is_survived() {
    let whole = parquet(
        "required binary src (STRING); repeated int32 dst;",
        &["a|1 2\nb|3\nc|"],
    );
    let folder = Folder::with(&whole[..whole.len() - 1]);
    folder.pagerank("g").fails(2, &["cut off"]);
    folder.write("g", [b"PARE", &whole[4..whole.len() - 1], b"E"].concat());
    folder.pagerank("g").fails(2, &["encrypted"]);
    for at in 4..whole.len() - 4 {
        let mut bytes = whole.clone();
        bytes[at] ^= 0xFF >> (at % 3);
        folder.write("g", bytes);
        let run = folder.pagerank("g");
        assert!(
            matches!(run.code, Some(0 | 2)) && !run.stderr.contains("panicked"),
            "byte {at}: {run:?}"
        );
    }
}

#[test]
fn a_32_bit_float_is_an_id_only_while_it_is_exact() {
    let fields = "required float src; required float dst; required float score;";
    let folder = Folder::with(parquet(fields, &["1|16777215|0.1\n1|16777217|0.2"]));
    folder.pagerank("g").fails(2, &["g, row 2", "exact"]);
    folder
        .pagerank("prepare g --where 'score<=0.1'")
        .assert_graph("1>16777215");
}

/// The pages are small, so that a batch of rows spans several, and the dictionary overflows into plain pages.
#[test]
fn strings_are_read_in_every_encoding_and_page_layout() {
    let text = |nulls_from: usize, separator: &str| {
        let row = |row: usize| {
            let is_null = row >= nulls_from && row % 97 < 9;
            let target = if is_null {
                String::new()
            } else {
                format!("page/{}", row * row % 911)
            };
            format!("page/{}{separator}{target}\n", row / 40)
        };
        String::from_iter((0..20_000).map(row))
    };
    let small_pages = || {
        let properties = WriterProperties::builder()
            .set_write_batch_size(100)
            .set_compression(Compression::SNAPPY);
        properties
            .set_data_page_row_count_limit(700)
            .set_dictionary_page_size_limit(4000)
    };
    let plain = || small_pages().set_dictionary_enabled(false);
    for (repetition, nulls_from, properties) in [
        ("required", usize::MAX, WriterProperties::builder()),
        (
            "optional",
            17_000,
            WriterProperties::builder().set_writer_version(WriterVersion::PARQUET_2_0),
        ),
        ("optional", 17_000, small_pages()),
        (
            "optional",
            3_000,
            plain()
                .set_encoding(Encoding::PLAIN)
                .set_writer_version(WriterVersion::PARQUET_2_0),
        ),
        (
            "optional",
            17_000,
            plain().set_encoding(Encoding::DELTA_BYTE_ARRAY),
        ),
    ] {
        let fields = format!("{repetition} binary src (STRING); {repetition} binary dst (STRING);");
        let file = parquet_with(properties.build(), &fields, &[&text(nulls_from, "|")]);
        let folder = Folder::with(file).file("text", format!("src,dst\n{}", text(nulls_from, ",")));
        let [from_parquet, from_text] =
            ["g", "text"].map(|file| folder.pagerank(&format!("prepare {file}")).ok());
        assert!(
            from_parquet.stdout == from_text.stdout,
            "{repetition}, nulls from row {nulls_from}"
        );
    }
}

#[test]
fn a_partition_key_is_a_column() {
    let part = |rows| {
        parquet(
            "required binary dst (STRING); required int32 weight;",
            &[rows],
        )
    };
    let folder = Folder::with("")
        .file("t/day=1/src=a/0", part("b|1\nc|3"))
        .file("t/day=2/src=b%2F1/0", part("a|2"))
        .file("t/day=2/src=__HIVE_DEFAULT_PARTITION__/0", part("z|2"));
    folder
        .pagerank("prepare t --weighted")
        .assert_graph("a>b & a>c=3 & b/1>a=2 & z");
    folder
        .pagerank("prepare t --columns day,dst --where src=a")
        .assert_graph("1>b & 1>c");
    folder.write("t/loose", part("a|1"));
    folder.pagerank("t").fails(2, &["t/loose", "src=VALUE"]);
}

#[test]
fn files_with_different_columns_are_not_one_table() {
    let folder = Folder::with("")
        .file("t/0", parquet(PAIRS, &["1|2\n2|3"]))
        .file(
            "t/1",
            parquet("required int32 from; required int32 to;", &["3|1"]),
        );
    folder.pagerank("prepare t").assert_graph("1>2 & 2>3 & 3>1");
    folder.write(
        "t/2",
        parquet("required int32 user; required int32 age;", &["1|30\n2|40"]),
    );
    folder.pagerank("t").fails(2, &["t/2", "age"]);
}
