//! Finds the column that an option names.

/// The index of the column that `wanted` names in a table of `width` columns. It may be a position
/// from 1, an exact name, or a name that differs only in letter case and punctuation.
pub fn find(names: &[Vec<u8>], width: usize, wanted: &str) -> Option<usize> {
    let position = wanted.parse().ok();
    let position = position.filter(|position| (1..=width).contains(position));
    let exact = || names.iter().position(|name| name == wanted.as_bytes());
    let loose = || {
        let is_wanted = |name: &Vec<u8>| is_same_name(name, wanted.as_bytes());
        names.iter().position(is_wanted)
    };
    position
        .map(|position| position - 1)
        .or_else(exact)
        .or_else(loose)
}

/// Whether `wanted` is `name` apart from letter case and punctuation.
///
/// `wanted` may leave punctuation out, but it may only add the marks that join words. Otherwise a
/// mistyped operator, as in `--where 'rating~=4'`, would pass for a part of the column's name.
pub fn is_same_name(name: &[u8], wanted: &[u8]) -> bool {
    let [name, wanted] = [name, wanted].map(|text| String::from_utf8_lossy(text).to_lowercase());
    let letters = |text: &str| String::from_iter(text.chars().filter(|c| c.is_alphanumeric()));
    let ends_in_word = wanted.ends_with(char::is_alphanumeric);
    let is_allowed =
        |c: char| c.is_alphanumeric() || name.contains(c) || ends_in_word && " _-.".contains(c);
    !letters(&wanted).is_empty()
        && letters(&name) == letters(&wanted)
        && wanted.chars().all(is_allowed)
}
