//! Decompresses gzip, bzip2, zstd and xz, which are recognised by content. Concatenated files are read to the end.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use flate2::bufread::GzDecoder;

use super::{Stream, read_ahead};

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
}

/// Undoes up to two layers of compression, since a download may compress a compressed file again.
pub fn expand(mut stream: Stream<'_>) -> io::Result<Stream<'_>> {
    const SIGNATURE_BYTES: usize = 10;
    for _ in 0..2 {
        let mut start = Vec::new();
        let rest = read_ahead(stream, &mut start, SIGNATURE_BYTES)?;
        let compression = Compression::of(&start);
        stream = Box::new(Cursor::new(start).chain(rest));
        let Some(compression) = compression else {
            break;
        };
        let source = BufReader::with_capacity(1 << 16, stream);
        let inner: Stream = match compression {
            Compression::Gzip => Box::new(GzipMembers(Some(GzDecoder::new(source)))),
            #[cfg(not(feature = "formats"))]
            _ => {
                return Err(io::Error::other(format!(
                    "it is compressed with {}; to read that, enable the feature `formats` of pagerank-streaming",
                    compression.name()
                )));
            }
            #[cfg(feature = "formats")]
            Compression::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(source)),
            #[cfg(feature = "formats")]
            Compression::Zstd => Box::new(zstd::Decoder::with_buffer(source)?),
            #[cfg(feature = "formats")]
            Compression::Xz => {
                // `xz -9` needs 65 MB to decompress, but a header may ask for gigabytes.
                const MEMORY_BYTES: u64 = 256 << 20;
                let decoder = liblzma::stream::Stream::new_stream_decoder(
                    MEMORY_BYTES,
                    liblzma::stream::CONCATENATED,
                )?;
                Box::new(liblzma::bufread::XzDecoder::new_stream(source, decoder))
            }
        };
        stream = Box::new(ExplainedErrors { inner, compression });
    }
    Ok(stream)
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
