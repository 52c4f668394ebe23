//! The packets that the protocol allows and gdbstub does not take as they are.

use super::link::{MAX_PACKET_SIZE, hex_number};

pub enum Packet {
    /// One that is for the stub.
    Plain(Vec<u8>),
    /// One that resumes the program, at this address.
    ResumeAt(u32, Vec<u8>),
    /// `!`, with which the debugger asks to stay connected when the program ends.
    Extend,
    /// `R`, which has no reply.
    Restart,
    Unsupported,
    Malformed,
}

impl Packet {
    pub fn parse(body: Vec<u8>) -> Packet {
        match &body[..] {
            b"!" => Packet::Extend,
            b"qSupported" | b"qSupported:" => Packet::Plain(b"qSupported:multiprocess-".into()),
            // The stub would take it for `qC`.
            [b'q', b'C', _, ..] => Packet::Unsupported,
            [b'R', ..] => Packet::Restart,
            [b'm', operands @ ..] if !is_good_read(operands) => Packet::Malformed,
            [action @ (b'c' | b's'), address @ ..] => resume(&[*action], address),
            [b'C' | b'S', ..] => {
                let mut parts = body.splitn(2, |&byte| byte == b';');
                resume(parts.next().unwrap_or_default(), parts.next().unwrap_or_default())
            }
            _ => Packet::Plain(body),
        }
    }
}

/// Whether a memory read is well formed and not too large. gdbstub would build a reply of any size.
fn is_good_read(operands: &[u8]) -> bool {
    let mut numbers = operands.split(|&byte| byte == b',').map(hex_number);
    let (Some(Some(address)), Some(Some(size))) = (numbers.next(), numbers.next()) else { return false };
    size <= MAX_PACKET_SIZE as u64 && address.saturating_add(size) <= 1 << 32
}

/// The older packets that resume the program have the actions of `vCont`, and perhaps an address.
fn resume(action: &[u8], address: &[u8]) -> Packet {
    let body = [b"vCont;", action].concat();
    match hex_number(address).map(u32::try_from) {
        _ if address.is_empty() => Packet::Plain(body),
        Some(Ok(address)) => Packet::ResumeAt(address, body),
        _ => Packet::Malformed,
    }
}
