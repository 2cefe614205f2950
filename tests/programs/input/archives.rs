//! zip, tar, workbooks and subfolders.

use std::io::{Cursor, Write};

use super::storage::{gzip, xz};
use crate::harness::Folder;

pub type Members<'a> = &'a [(&'a str, &'a [u8])];

fn zip(members: Members) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        archive
            .start_file(*name, zip::write::SimpleFileOptions::default())
            .unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn tar(members: Members) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, bytes) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        archive.append_data(&mut header, name, *bytes).unwrap();
    }
    archive.into_inner().unwrap()
}

pub const PACKERS: [fn(Members) -> Vec<u8>; 3] = [zip, tar, |members| xz(&tar(members))];

#[test]
fn members_that_agree_are_one_graph() {
    for pack in PACKERS {
        let folder = Folder::with(pack(&[
            ("set/README.txt", b"A data set, with links\n"),
            ("set/a/part-0", b"from,to\na,b\n"),
            ("set/b/part-1.gz", &gzip(b"from,to\nb,c\n")),
            ("set/_temporary/part-2", b"x y\n"),
            ("__MACOSX/set/._part", b"\0\0"),
        ]));
        folder
            .pagerank("prepare g")
            .says(&["README", "one graph"])
            .assert_graph("a>b & b>c");
        folder
            .run("cat g | pagerank prepare -")
            .assert_graph("a>b & b>c");
        assert_eq!(folder.list("tmp"), [""; 0]);
    }
}

#[test]
fn members_that_disagree_are_named_and_one_can_be_chosen() {
    for pack in PACKERS {
        let folder = Folder::with(pack(&[
            ("edges.csv", b"from,to\n1,2\n2,3\n"),
            ("nodes.csv", b"id,name\n1,Ann\n2,Bob\n3,Cy\n"),
            ("z", b"1 2\n"),
        ]));
        folder
            .pagerank("g")
            .fails(2, &["'edges.csv', 'nodes.csv', 'z'", "--member"]);
        folder
            .pagerank("prepare g --member edges.csv")
            .assert_graph("1>2 & 2>3");
        folder
            .pagerank("g --member links")
            .fails(2, &["no member 'links'", "edges.csv"]);
    }
}

#[test]
fn a_cut_archive_is_refused_wherever_it_ends() {
    let links = "a b\n".repeat(128);
    for (pack, padding) in PACKERS.into_iter().zip([0, 512, 0]) {
        let whole = pack(&[("one", links.as_bytes()), ("two", links.as_bytes())]);
        for length in [
            whole.len() / 2,
            whole.len() - 1 - padding,
            1024.min(whole.len() - 9),
        ] {
            Folder::with(&whole[..length])
                .pagerank("g")
                .fails(2, &["cut off"]);
        }
    }
}

#[test]
fn archives_nest_only_so_deep() {
    let nested = |inner: &[u8]| zip(&[("inner", inner)]);
    let twice = nested(&nested(b"a b\n"));
    Folder::with(&twice)
        .pagerank("prepare g")
        .assert_graph("a>b");
    Folder::with(nested(&twice))
        .pagerank("g")
        .fails(2, &["limit"]);
}

#[test]
fn subfolders_are_read_but_for_hidden_ones() {
    let folder = Folder::with("")
        .file("t/a/b/part", "a b\n")
        .file("t/c", "b c\n")
        .file("t/a/_logs/part", "x y\n")
        .file("t/a/.git/x", "\0");
    folder.pagerank("prepare t").assert_graph("a>b & b>c");
    folder.pagerank("t -o t/a/b/part").fails(2, &["destroy"]);
}

/// The cell styles 1 to 3 have these number formats.
const STYLES: &str = r###"<styleSheet><numFmts><numFmt numFmtId="164" formatCode="00000"/>
    <numFmt numFmtId="165" formatCode="&quot;P&quot;00\-0"/><numFmt numFmtId="166" formatCode="#,##0"/></numFmts>
    <cellXfs><xf numFmtId="0"/><xf numFmtId="164"/><xf numFmtId="165"/><xf numFmtId="166"/></cellXfs></styleSheet>"###;

