//! The PL022 synchronous serial port, as an SPI master.
//!
//! Follows the PrimeCell Synchronous Serial Port Technical Reference Manual (Arm DDI 0194), "Functional Overview"
//! and "Programmer's Model". Left out: slave mode, the test registers, and the shape of the signals, so FRF, SPO and
//! SPH only store. `fss` stays low between frames that follow each other, as it does with SPH set.
//!
//! `tx_request` is SSPTXDMABREQ, which asks for up to four frames. `rx_request` is SSPRXDMASREQ, which offers one.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::access::flag;
use crate::identification::{identification, ignore_store};
use crate::{Access, BusStep, Device, Io, Level, Port, PortId, PortKind, Reply};

const PORTS: &[Port] = &[
    Port::new("irq", PortKind::Interrupt),
    Port::new("spi", PortKind::SpiController),
    Port::new("fss", PortKind::Output),
    Port::new("tx_request", PortKind::Output),
    Port::new("rx_request", PortKind::Output),
];
const IRQ: PortId = 0;
const SPI: PortId = 1;
const FSS: PortId = 2;
const TX_REQUEST: PortId = 3;
const RX_REQUEST: PortId = 4;

const CR0: u32 = 0x00;
const CR1: u32 = 0x04;
const DR: u32 = 0x08;
const SR: u32 = 0x0c;
const CPSR: u32 = 0x10;
const IMSC: u32 = 0x14;
const RIS: u32 = 0x18;
const MIS: u32 = 0x1c;
const ICR: u32 = 0x20;
const DMACR: u32 = 0x24;

// CR0
const DSS: u32 = 0xf;
const SCR_SHIFT: u32 = 8;
// CR1
const LBM: u32 = 1 << 0;
const SSE: u32 = 1 << 1;
const MS: u32 = 1 << 2;
// SR
const TFE: u32 = 1 << 0;
const TNF: u32 = 1 << 1;
const RNE: u32 = 1 << 2;
const RFF: u32 = 1 << 3;
const BSY: u32 = 1 << 4;
// IMSC, RIS, MIS and ICR
const ROR: u32 = 1 << 0;
const RT: u32 = 1 << 1;
const RX: u32 = 1 << 2;
const TX: u32 = 1 << 3;
// DMACR
const RXDMAE: u32 = 1 << 0;
const TXDMAE: u32 = 1 << 1;

const FIFO_DEPTH: usize = 8;
const WATERMARK: usize = 4;
/// How many idle bit times after the last frame raise the receive time-out.
const TIMEOUT_BITS: u64 = 32;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct Pl022Config {
    periph_id: [u8; 4],
    /// Whether it suits programs for QEMU, where a frame takes no time and a data line with no part is low.
    lenient: bool,
}

impl Default for Pl022Config {
    fn default() -> Self {
        Pl022Config { periph_id: [0x22, 0x10, 0x34, 0x00], lenient: false }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Pl022 {
    config: Pl022Config,
    cr0: u32,
    cr1: u32,
    cpsr: u32,
    imsc: u32,
    dmacr: u32,
    /// ROR and RT. The other two interrupts follow the levels of the FIFOs.
    latched: u32,
    tx_fifo: VecDeque<u16>,
    rx_fifo: VecDeque<u16>,
    frame: Option<Frame>,
    times_out_at: Option<u64>,
}

/// The word that is being shifted out.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Frame {
    word: u16,
    ends_at: u64,
}

impl From<Pl022Config> for Pl022 {
    fn from(config: Pl022Config) -> Self {
        Pl022 { config, ..Pl022::default() }
    }
}

impl Pl022 {
    fn frame_bits(&self) -> u32 {
        (self.cr0 & DSS) + 1
    }

    fn frame_mask(&self) -> u16 {
        u16::MAX >> (16 - self.frame_bits())
    }

    /// When `bits` bit times from `start` have passed.
    fn after_bits(&self, start: u64, bits: u64) -> u64 {
        // The manual allows no prescaler below 2.
        let prescaler = u64::from(self.cpsr as u8).max(2);
        let scr = u64::from((self.cr0 >> SCR_SHIFT) as u8);
        start.saturating_add(bits * prescaler * (scr + 1))
    }

    fn status(&self) -> u32 {
        flag(TFE, self.tx_fifo.is_empty())
            | flag(TNF, self.tx_fifo.len() < FIFO_DEPTH)
            | flag(RNE, !self.rx_fifo.is_empty())
            | flag(RFF, self.rx_fifo.len() >= FIFO_DEPTH)
            | flag(BSY, self.frame.is_some() || !self.tx_fifo.is_empty())
    }

    fn raw_interrupts(&self) -> u32 {
        self.latched | flag(RX, self.rx_fifo.len() >= WATERMARK) | flag(TX, self.tx_fifo.len() <= WATERMARK)
    }

    fn start_frame(&mut self, now: u64) {
        if self.cr1 & (SSE | MS) != SSE {
            self.frame = None;
        } else if self.frame.is_none()
            && let Some(word) = self.tx_fifo.pop_front()
        {
            self.frame = Some(Frame { word, ends_at: self.after_bits(now, self.frame_bits().into()) });
            self.times_out_at = None;
        }
    }

