//! Decompresses gzip, bzip2, zstd and xz, which are recognised by content. Concatenated files are read to the end.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;

use flate2::bufread::GzDecoder;

use super::{Stream, read_ahead};

const SIGNATURE_BYTES: usize = 10;
/// The largest windows that decoders accept, as powers of two. `xz -9` needs 64 MB, but a header may ask for gigabytes.
const XZ_WINDOW_BITS: u32 = 28;
const ZSTD_WINDOW_BITS: u32 = 27;
/// This covers xz up to its default level, and zstd up to level 19.
const SMALL_WINDOW_BITS: u32 = 23;

#[derive(Clone, Copy)]
pub enum Compression {
    Gzip,
    Bzip2,
    Zstd,
    Xz,
}

impl Compression {
    pub fn of(start: &[u8]) -> Option<Self> {
        match start {
            [0x1F, 0x8B, ..] => Some(Self::Gzip),
            // A node's name may begin with `BZh`, so we check the signature of the first block too.
            [b'B', b'Z', b'h', b'1'..=b'9', block @ ..]
                if block.starts_with(b"1AY&SY") || block.starts_with(b"\x17rE8P\x90") =>
            {
                Some(Self::Bzip2)
            }
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Some(Self::Zstd),
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            _ => None,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Bzip2 => "bzip2",
            Self::Zstd => "zstd",
            Self::Xz => "xz",
        }
    }

    pub fn suffix(self) -> &'static str {
        match self {
            Self::Gzip => ".gz",
            Self::Bzip2 => ".bz2",
            Self::Zstd => ".zst",
            Self::Xz => ".xz",
        }
    }

    /// A decoder that refuses data whose window has more than `window_bits`.
    #[cfg_attr(not(feature = "formats"), expect(unused_variables))]
    fn decoder(self, compressed: Stream<'_>, window_bits: u32) -> io::Result<Stream<'_>> {
        let source = BufReader::with_capacity(1 << 16, compressed);
        Ok(match self {
            Self::Gzip => Box::new(GzipMembers(Some(GzDecoder::new(source)))),
            #[cfg(not(feature = "formats"))]
            _ => {
                return Err(io::Error::other(format!(
                    "it is compressed with {}; to read that, enable the feature `formats` of pagerank-streaming",
                    self.name()
                )));
            }
            #[cfg(feature = "formats")]
            Self::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(source)),
            #[cfg(feature = "formats")]
            Self::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(source)?;
                decoder.window_log_max(window_bits)?;
                Box::new(decoder)
            }
            #[cfg(feature = "formats")]
            Self::Xz => {
                use liblzma::stream::{CONCATENATED, Stream};
                // The decoder's own state takes less than 1 MB beside the window.
                let memory = (1 << window_bits) + (1 << 20);
                let decoder = Stream::new_stream_decoder(memory, CONCATENATED)?;
                Box::new(liblzma::bufread::XzDecoder::new_stream(source, decoder))
            }
        })
    }
}

/// Undoes up to two layers of compression, since a download may compress a compressed file again.
pub fn expand(mut stream: Stream<'_>) -> io::Result<Stream<'_>> {
    for _ in 0..2 {
        let compression;
        (compression, stream) = recognise(stream)?;
        let Some(compression) = compression else {
            break;
        };
        let window_bits = match compression {
            Compression::Xz => XZ_WINDOW_BITS,
            _ => ZSTD_WINDOW_BITS,
        };
        let inner = compression.decoder(stream, window_bits)?;
        stream = Box::new(ExplainedErrors { inner, compression });
    }
    Ok(stream)
}

/// The compression of `stream`, and the stream from its start.
pub fn recognise(stream: Stream<'_>) -> io::Result<(Option<Compression>, Stream<'_>)> {
    let mut start = Vec::new();
    let rest = read_ahead(stream, &mut start, SIGNATURE_BYTES)?;
    let compression = Compression::of(&start);
    Ok((compression, Box::new(Cursor::new(start).chain(rest))))
}

/// Whether the file is compressed, and its decoder needs so little memory that several can run at once.
pub fn has_small_decoder(path: &Path) -> bool {
    let decode_start = || {
        let (compression, stream) = recognise(Box::new(File::open(path).ok()?)).ok()?;
        let mut decoder = compression?.decoder(stream, SMALL_WINDOW_BITS).ok()?;
        decoder.read_exact(&mut [0]).ok()
    };
    decode_start().is_some()
}

/// Rewords a decoder's errors for the user.
struct ExplainedErrors<'a> {
    inner: Stream<'a>,
    compression: Compression,
}

impl Read for ExplainedErrors<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.inner
            .read(buffer)
            .map_err(|error| match error.raw_os_error() {
                Some(_) => error,
                None => io::Error::other(format!(
                    "its {} data is cut off or damaged ({error}); fetch or compress the file again",
                    self.compression.name()
                )),
            })
    }
}

/// Reads every member of a gzip stream. It skips the zeros with which tapes and block devices pad a member.
struct GzipMembers<R>(Option<GzDecoder<R>>);

impl<R: BufRead> Read for GzipMembers<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let bytes = member.read(buffer)?;
            if bytes > 0 || buffer.is_empty() {
                return Ok(bytes);
            }
            let source = member.get_mut();
            while let zeros @ 1.. = source
                .fill_buf()?
                .iter()
                .take_while(|&&byte| byte == 0)
                .count()
            {
                source.consume(zeros);
            }
            let has_more = !source.fill_buf()?.is_empty();
            self.0 = self
                .0
                .take()
                .filter(|_| has_more)
                .map(|member| GzDecoder::new(member.into_inner()));
        }
        Ok(0)
    }
}