/// A workbook whose sheets have these rows. A cell that begins with `<` is XML, in which `@` stands for
/// the cell's reference. A row that begins with `merge` lists merged ranges.
pub fn workbook(sheets: &[(&str, &[&[&str]])]) -> Vec<u8> {
    let (mut parts, mut names, mut targets) = (Vec::new(), String::new(), String::new());
    let relation = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    for (number, (name, rows)) in sheets.iter().enumerate() {
        let (mut xml, mut merged) = (String::new(), String::new());
        for (row, cells) in (1..).zip(*rows) {
            if let ["merge", ranges @ ..] = cells {
                merged.extend(
                    ranges
                        .iter()
                        .map(|range| format!("<mergeCell ref='{range}'/>")),
                );
                merged = format!("<mergeCells>{merged}</mergeCells>");
                continue;
            }
            xml += &format!("<row r='{row}'>");
            for (column, cell) in ('A'..).zip(*cells).filter(|(_, cell)| !cell.is_empty()) {
                xml += &match cell.parse::<f64>() {
                    Ok(_) => format!("<c r='{column}{row}'><v>{cell}</v></c>"),
                    _ if cell.starts_with('<') => cell.replace('@', &format!("{column}{row}")),
                    _ if cell.starts_with('#') => {
                        format!("<c r='{column}{row}' t='e'><v>{cell}</v></c>")
                    }
                    _ => format!(
                        "<c r='{column}{row}' t='inlineStr'><is><t xml:space='preserve'>{cell}</t></is></c>"
                    ),
                };
            }
            xml += "</row>";
        }
        parts.push((
            format!("xl/worksheets/{number}.xml"),
            format!("<worksheet><sheetData>{xml}</sheetData>{merged}</worksheet>"),
        ));
        names += &format!("<sheet name='{name}' sheetId='{number}' r:id='s{number}'/>");
        targets += &format!(
            "<Relationship Id='s{number}' Type='{relation}/worksheet' Target='worksheets/{number}.xml'/>"
        );
    }
    parts.extend([
        ("_rels/.rels".into(), format!("<Relationships><Relationship Id='w' Type='{relation}/officeDocument' Target='xl/workbook.xml'/></Relationships>")),
        ("xl/workbook.xml".into(), format!("<workbook xmlns:r='{relation}'><sheets>{names}</sheets><calcPr fullCalcOnLoad='1'/></workbook>")),
        ("xl/styles.xml".into(), STYLES.into()),
        ("xl/_rels/workbook.xml.rels".into(), format!("<Relationships>{targets}</Relationships>")),
    ]);
    zip(&parts
        .iter()
        .map(|(name, xml)| (&**name, xml.as_bytes()))
        .collect::<Vec<_>>())
}

#[test]
fn a_sheet_is_read_like_its_csv() {
    let links: &[&[&str]] = &[
        &["Source", "Target", "Weight"],
        &["a, \"b\"", "7", "2.5"],
        &["7", "NA", "1"],
        &[],
        &["alone"],
    ];
    let folder = Folder::with(workbook(&[("Empty", &[]), ("Links", links)]));
    folder
        .pagerank("prepare --weighted g")
        .says(&["xlsx"])
        .assert_graph("a, \"b\">7=2.5 & 7>NA & alone");
    let folder = Folder::with(workbook(&[
        ("Links", links),
        ("Nodes", &[&["Id", "Label"], &["7", "Seven"]]),
    ]));
    folder.pagerank("g").fails(2, &["'Links', 'Nodes'"]);
    folder
        .pagerank("prepare g --member Links")
        .assert_graph("a, \"b\">7 & 7>NA & alone");
}

