//! The buffer of console input, which a UART, RTT and semihosting all read from.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::Platform;
use crate::outside::{NotYet, Reply, Request};

/// The bytes that have come from the host, and that the guest has not had yet.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Input {
    pub(super) bytes: VecDeque<u8>,
    pub(super) ended: bool,
    /// Whether the latest bytes were typed by a person, who waits for the guest and so needs no wait for an echo.
    pub(super) is_typed: bool,
}

impl Input {
    pub fn feed(&mut self, bytes: &[u8]) {
        self.bytes.extend(bytes);
    }
}

impl Platform {
    pub(crate) fn ask_for_input(&mut self, request: Request) -> Result<(), NotYet> {
        let reply = self.ask(request)?;
        let input = &mut self.state.console.input;
        match &reply {
            Reply::Bytes(bytes) if bytes.is_empty() => {}
            Reply::Bytes(bytes) | Reply::Keys(bytes) => {
                input.feed(bytes);
                input.is_typed = matches!(reply, Reply::Keys(_));
            }
            _ => input.ended = true,
        }
        Ok(())
    }

    /// Takes up to `size` bytes of the next line, however the host divides its input. Empty at the end of the
    /// input.
    pub(crate) fn read_line(&mut self, size: usize) -> Result<Vec<u8>, NotYet> {
        loop {
            let Input { bytes, ended, .. } = &mut self.state.console.input;
            let line = bytes.iter().take(size).position(|&byte| byte == b'\n').map(|end| end + 1);
            if line.is_some() || bytes.len() >= size || *ended {
                let size = line.unwrap_or(size.min(bytes.len()));
                return Ok(bytes.drain(..size).collect());
            }
            self.ask_for_input(Request::Input { wait: true, by_key: false })?;
        }
    }
}
