//! Converts UTF-16 and legacy code pages to UTF-8.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use anyhow::Result;
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::{Stream, Text};
use crate::error::bad_input;
use crate::read::options::{ReadOptions, Role};

/// The encoding to decode from, or `None` for UTF-8. A byte-order mark overrides `--encoding`.
pub fn choose(
    file: &str,
    raw: &Text,
    role: Role,
    options: &ReadOptions,
) -> Result<Option<&'static Encoding>> {
    if matches!(
        raw.sample[..],
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..]
    ) {
        return Err(bad_input!("{file} is UTF-32 text; save it as UTF-8"));
    }
    let encoding = match Encoding::for_bom(&raw.sample) {
        Some((marked, _)) => Some(marked),
        // Our results are UTF-8 whatever the graph's encoding, and users pass them back as side files.
        None if role != Role::Links && is_utf8(raw) => None,
        None => options.named_encoding()?,
    };
    Ok(encoding.filter(|&encoding| encoding != UTF_8))
}

/// A note for the user if the byte-order mark in `start` contradicts `--encoding`.
pub fn overruled(file: &str, start: &[u8], options: &ReadOptions) -> Result<Option<String>> {
    let (named, marked) = (options.named_encoding()?, Encoding::for_bom(start));
    let differing = marked.filter(|(marked, _)| named.is_some_and(|named| named != *marked));
    Ok(differing.map(|(marked, _)| {
        format!(
            "{file}: left --encoding unused, since the file is marked as {}",
            marked.name()
        )
    }))
}

/// Whether the sample shows that the text is UTF-8. An ASCII start shows nothing about the rest.
fn is_utf8(raw: &Text) -> bool {
    let valid = match str::from_utf8(&raw.sample) {
        Ok(_) => true,
        Err(error) => !raw.whole && error.error_len().is_none(),
    };
    valid && !raw.sample.contains(&0) && (raw.whole || !raw.sample.is_ascii())
}

/// Whether text that begins with `start` is UTF-16, in which a line break is not one byte.
pub fn is_wide(start: &[u8], role: Role, options: &ReadOptions) -> bool {
    // An unknown name of an encoding has been refused before any file is opened.
    let named = options
        .named_encoding()
        .ok()
        .flatten()
        .filter(|_| role == Role::Links || start.contains(&0));
    let encoding = Encoding::for_bom(start).map(|(marked, _)| marked).or(named);
    encoding == Some(UTF_16LE) || encoding == Some(UTF_16BE)
}

/// A malformed sequence becomes a byte that UTF-8 forbids, so that the parser can report the line it is on.
pub fn decoded<'a>(bytes: Stream<'a>, encoding: &'static Encoding) -> Stream<'a> {
    Box::new(Decoded {
        source: BufReader::with_capacity(1 << 16, bytes),
        decoder: Some(encoding.new_decoder_with_bom_removal()),
        ready: Cursor::default(),
    })
}

struct Decoded<'a> {
    source: BufReader<Stream<'a>>,
    /// `None` once the source has ended.
    decoder: Option<Decoder>,
    ready: Cursor<Vec<u8>>,
}

impl Read for Decoded<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        const OUTPUT_BYTES: usize = 1 << 12;
        while let Some(decoder) = &mut self.decoder
            && self.ready.fill_buf()?.is_empty()
        {
            let input = self.source.fill_buf()?;
            let last = input.is_empty();
            let text = self.ready.get_mut();
            text.resize(OUTPUT_BYTES, 0);
            let (result, used, made) =
                decoder.decode_to_utf8_without_replacement(input, text, last);
            text.truncate(made);
            match result {
                DecoderResult::Malformed(..) => text.push(0xFF),
                DecoderResult::InputEmpty if last => self.decoder = None,
                _ => {}
            }
            self.source.consume(used);
            self.ready.set_position(0);
        }
        self.ready.read(buffer)
    }
}