#[test]
fn cells_that_excel_has_spoilt_are_refused() {
    for (cell, word) in [
        ("#REF!", "row 3, column 2"),
        ("1234567890123450000", "rounded"),
    ] {
        let rows: &[&[&str]] = &[&["from", "to"], &["1", "2"], &["2", cell]];
        Folder::with(workbook(&[("Links", rows)]))
            .pagerank("g")
            .fails(2, &[word]);
    }
}

fn sheet(rows: &[&[&str]]) -> Folder {
    Folder::with(workbook(&[("Links", rows)]))
}

#[test]
#[rustfmt::skip]
fn cells_are_read_as_the_sheet_shows_them() {
    let styled = |style, value| format!("<c r='@' s='{style}'><v>{value}</v></c>");
    let header: &[&str] = &["from", "to"];
    for (rows, graph) in [
        (&[header, &["a", "b"], &["", "c"], &["", "d"], &["", "e"], &["merge", "A2:A4"]][..], "a>b & a>c & a>d & e"),
        (&[header, &["a", "b"], &[], &["b", "c"], &["merge", "A2:A3", "B2:B3"]], "a>b & b>c"),
        (&[header, &["a", "b"], &["", "c"], &["merge", "A2:A3", "B2:C2", "B3:C3"]], "a>b & a>c"),
        (&[header, &[" a", "b "], &["b", "a\u{a0}"]], "a>b & b>a"),
        (&[header, &[&styled(1, 501), &styled(2, 7)], &[&styled(2, 12345), &styled(3, 1234)]], "00501>P00-7 & P1234-5>1234"),
    ] {
        sheet(rows).pagerank("prepare g").assert_graph(graph);
    }
    let two_row_header: &[&[&str]] = &[&["from", "to", "notes", "", "year"], &["", "", "x", "y"], &["a", "b"], &["merge", "A1:A2", "B1:B2", "C1:D1"]];
    sheet(two_row_header).pagerank("prepare g --columns from,to --header yes").assert_graph("a>b");
}

#[test]
#[rustfmt::skip]
fn a_formula_without_a_value_is_refused_where_it_is_used() {
    let formula = |value| format!("<c r='@'><f>1+1</f>{value}</c>");
    let refusal = ["Links, row 3", "formula that was never calculated"];
    for missing in ["", "<v/>", "<v>0</v>"].map(formula) {
        sheet(&[&["from", "to"], &["1", "2"], &["2", &missing]]).pagerank("g").fails(2, &refusal);
        let folder = sheet(&[&["from", "to", "weight"], &["1", "2", "3"], &["2", "3", &missing]]);
        folder.pagerank("prepare g").assert_graph("1>2 & 2>3");
        folder.pagerank("g --weighted").fails(2, &refusal);
        folder.pagerank("g --where weight=3").fails(2, &refusal);
    }
    let calculated = ["<v>0</v>", "<v>2</v>"].map(formula);
    sheet(&[&["from", "to"], &[&calculated[0], &calculated[1]]]).pagerank("prepare g").assert_graph("0>2");
}

#[test]
#[rustfmt::skip]
fn a_far_column_keeps_its_position() {
    let far = |row, text| format!("<c r='XFD{row}' t='inlineStr'><is><t>{text}</t></is></c>");
    let folder = sheet(&[&["from", "to", "", "near", &far(1, "far")], &["a", "b", "", "c", &far(2, "d")]]);
    for (columns, graph) in [("from,to", "a>b"), ("1,4", "a>c"), ("1,16384", "a>d"), ("from,far", "a>d")] {
        folder.pagerank(&format!("prepare g --columns {columns}")).assert_graph(graph);
    }
}

/// Padding every row of a long sheet up to the last column would make reading 100 times slower.
#[test]
fn a_wide_gap_in_a_long_sheet_is_left_out() {
    let far = "<c r='XFD1' t='inlineStr'><is><t>far</t></is></c>";
    let header = ["from", "to", far];
    let mut rows = vec![&["a", "b"][..]; 20_000];
    rows[0] = &header;
    let run = sheet(&rows).pagerank("prepare g --dedup --where '3='");
    run.assert_graph("a>b");
}