    /// The part hears a frame only as it ends. By then it has seen `fss` fall, which is not delivered at once.
    fn end_frame(&mut self, frame: Frame, io: &mut dyn Io) {
        let sent = frame.word & self.frame_mask();
        let reply =
            if self.cr1 & LBM != 0 { Reply::Data(sent) } else { io.exchange(SPI, BusStep::Transfer(sent)) };
        let received = if reply == Reply::Nack && self.config.lenient { 0 } else { reply.data() };
        if self.rx_fifo.len() < FIFO_DEPTH {
            self.rx_fifo.push_back(received & self.frame_mask());
        } else {
            self.latched |= ROR;
        }
        self.latched &= !RT;
        self.times_out_at = Some(self.after_bits(frame.ends_at, TIMEOUT_BITS));
        self.start_frame(frame.ends_at);
    }

    /// Ends frames before their time, for as long as the program `is_ahead` of them.
    fn hurry(&mut self, is_ahead: fn(&Pl022) -> bool, io: &mut dyn Io) {
        while self.config.lenient
            && is_ahead(self)
            && let Some(frame) = self.frame.take()
        {
            self.end_frame(Frame { ends_at: io.now(), ..frame }, io);
            self.drive_outputs(io);
        }
    }

    fn take_received(&mut self, io: &mut dyn Io) -> Option<u16> {
        let word = self.rx_fifo.pop_front()?;
        if self.rx_fifo.is_empty() {
            self.latched &= !RT;
            self.times_out_at = None;
        }
        self.drive_outputs(io);
        Some(word)
    }

    fn drive_outputs(&self, io: &mut dyn Io) {
        let dma = if self.cr1 & SSE != 0 { self.dmacr } else { 0 };
        io.drive(IRQ, Level::from(self.raw_interrupts() & self.imsc != 0));
        io.drive(FSS, self.frame.is_none().into());
        io.drive(TX_REQUEST, Level::from(dma & TXDMAE != 0 && self.tx_fifo.len() <= WATERMARK));
        io.drive(RX_REQUEST, Level::from(dma & RXDMAE != 0 && !self.rx_fifo.is_empty()));
    }
}

impl Device for Pl022 {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, io: &mut dyn Io) -> Option<u32> {
        match at.offset {
            DR => self.hurry(|port| port.rx_fifo.is_empty(), io),
            // QEMU never overruns, so a frame that would keeps its time.
            SR | RIS | MIS => self.hurry(|port| port.rx_fifo.len() < FIFO_DEPTH, io),
            _ => {}
        }
        Some(match at.offset {
            CR0 => self.cr0,
            CR1 => self.cr1,
            DR if at.has_low_byte() => self.take_received(io).unwrap_or(0).into(),
            DR => self.rx_fifo.front().map_or(0, |&word| word.into()),
            SR => self.status(),
            CPSR => self.cpsr,
            IMSC => self.imsc,
            RIS => self.raw_interrupts(),
            MIS => self.raw_interrupts() & self.imsc,
            ICR => 0,
            DMACR => self.dmacr,
            _ => identification(&self.config.periph_id, at.offset)?,
        })
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        if at.offset == DR {
            self.hurry(|port| port.tx_fifo.len() >= FIFO_DEPTH, io);
        }
        match at.offset {
            CR0 => self.cr0 = at.merge(self.cr0, value) & 0xffff,
            CR1 => {
                // MS can change only while the port is disabled.
                let kept = flag(MS, self.cr1 & SSE != 0);
                self.cr1 = at.merge(self.cr1, value) & 0xf & !kept | self.cr1 & kept;
            }
            DR if at.has_low_byte() && self.tx_fifo.len() < FIFO_DEPTH => {
                self.tx_fifo.push_back(value as u16)
            }
            DR | SR | RIS | MIS => {}
            CPSR => self.cpsr = at.merge(self.cpsr, value) & 0xfe,
            IMSC => self.imsc = at.merge(self.imsc, value) & (ROR | RT | RX | TX),
            ICR => self.latched &= !value,
            DMACR => self.dmacr = at.merge(self.dmacr, value) & (RXDMAE | TXDMAE),
            _ => return ignore_store(at.offset),
        }
        self.start_frame(io.now());
        self.drive_outputs(io);
        Some(())
    }

    fn advance(&mut self, io: &mut dyn Io) {
        let now = io.now();
        let mut has_changed = false;
        while let Some(frame) = self.frame.take_if(|frame| frame.ends_at <= now) {
            self.end_frame(frame, io);
            has_changed = true;
        }
        if self.times_out_at.take_if(|time| *time <= now).is_some() {
            self.latched |= RT;
            has_changed = true;
        }
        if has_changed {
            self.drive_outputs(io);
        }
    }

    fn next_event(&self) -> Option<u64> {
        self.frame.map(|frame| frame.ends_at).or(self.times_out_at.filter(|_| self.imsc & RT != 0))
    }

    fn reset(&mut self, io: &mut dyn Io) {
        *self = self.config.into();
        self.drive_outputs(io);
    }
}
