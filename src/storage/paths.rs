//! Escapes paths for Hadoop's commands, so that no part of a user's path is taken for a glob or a list.

use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use anyhow::Result;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};

use crate::error::bad_input;
use crate::uri::{is_uri, path_of, split_uri};

const UNSAFE_IN_URI: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'/')
    .remove(b'.')
    .remove(b'_')
    .remove(b'-');

/// Writes an absolute local path as a URI. Hadoop accepts spaces and commas only in that form.
pub fn file_uri(path: &Path) -> String {
    format!(
        "file://{}",
        percent_encode(path.as_os_str().as_bytes(), UNSAFE_IN_URI)
    )
}

/// Percent-encodes a path from a listing, for a setting that needs a valid URI.
pub fn uri_encoded(path: &str) -> String {
    let (scheme, authority, path) = split_uri(path);
    format!(
        "{scheme}://{authority}{}",
        percent_encode(path.as_bytes(), UNSAFE_IN_URI)
    )
}

/// Escapes a path, which gives a glob that matches only that path.
pub fn literal(path: &str) -> String {
    let escape = |c: char| {
        if "\\*?[]{}".contains(c) {
            format!("\\{c}")
        } else {
            c.to_string()
        }
    };
    path.chars().map(escape).collect()
}

/// Escapes a glob for Streaming's `-input`, which splits its value at every comma outside braces.
pub fn input_pattern(glob: &str) -> String {
    let (mut pattern, mut depth, mut chars) = (String::new(), 0, glob.chars());
    while let Some(c) = chars.next() {
        let escaped = if c == '\\' { chars.next() } else { None };
        depth += i32::from(c == '{') - i32::from(c == '}');
        match (c, escaped) {
            (',', _) | (_, Some(',')) if depth == 0 => pattern.push_str("{\\,}"),
            _ => pattern.extend([c].into_iter().chain(escaped)),
        }
    }
    pattern
}

/// Resolves a relative path against the job's working folder, which a shell in a container does not know.
/// Outside a task, the path is returned unchanged.
pub(super) fn in_job_folder(path: &str) -> String {
    match std::env::var("mapreduce_job_working_dir") {
        Ok(folder) if !path.starts_with('/') && !is_uri(Path::new(path)) => {
            format!("{folder}/{path}")
        }
        _ => path.into(),
    }
}

/// Refuses an input path or glob that Hadoop would change or misread.
pub fn check_input_path(path: &str) -> Result<()> {
    check_path(path, "")
}

/// Like [`check_input_path`], for a folder that will be written. Its path must not look like a glob.
pub fn check_output_path(path: &str) -> Result<()> {
    check_path(path, "\\*?[]{},")
}

fn check_path(path: &str, also_forbidden: &str) -> Result<()> {
    let is_forbidden = |&c: &char| c.is_control() || c == ':' || also_forbidden.contains(c);
    let fault = match path_of(path).chars().find(is_forbidden) {
        Some(c) => format!("contains {c:?}"),
        None if path.contains("${") => "contains '${'".into(),
        None if path.trim() != path => "begins or ends with a space".into(),
        None => return Ok(()),
    };
    Err(bad_input!(
        "Hadoop cannot handle the path {path}, because it {fault}; use another name"
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_commas_outside_braces_are_protected() {
        assert_eq!(input_pattern("hdfs:///a,b/{x,y}"), "hdfs:///a{\\,}b/{x,y}");
        assert_eq!(input_pattern("a\\,b\\*"), "a{\\,}b\\*");
    }
}
