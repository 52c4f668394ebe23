//! Decides whether console input goes to the UART or to RTT. A program may have both, and read only one.

use opposable_devices::Listening;
use serde::{Deserialize, Serialize};

/// A UART that is merely switched on gets one byte. It gets another only if the guest has read the first.
const BYTES_WHEN_UART_IS_READ: u8 = 2;
/// So many polls of RTT are more than a guest that polls both makes before its UART has had those.
const POLLS_WHEN_RTT_IS_READ: u8 = 16;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Reader {
    /// The UART gets all that it is ready for, unless RTT takes over.
    Uart {
        uart_bytes: u8,
        rtt_polls: u8,
    },
    Rtt,
}

impl Default for Reader {
    fn default() -> Reader {
        Reader::Uart { uart_bytes: 0, rtt_polls: 0 }
    }
}

impl Reader {
    pub fn note_byte(&mut self) {
        if let Reader::Uart { uart_bytes, .. } = self {
            *uart_bytes = uart_bytes.saturating_add(1);
        }
    }

    /// Whether the guest has ever looked for input from RTT.
    pub fn has_polled_rtt(self) -> bool {
        !matches!(self, Reader::Uart { rtt_polls: 0, .. })
    }

    /// Notes that the guest has looked for input from RTT, while its UART is `listening`.
    pub fn note_rtt_poll(&mut self, listening: Listening) {
        let Reader::Uart { uart_bytes, rtt_polls } = self else { return };
        *rtt_polls = rtt_polls.saturating_add(1);
        let is_uart_read = matches!(listening, Listening::ByInterrupt | Listening::ByLine)
            || *uart_bytes >= BYTES_WHEN_UART_IS_READ;
        let is_uart_off = listening == Listening::No && *uart_bytes == 0;
        if is_uart_off || !is_uart_read && *rtt_polls >= POLLS_WHEN_RTT_IS_READ {
            *self = Reader::Rtt;
        }
    }
}
