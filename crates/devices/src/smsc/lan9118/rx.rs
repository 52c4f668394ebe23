//! The RX data FIFO. Follows the data sheet, "RX Data Path Operation".

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::aligned_words;
use crate::ethernet;

// RX_CFG
const RXDOFF_SHIFT: u32 = 8;
const END_ALIGNMENT_SHIFT: u32 = 30;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct RxFifo {
    /// The rest of the frame that is being read, with its offset and its padding.
    words: VecDeque<u32>,
    frames: VecDeque<Vec<u8>>,
}

impl RxFifo {
    pub fn used_bytes(&self) -> usize {
        4 * self.words.len() + self.frames.iter().map(|frame| frame.len().next_multiple_of(4)).sum::<usize>()
    }

    pub fn put(&mut self, frame: Vec<u8>) {
        self.frames.push_back(frame);
    }

    /// RX_CFG shapes a frame as the program begins to read it.
    pub fn take(&mut self, rx_cfg: u32) -> Option<u32> {
        if self.words.is_empty() {
            let mut bytes = vec![0; (rx_cfg >> RXDOFF_SHIFT & 0x1f) as usize];
            bytes.extend(self.frames.pop_front()?);
            self.words = ethernet::words(&bytes).collect();
            self.words.resize(aligned_words(bytes.len(), rx_cfg >> END_ALIGNMENT_SHIFT), 0);
        }
        self.words.pop_front()
    }

    /// Drops what is left of the first frame.
    pub fn fast_forward(&mut self) {
        if self.words.is_empty() {
            self.frames.pop_front();
        }
        self.words.clear();
    }
}
