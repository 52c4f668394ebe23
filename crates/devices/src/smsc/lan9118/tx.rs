//! Puts frames together from the buffers in the TX data FIFO. Follows the data sheet, "TX Data Path Operation".

use serde::{Deserialize, Serialize};

use super::aligned_words;
use crate::ethernet;

// TX command A
const BUFFER_SIZE: u32 = 0x7ff;
const LAST_SEGMENT: u32 = 1 << 12;
const FIRST_SEGMENT: u32 = 1 << 13;
const START_OFFSET_SHIFT: u32 = 16;
const END_ALIGNMENT_SHIFT: u32 = 24;
const INTERRUPT_ON_COMPLETION: u32 = 1 << 31;
// TX command B
const DISABLE_PADDING: u32 = 1 << 12;
const ADD_CRC_DISABLE: u32 = 1 << 13;
const PACKET_TAG: u32 = 0xffff_0000;

/// What the length in TX command B can say.
const MAX_FRAME_SIZE: usize = 0x7ff;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct TxFifo {
    /// Of the buffer that is being written: its two commands, and then its data.
    words: Vec<u32>,
    /// The data of the frame's earlier buffers.
    frame: Vec<u8>,
    /// That of the frame's first buffer.
    command_b: u32,
}

/// A buffer that has been written whole.
pub(super) struct Buffer {
    pub interrupts: bool,
    /// If it is the last of a frame: the frame as it goes on the wire, and its TX status.
    pub frame: Option<(Vec<u8>, u32)>,
}

impl TxFifo {
    pub fn used_bytes(&self) -> usize {
        4 * self.words.len() + self.frame.len().next_multiple_of(4)
    }

    pub fn put(&mut self, word: u32) -> Option<Buffer> {
        self.words.push(word);
        let &[command_a, command_b, ref data @ ..] = &self.words[..] else { return None };
        let (offset, size) =
            ((command_a >> START_OFFSET_SHIFT & 0x1f) as usize, (command_a & BUFFER_SIZE) as usize);
        if data.len() < aligned_words(offset + size, command_a >> END_ALIGNMENT_SHIFT) {
            return None;
        }
        if command_a & FIRST_SEGMENT != 0 {
            self.frame.clear();
            self.command_b = command_b;
        }
        self.frame.extend(data.iter().flat_map(|word| word.to_le_bytes()).skip(offset).take(size));
        self.frame.truncate(MAX_FRAME_SIZE);
        self.words.clear();
        let frame =
            (command_a & LAST_SEGMENT != 0).then(|| (self.finish_frame(), self.command_b & PACKET_TAG));
        Some(Buffer { interrupts: command_a & INTERRUPT_ON_COMPLETION != 0, frame })
    }

    fn finish_frame(&mut self) -> Vec<u8> {
        let mut frame = std::mem::take(&mut self.frame);
        let size = frame.len();
        if self.command_b & DISABLE_PADDING == 0 {
            ethernet::pad(&mut frame);
        }
        // A frame that is padded always gets a check sequence.
        if self.command_b & ADD_CRC_DISABLE == 0 || frame.len() > size {
            ethernet::append_check(&mut frame);
        }
        frame
    }
}
