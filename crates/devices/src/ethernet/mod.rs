//! What the Ethernet controllers share. Each is on a cable with nobody else on it, so it receives only what it loops
//! back. Frames follow IEEE 802.3, clause 3.

mod phy;

use serde::{Deserialize, Serialize};

pub(crate) use phy::Phy;

pub(crate) const HEADER_SIZE: usize = 14;
pub(crate) const CHECK_SIZE: usize = 4;
/// The shortest frame, without its check sequence.
const MIN_SIZE: usize = 60;
pub(crate) const BROADCAST: MacAddress = [0xff; 6];

pub(crate) type MacAddress = [u8; 6];

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct EthernetConfig {
    pub(crate) mac_address: MacAddress,
}

impl Default for EthernetConfig {
    /// It is QEMU's.
    fn default() -> Self {
        EthernetConfig { mac_address: [0x52, 0x54, 0x00, 0x12, 0x34, 0x56] }
    }
}

/// An address as two registers hold it, with its first byte in the lowest bits of the first.
pub(crate) fn address_to_words([a, b, c, d, e, f]: MacAddress) -> [u32; 2] {
    [u32::from_le_bytes([a, b, c, d]), u32::from_le_bytes([e, f, 0, 0])]
}

pub(crate) fn is_multicast(address: MacAddress) -> bool {
    address[0] & 1 != 0
}

/// Where a frame goes, if it has a whole header.
pub(crate) fn destination(frame: &[u8]) -> Option<MacAddress> {
    frame.get(..HEADER_SIZE)?.first_chunk().copied()
}

pub(crate) fn pad(frame: &mut Vec<u8>) {
    frame.resize(frame.len().max(MIN_SIZE), 0);
}

pub(crate) fn append_check(frame: &mut Vec<u8>) {
    frame.extend(crc32fast::hash(frame).to_le_bytes());
}

pub(crate) fn has_good_check(frame: &[u8]) -> bool {
    frame.split_last_chunk().is_some_and(|(rest, check)| crc32fast::hash(rest).to_le_bytes() == *check)
}

/// Bytes as a FIFO of 32 bits gives them.
pub(crate) fn words(bytes: &[u8]) -> impl Iterator<Item = u32> {
    bytes.chunks(4).map(|chunk| chunk.iter().rev().fold(0, |word, &byte| word << 8 | u32::from(byte)))
}
