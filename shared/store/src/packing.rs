//! zstd in both directions, a chunk at a time, so that memory does not grow with a blob.

use std::io::{self, Read, Write};
use std::path::PathBuf;

use bytes::Bytes;
use futures::stream::{self, BoxStream};
use futures::{Stream, StreamExt, TryStreamExt};
use zstd::stream::raw::{Decoder, Operation};

use crate::{BlobId, Error, Result, blocking};

/// A blob's compressed bytes, in chunks of at most 1 MiB.
pub type Packed = BoxStream<'static, Result<Bytes>>;

pub(crate) const CHUNK: usize = 1 << 20;

/// Higher levels save a few per cent of space for several times the build's packing time.
const LEVEL: i32 = 1;

/// Compresses what `reader` yields. `origin` names it in errors.
pub(crate) fn pack(reader: impl Read + Send + 'static, origin: PathBuf) -> Packed {
    let encoder = zstd::stream::read::Encoder::new(reader, LEVEL).map_err(Error::file(&origin));
    let chunks = stream::try_unfold(encoder, move |encoder| {
        let failed = Error::file(&origin);
        blocking(move || {
            let mut encoder = encoder?;
            let mut chunk = Vec::new();
            encoder.by_ref().take(CHUNK as u64).read_to_end(&mut chunk).map_err(failed)?;
            Ok((!chunk.is_empty()).then(|| (chunk.into(), Ok(encoder))))
        })
    });
    chunks.boxed()
}

/// Reads pieces as if they were joined.
pub(crate) struct Joined(pub std::collections::VecDeque<Bytes>);

impl Read for Joined {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.0.pop_front_if(|piece| piece.is_empty()).is_some() {}
        let Some(piece) = self.0.front_mut() else { return Ok(0) };
        let taken = piece.split_to(piece.len().min(buffer.len()));
        buffer[..taken.len()].copy_from_slice(&taken);
        Ok(taken.len())
    }
}

/// Splits the chunks that are too long for [`Packed`].
pub(crate) fn in_chunks(bytes: impl Stream<Item = Result<Bytes>> + Send + 'static) -> Packed {
    let split = |bytes: Bytes| {
        let starts = (0..bytes.len()).step_by(CHUNK);
        stream::iter(starts.map(move |start| Ok(bytes.slice(start..bytes.len().min(start + CHUNK)))))
    };
    bytes.map_ok(split).try_flatten().boxed()
}

/// Decompresses a blob into a sink, and checks at the end that it was that blob.
pub(crate) struct Unpacker<W> {
    blob: BlobId,
    sink: W,
    /// Names the sink in errors.
    destination: PathBuf,
    limit: u64,
    decoder: Decoder<'static>,
    buffer: Vec<u8>,
    hasher: blake3::Hasher,
    at_frame_end: bool,
}

impl Unpacker<io::Sink> {
    /// Only checks, and refuses a blob of more than `limit` plain bytes.
    pub fn checking(blob: BlobId, limit: u64) -> Result<Self> {
        Ok(Self { limit, ..Self::new(blob, io::sink(), PathBuf::new())? })
    }
}

impl<W: Write + Send + 'static> Unpacker<W> {
    pub fn new(blob: BlobId, sink: W, destination: PathBuf) -> Result<Self> {
        Ok(Self {
            decoder: Decoder::new().map_err(Error::file(&destination))?,
            buffer: vec![0; zstd::zstd_safe::DCtx::out_size()],
            hasher: blake3::Hasher::new(),
            limit: u64::MAX,
            at_frame_end: false,
            blob,
            sink,
            destination,
        })
    }

    /// Returns the sink and the plain size.
    pub async fn unpack(mut self, mut packed: Packed) -> Result<(W, u64)> {
        while let Some(chunk) = packed.try_next().await? {
            self = self.feed(chunk).await?;
        }
        self.finish()
    }

    /// Passes `packed` on, and ends it with an error unless it is the blob.
    pub fn inspect(self, packed: Packed) -> Packed {
        let chunks = stream::try_unfold((self, packed), async |(unpacker, mut packed)| {
            let Some(chunk) = packed.try_next().await? else { return unpacker.finish().map(|_| None) };
            Ok(Some((chunk.clone(), (unpacker.feed(chunk).await?, packed))))
        });
        chunks.boxed()
    }

    async fn feed(mut self, chunk: Bytes) -> Result<Self> {
        blocking(move || self.decode(&chunk).map(|()| self)).await
    }

    fn decode(&mut self, mut input: &[u8]) -> Result<()> {
        let mut output_pending = false;
        while !input.is_empty() || output_pending {
            let step = self.decoder.run_on_buffers(input, &mut self.buffer);
            let step = step.map_err(|cause| self.damaged(&format!("zstd: {cause}")))?;
            input = &input[step.bytes_read..];
            let plain = &self.buffer[..step.bytes_written];
            if self.hasher.update(plain).count() > self.limit {
                return Err(Error::TooLarge { limit: self.limit });
            }
            self.sink.write_all(plain).map_err(Error::file(&self.destination))?;
            self.at_frame_end = step.remaining == 0;
            output_pending = plain.len() == self.buffer.len() && !self.at_frame_end;
        }
        Ok(())
    }

    fn finish(self) -> Result<(W, u64)> {
        if !self.at_frame_end {
            return Err(self.damaged("it is cut short"));
        }
        if self.hasher.finalize() != self.blob.0 {
            return Err(self.damaged("its content does not match its hash"));
        }
        Ok((self.sink, self.hasher.count()))
    }

    fn damaged(&self, cause: &str) -> Error {
        Error::Damaged { blob: self.blob, cause: cause.to_owned() }
    }
}
