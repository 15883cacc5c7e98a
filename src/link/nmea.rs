//! A GNSS receiver's NMEA sentences to fixes.

use std::net::SocketAddr;
use std::time::Instant;

use super::decoder::{Decoder, Received};
use crate::formats::nmea::gga;
use crate::model::input::Input;

/// The standard allows 82, and RTK receivers exceed it.
const MAX_SENTENCE_BYTES: usize = 256;

#[derive(Default)]
pub struct NmeaDecoder {
    /// From its `$`. Empty between sentences, where receivers may put binary messages.
    sentence: Vec<u8>,
}

impl NmeaDecoder {
    fn end_sentence(&mut self, out: &mut Received) {
        if let Ok(text) = str::from_utf8(&self.sentence)
            && text.rfind('*').is_some_and(|star| star + 3 == text.len())
        {
            out.tally.frames += 1;
            out.inputs.extend(gga(text).map(Input::Fix));
        } else if !self.sentence.is_empty() {
            out.tally.damaged += 1;
        }
        self.sentence.clear();
    }
}

impl Decoder for NmeaDecoder {
    fn datagram(&mut self, bytes: &[u8], _from: SocketAddr, now: Instant, out: &mut Received) {
        self.stream(bytes, now, out);
    }

    fn stream(&mut self, bytes: &[u8], _now: Instant, out: &mut Received) {
        for &byte in bytes {
            if matches!(byte, b'$' | b'\r' | b'\n') || self.sentence.len() == MAX_SENTENCE_BYTES {
                self.end_sentence(out);
            }
            if byte == b'$' || !self.sentence.is_empty() {
                self.sentence.push(byte);
            }
            // The checksum ends a sentence: a datagram may have no line end after it.
            if matches!(self.sentence[..], [.., b'*', _, _]) {
                self.end_sentence(out);
            }
        }
    }

    fn broken(&mut self, _out: &mut Received) {
        self.sentence.clear();
    }
}
