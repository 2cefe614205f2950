//! Paths that name a Hadoop file system.

use std::path::Path;

/// Whether a path is for Hadoop to read, as `hdfs:///links` and `file:/tmp/x` are.
pub fn is_uri(path: &Path) -> bool {
    let scheme = path
        .to_str()
        .and_then(|text| text.split_once(":/"))
        .map(|(scheme, _)| scheme);
    scheme.is_some_and(|scheme| {
        scheme.len() > 1
            && scheme
                .bytes()
                .all(|b| b.is_ascii_alphanumeric() || b"+-".contains(&b))
    })
}

/// Splits a URI into its scheme, its authority (host and port) and its path. For a plain path, the first two are empty.
pub fn split_uri(uri: &str) -> (&str, &str, &str) {
    let Some((scheme, rest)) = uri.split_once(':').filter(|_| is_uri(Path::new(uri))) else {
        return ("", "", uri);
    };
    let (authority, path) = match rest.strip_prefix("//") {
        Some(rest) => rest.split_at(rest.find('/').unwrap_or(rest.len())),
        None => ("", rest),
    };
    (scheme, authority, path)
}

/// Removes the scheme and the host from a URI. Hadoop's client and its tasks may spell those differently.
pub fn path_of(uri: &str) -> String {
    split_uri(uri).2.to_owned()
}
