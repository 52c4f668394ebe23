//! The connection to GDB, and the packet framing of its Remote Serial Protocol. Only whole packets with good
//! checksums are passed on; the others are refused here.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use gdbstub::conn::Connection;

/// The size of the largest packet, including `$`, `#` and the checksum.
pub const MAX_PACKET_SIZE: usize = 64 << 10;
/// The longest that the server blocks before it checks the run's limits again.
pub const POLL_INTERVAL: Duration = Duration::from_millis(20);
/// A debugger that reads nothing for so long is taken to be gone.
const WRITE_TIMEOUT: Duration = Duration::from_secs(10);
const READ_SIZE: usize = 16 << 10;
const INTERRUPT: u8 = 3;

pub enum Message {
    /// The body of a packet.
    Packet(Vec<u8>),
    Interrupt,
}

pub struct Link {
    stream: TcpStream,
    incoming: RefCell<VecDeque<u8>>,
    /// The part of a packet that has been received so far. It stops growing when it is too long.
    partial: RefCell<Vec<u8>>,
    outgoing: RefCell<Vec<u8>>,
    /// The last packet sent, until the debugger has acknowledged it or gone on.
    unacknowledged: RefCell<Vec<u8>>,
    is_muted: Cell<bool>,
}

fn checksum(body: &[u8]) -> u8 {
    body.iter().fold(0, |sum, byte| sum.wrapping_add(*byte))
}

pub fn hex_number(digits: &[u8]) -> Option<u64> {
    u64::from_str_radix(str::from_utf8(digits).ok()?, 16).ok()
}

/// The packet that has this `body`.
pub fn framed(body: &[u8]) -> Vec<u8> {
    [b"$", body, format!("#{:02x}", checksum(body)).as_bytes()].concat()
}

impl Link {
    pub fn new(stream: TcpStream) -> io::Result<Link> {
        stream.set_nonblocking(false)?;
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(POLL_INTERVAL))?;
        stream.set_write_timeout(Some(WRITE_TIMEOUT))?;
        Ok(Link {
            stream,
            incoming: RefCell::default(),
            partial: RefCell::default(),
            outgoing: RefCell::default(),
            unacknowledged: RefCell::default(),
            is_muted: Cell::default(),
        })
    }

    /// Waits a moment for a message. Fails once the debugger has gone.
    pub fn receive(&self) -> io::Result<Option<Message>> {
        if self.incoming.borrow().is_empty() {
            self.read()?;
        }
        loop {
            let Some(byte) = self.incoming.borrow_mut().pop_front() else { return Ok(None) };
            if let Some(message) = self.parse_byte(byte)? {
                return Ok(Some(message));
            }
        }
    }

    /// Whether the debugger has sent Ctrl-C, or has gone. It does not wait.
    pub fn wants_attention(&self) -> bool {
        let read = self.stream.set_nonblocking(true).and_then(|()| self.read());
        let has_gone = read.and(self.stream.set_nonblocking(false)).is_err();
        let mut incoming = self.incoming.borrow_mut();
        let is_interrupted = incoming.contains(&INTERRUPT);
        // GDB may send only Ctrl-C while the program runs, so a flood of other bytes can be dropped.
        incoming.truncate(MAX_PACKET_SIZE);
        has_gone || is_interrupted
    }

    /// Sends a packet. If that fails, so will the next [`Link::receive`].
    pub fn reply(&self, body: &str) {
        self.outgoing.borrow_mut().extend(framed(body.as_bytes()));
        let _ = self.send();
    }

    /// Acknowledges the last packet, and drops any reply that had been begun.
    pub fn acknowledge(&self) {
        *self.outgoing.borrow_mut() = vec![b'+'];
    }

    /// Answers the last packet with an error.
    pub fn refuse(&self) {
        self.acknowledge();
        self.reply("E16");
    }

    /// Drops all that a stub writes during `call`.
    pub fn muted<T>(&self, call: impl FnOnce() -> T) -> T {
        self.is_muted.set(true);
        let result = call();
        self.is_muted.set(false);
        result
    }

    /// Waits a moment for the last acknowledgement, since closing with it unread would reset the connection.
    pub fn linger(&self) {
        let _ = self.read();
    }

    fn read(&self) -> io::Result<()> {
        let mut bytes = [0; READ_SIZE];
        match (&self.stream).read(&mut bytes) {
            Ok(0) => return Err(ErrorKind::UnexpectedEof.into()),
            Ok(size) => self.incoming.borrow_mut().extend(&bytes[..size]),
            Err(error)
                if matches!(
                    error.kind(),
                    ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted
                ) => {}
            Err(error) => return Err(error),
        }
        Ok(())
    }

    /// Adds `byte` to the packet being received, and returns a message if that completes one.
    fn parse_byte(&self, byte: u8) -> io::Result<Option<Message>> {
        let mut partial = self.partial.borrow_mut();
        match (byte, &partial[..]) {
            // `$` is always escaped in data, so it starts a new packet even inside one that was cut short.
            (b'$', _) => {
                *partial = vec![byte];
                self.unacknowledged.borrow_mut().clear();
            }
            (b'+', []) => self.unacknowledged.borrow_mut().clear(),
            (b'-', []) => (&self.stream).write_all(&self.unacknowledged.borrow())?,
            (INTERRUPT, []) => return Ok(Some(Message::Interrupt)),
            (_, []) => {}
            (_, [_, body @ .., b'#', high]) => {
                let is_intact =
                    hex_number(&[*high, byte]) == Some(checksum(body).into()) && !body.contains(&b'#');
                let body = (is_intact && partial.len() < MAX_PACKET_SIZE).then(|| body.to_vec());
                partial.clear();
                match body {
                    Some(body) => return Ok(Some(Message::Packet(body))),
                    None => (&self.stream).write_all(b"-")?,
                }
            }
            _ => {
                if partial.len() > MAX_PACKET_SIZE {
                    partial.remove(MAX_PACKET_SIZE - 2);
                }
                partial.push(byte);
            }
        }
        Ok(None)
    }

    /// Sends what has been gathered.
    pub fn send(&self) -> io::Result<()> {
        let bytes = self.outgoing.take();
        if let Some(start) = bytes.iter().rposition(|&byte| byte == b'$') {
            *self.unacknowledged.borrow_mut() = bytes[start..].to_vec();
        }
        (&self.stream).write_all(&bytes)
    }
}

impl Connection for &Link {
    type Error = io::Error;

    fn write(&mut self, byte: u8) -> io::Result<()> {
        if !self.is_muted.get() {
            self.outgoing.borrow_mut().push(byte);
        }
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.send()
    }
}
