//! The manual is true: its `console` blocks run as shown, and its links lead somewhere.
//!
//! A command must exit with 0, or with 2 if the page shows an error message. For any other exit code,
//! the page follows the command with `$ echo $?`. With `UPDATE_DOCS=1` in the environment, the test
//! writes the actual output into the pages. It never updates an exit code.

use std::path::{Path, PathBuf};
use std::{env, fs};

use crate::harness::{Folder, project};

const SHOW_EXIT_CODE: &str = "echo $?";

/// A command of a `console` block, with the output that the page shows below it.
struct Example<'a> {
    command: &'a str,
    output: &'a str,
    /// Where `output` starts in the page, in bytes.
    output_start: usize,
}

fn pages() -> Vec<PathBuf> {
    let docs = fs::read_dir(project().join("docs")).unwrap();
    docs.map(|entry| entry.unwrap().path())
        .filter(|path| path.extension() == Some("md".as_ref()))
        .chain(["README.md", "CONTRIBUTING.md"].map(|name| project().join(name)))
        .collect()
}

/// A command continues on the next line if it ends with a backslash.
fn examples(page: &str) -> Vec<Example<'_>> {
    let mut examples: Vec<Example> = Vec::new();
    let (mut start, mut command_start, mut in_console) = (0, None, false);
    for line in page.split_inclusive('\n') {
        let end = start + line.len();
        if line.starts_with("```") {
            in_console = line.trim_end() == "```console";
        } else if in_console && (command_start.is_some() || line.starts_with("$ ")) {
            let first = *command_start.get_or_insert(start + "$ ".len());
            if !line.ends_with("\\\n") {
                command_start = None;
                examples.push(Example {
                    command: page[first..end].trim_end(),
                    output: "",
                    output_start: end,
                });
            }
        } else if in_console {
            let example = examples.last_mut().expect("a block starts with a command");
            example.output = &page[example.output_start..end];
        }
        start = end;
    }
    examples
}

fn expected_exit_code(example: &Example, next: Option<&Example>) -> i32 {
    match next {
        Some(next) if next.command == SHOW_EXIT_CODE => next.output.trim().parse().unwrap(),
        _ if example.output.contains(": error: ") => 2,
        _ => 0,
    }
}

/// What running the examples of one page showed.
#[derive(Default)]
struct PageCheck {
    wrong_exit_codes: Vec<String>,
    wrong_outputs: Vec<String>,
    /// The page with the actual output of each command.
    updated: String,
}

/// Runs the commands of a page in order in one folder, so that each can use the files of earlier ones.
fn run_examples(page: &str) -> PageCheck {
    let folder = Folder::with("");
    folder
        .run("cp -R \"$PROJECT/examples\" \"$PROJECT/scripts\" .")
        .ok();
    let (mut check, mut copied) = (PageCheck::default(), 0);
    let examples = examples(page);
    for (index, example) in examples.iter().enumerate() {
        if example.command == SHOW_EXIT_CODE {
            continue;
        }
        let command = example
            .command
            .replace("cargo run --release --", "pagerank");
        let run = folder.run(&format!("exec 2>&1\n{command}"));
        // The pages show a terminal, where the mapper and the reducer write no Hadoop counters.
        let lines = run.stdout.split_inclusive('\n');
        let output: String = lines.filter(|l| !l.starts_with("reporter:")).collect();

        let expected = expected_exit_code(example, examples.get(index + 1));
        if run.code != Some(expected) {
            let fault = format!("$ {command}\n{output}exit {:?}, not {expected}", run.code);
            check.wrong_exit_codes.push(fault);
        }
        if output != example.output {
            let fault = format!("$ {command}\n{output}but the page has\n{}", example.output);
            check.wrong_outputs.push(fault);
        }
        check.updated += &page[copied..example.output_start];
        check.updated += &output;
        copied = example.output_start + example.output.len();
    }
    check.updated += &page[copied..];
    check
}

#[test]
fn commands_in_the_docs_print_what_they_show() {
    let (mut commands, mut faults) = (0, Vec::new());
    for path in pages() {
        let page = fs::read_to_string(&path).unwrap();
        commands += examples(&page).len();
        let check = run_examples(&page);
        let mut found = check.wrong_exit_codes;
        if env::var_os("UPDATE_DOCS").is_some() && found.is_empty() {
            fs::write(&path, check.updated).unwrap();
        } else {
            found.extend(check.wrong_outputs);
        }
        faults.extend(found.iter().map(|f| format!("{}:\n{f}", path.display())));
    }
    assert!(commands > 40, "only {commands} commands were found");
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
}

#[test]
fn a_wrong_exit_code_or_output_in_the_docs_is_noticed() {
    let faults = |block: &str| {
        let check = run_examples(&format!("```console\n{block}\n```\n"));
        (check.wrong_exit_codes.len(), check.wrong_outputs.len())
    };
    assert_eq!(faults("$ echo a \\\n  b\na b"), (0, 0));
    assert_eq!(faults("$ echo a\nb"), (0, 1));
    assert_eq!(faults("$ false | cat"), (1, 0));
    assert_eq!(faults("$ echo 'x: error: y'\nx: error: y"), (1, 0));
    assert_eq!(faults("$ exit 3\n$ echo $?\n3"), (0, 0));
    assert_eq!(faults("$ true\n$ echo $?\n3"), (1, 0));
}

/// A command outside a `console` block is not run here, so it must be one that needs Cargo or the
/// cluster. `tests/manual.sh` runs those that need the cluster.
#[test]
fn the_docs_for_newcomers_have_no_command_that_goes_untested() {
    for name in ["README.md", "docs/tutorial.md"] {
        let page = fs::read_to_string(project().join(name)).unwrap();
        for block in page.split("```sh\n").skip(1) {
            let (block, _) = block.split_once("```").unwrap();
            // An indented line continues the command above it.
            for command in block.lines().filter(|line| !line.starts_with(' ')) {
                let program = command.split(' ').next().unwrap();
                assert!(
                    ["cargo", "scripts/cluster.sh"].contains(&program),
                    "{name}: put `{command}` in a console block"
                );
            }
        }
    }
}

/// The anchors that GitHub gives to the headings of a page.
fn anchors(page: &Path) -> Vec<String> {
    let text = fs::read_to_string(page).unwrap();
    let headings = text.lines().filter(|line| line.starts_with('#'));
    headings
        .map(|heading| {
            let words = heading.trim_start_matches('#').trim().to_lowercase();
            words
                .replace(' ', "-")
                .replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "")
        })
        .collect()
}

#[test]
fn links_in_the_docs_lead_to_existing_files_and_headings() {
    let (mut links, mut broken) = (0, Vec::new());
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let outside_code: String = text.split('`').step_by(2).collect();
        for rest in outside_code.split("](").skip(1) {
            let link = rest.split_once(')').unwrap().0;
            if link.contains("://") {
                continue;
            }
            links += 1;
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = match file {
                "" => page.clone(),
                _ => page.parent().unwrap().join(file),
            };
            if !target.exists()
                || !(anchor.is_empty() || anchors(&target).iter().any(|a| a == anchor))
            {
                broken.push(format!("{}: {link}", page.display()));
            }
        }
    }
    assert!(links > 40, "only {links} links were found");
    assert!(broken.is_empty(), "{}", broken.join("\n"));
}
