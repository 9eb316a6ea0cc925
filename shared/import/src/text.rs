//! Text as people save it: encodings, and the spellings of one name.

use std::borrow::Cow;
use std::io::{self, BufRead, BufReader, Cursor, Read};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Decoder, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use icu_normalizer::{ComposingNormalizerBorrowed, DecomposingNormalizerBorrowed};

use crate::{Error, Result, limits};

/// Drops a byte-order mark and turns UTF-16 into UTF-8. Other bytes pass unchanged.
pub(crate) fn without_utf16<'a>(mut source: impl Read + 'a) -> io::Result<Box<dyn Read + 'a>> {
    let mut start = Vec::new();
    source.by_ref().take(4).read_to_end(&mut start)?;
    let (encoding, mark) = Encoding::for_bom(&start).unwrap_or(match start[..] {
        [1..=255, 0, 1..=255, 0] => (UTF_16LE, 0),
        [0, 1..=255, 0, 1..=255] => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    });
    let source = Cursor::new(start.split_off(mark)).chain(source);
    if encoding == UTF_8 {
        return Ok(Box::new(source));
    }
    let decoder = encoding.new_decoder_without_bom_handling();
    Ok(Box::new(Transcoder { source: BufReader::new(source), decoder, ready: Cursor::default() }))
}

struct Transcoder<R> {
    source: BufReader<R>,
    decoder: Decoder,
    ready: Cursor<String>,
}

impl<R: Read> Read for Transcoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.ready.fill_buf()?.is_empty() {
            let bytes = self.source.fill_buf()?;
            if bytes.is_empty() {
                break;
            }
            let mut text = String::with_capacity(2 * bytes.len() + 16);
            let (_, used, _) = self.decoder.decode_to_string(bytes, &mut text, false);
            self.source.consume(used);
            self.ready = Cursor::new(text);
        }
        self.ready.read(buffer)
    }
}

/// Reads as Windows-1252 the bytes that are not UTF-8.
pub(crate) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes).map(Cow::Borrowed).unwrap_or_else(|_| {
        let mut text = String::new();
        for chunk in bytes.utf8_chunks() {
            text += chunk.valid();
            text += &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0;
        }
        text.into()
    })
}

/// Whether bytes that are not UTF-8 are no Western text either, whose accents come alone or in short runs.
pub(crate) fn is_other_code_page(bytes: &[u8]) -> bool {
    let is_unused = |byte: &u8| matches!(byte, 0x81 | 0x83 | 0x8d | 0x8f | 0x90 | 0x9d);
    let mut runs = bytes.split(u8::is_ascii).filter(|run| str::from_utf8(run).is_err());
    runs.any(|run| run.len() >= 4 || run.iter().any(is_unused))
}

/// The likeliest code page of the lines that are not UTF-8. A few accents are taken to be Western.
pub(crate) fn code_page(sample: &[u8]) -> &'static Encoding {
    const TELLING_BYTES: usize = 30;
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    let (mut evidence, mut is_foreign) = (0, false);
    for line in sample.split_inclusive(|&byte| byte == b'\n').filter(|line| str::from_utf8(line).is_err()) {
        detector.feed(line, false);
        evidence += line.iter().filter(|byte| !byte.is_ascii()).count();
        is_foreign |= is_other_code_page(line);
    }
    if is_foreign || evidence >= TELLING_BYTES {
        detector.guess(None, Utf8Detection::Deny)
    } else {
        WINDOWS_1252
    }
}

/// Reads a small file whole, in any encoding that a table may have.
pub fn read_document(source: impl Read, name: &str) -> Result<String> {
    let mut bytes = Vec::new();
    without_utf16(source)
        .and_then(|source| source.take(limits::DOCUMENT_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|cause| Error::unreadable(name, cause))?;
    if bytes.len() as u64 > limits::DOCUMENT_BYTES {
        let mebibytes = limits::DOCUMENT_BYTES >> 20;
        return Err(Error::new(name, format_args!("the file is over the limit of {mebibytes} MiB")));
    }
    String::from_utf8(bytes).or_else(|error| match error.as_bytes() {
        bytes if is_other_code_page(bytes) => {
            Err(Error::new(name, "the text is neither UTF-8 nor Windows-1252")
                .with_advice("Save it as UTF-8"))
        }
        bytes => Ok(decode(bytes).into_owned()),
    })
}

/// A name in one spelling: composed accents, plain spaces and line breaks, and no control characters.
pub(crate) fn tidy(name: &str) -> Cow<'_, str> {
    let name = name.trim();
    if name.len() <= limits::LABEL_CHARACTERS && name.bytes().all(|byte| matches!(byte, b' '..=b'~')) {
        return name.into();
    }
    let shown = name.chars().filter(|&letter| !letter.is_control() || matches!(letter, '\n' | '\t'));
    let spaced = shown.map(|letter| if letter == '\u{a0}' { ' ' } else { letter });
    let composed = ComposingNormalizerBorrowed::new_nfc().normalize_iter(spaced);
    composed.take(limits::LABEL_CHARACTERS).collect::<String>().trim().to_owned().into()
}

/// What the spellings of a name have in common: its letters and digits, without case or accents.
pub fn fold(name: &str) -> String {
    let letters = DecomposingNormalizerBorrowed::new_nfkd().normalize_iter(name.chars());
    letters.filter(|letter| letter.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}
