//! The Ethernet controller, on a cable with nobody else on it.
//!
//! Follows the LM3S6965 data sheet, "Ethernet Controller". Frames and accesses to the PHY take no time. As programs
//! for QEMU expect, it sends without TXEN, and starts with an address. Left out: collisions, the LEDs, time stamps.

mod phy;

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::access::flag;
use crate::ethernet::{self, BROADCAST, CHECK_SIZE, EthernetConfig, HEADER_SIZE, MacAddress};
use crate::{Access, Device, Io, Port, PortId, PortKind};
use phy::Phy;

const PORTS: &[Port] = &[Port::new("irq", PortKind::Interrupt)];
const IRQ: PortId = 0;

/// A store to it is IACK.
const RIS: u32 = 0x00;
const IM: u32 = 0x04;
const RCTL: u32 = 0x08;
const TCTL: u32 = 0x0c;
const DATA: u32 = 0x10;
const IA0: u32 = 0x14;
const IA1: u32 = 0x18;
const THR: u32 = 0x1c;
const MCTL: u32 = 0x20;
const MDV: u32 = 0x24;
const MADD: u32 = 0x28;
const MTXD: u32 = 0x2c;
const MRXD: u32 = 0x30;
const NP: u32 = 0x34;
const TR: u32 = 0x38;
const TS: u32 = 0x3c;

// RIS and IM
const RXINT: u32 = 0x01;
const TXER: u32 = 0x02;
const TXEMP: u32 = 0x04;
const FOV: u32 = 0x08;
const RXER: u32 = 0x10;
const MDINT: u32 = 0x20;
const PHYINT: u32 = 0x40;
const INTERRUPT_BITS: u32 = 0x7f;
// RCTL
const RXEN: u32 = 0x01;
const AMUL: u32 = 0x02;
const PRMS: u32 = 0x04;
const BADCRC: u32 = 0x08;
const RSTFIFO: u32 = 0x10;
// TCTL
const PADEN: u32 = 0x02;
const CRC: u32 = 0x04;
const TCTL_BITS: u32 = 0x17;
// THR
const NO_THRESHOLD: u32 = 0x3f;
// MCTL
const START: u32 = 0x01;
const WRITE: u32 = 0x02;
const REGADR: u32 = 0xf8;
// TR
const NEWTX: u32 = 1;

/// Of each FIFO, in bytes.
const FIFO_SIZE: usize = 2048;
/// In both FIFOs, a length comes before each frame.
const LENGTH_SIZE: usize = 2;
const MAX_PAYLOAD: usize = FIFO_SIZE - LENGTH_SIZE - HEADER_SIZE;
const MAX_FRAMES: usize = 31;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Ethernet {
    config: EthernetConfig,
    pending: u32,
    enabled: u32,
    rctl: u32,
    tctl: u32,
    address: [u32; 2],
    threshold: u32,
    mctl: u32,
    mdv: u32,
    mtxd: u32,
    mrxd: u32,
    ts: u32,
    tx_fifo: Vec<u8>,
    /// The unread words of each frame.
    rx_fifo: VecDeque<VecDeque<u32>>,
    phy: Phy,
}

impl From<EthernetConfig> for Ethernet {
    fn from(config: EthernetConfig) -> Self {
        Ethernet {
            config,
            pending: 0,
            enabled: INTERRUPT_BITS,
            rctl: BADCRC,
            tctl: 0,
            address: ethernet::address_to_words(config.mac_address),
            threshold: NO_THRESHOLD,
            mctl: 0,
            mdv: 0x80,
            mtxd: 0,
            mrxd: 0,
            ts: 0,
            tx_fifo: Vec::new(),
            rx_fifo: VecDeque::new(),
            phy: Phy::default(),
        }
    }
}

impl Default for Ethernet {
    fn default() -> Self {
        EthernetConfig::default().into()
    }
}

impl Ethernet {
    /// How many bytes the program has to give for the frame that it has begun.
    fn outgoing_size(&self) -> usize {
        let payload = self.tx_fifo.first_chunk().map_or(0, |length| u16::from_le_bytes(*length));
        HEADER_SIZE + usize::from(payload) + if self.tctl & CRC == 0 { CHECK_SIZE } else { 0 }
    }

    fn put_word(&mut self, word: u32) {
        if self.tx_fifo.is_empty() && usize::from(word as u16) > MAX_PAYLOAD {
            self.pending |= TXER;
            return;
        }
        if self.tx_fifo.len() < FIFO_SIZE {
            self.tx_fifo.extend(word.to_le_bytes());
        }
        let starts_early =
            self.threshold < NO_THRESHOLD && self.tx_fifo.len() >= 32 * self.threshold as usize + 4;
        if starts_early && self.tx_fifo.len() >= FIFO_SIZE.min(LENGTH_SIZE + self.outgoing_size()) {
            self.transmit();
        }
    }

    fn transmit(&mut self) {
        let size = self.outgoing_size();
        let mut frame: Vec<u8> = self.tx_fifo.drain(..).skip(LENGTH_SIZE).take(size).collect();
        if self.tctl & PADEN != 0 {
            ethernet::pad(&mut frame);
        }
        if self.tctl & CRC != 0 {
            ethernet::append_check(&mut frame);
        }
        self.pending |= TXEMP;
        if self.phy.standard.is_looped_back() {
            self.receive(&frame);
        }
    }

    fn accepts(&self, destination: MacAddress) -> bool {
        self.rctl & PRMS != 0
            || destination == BROADCAST
            || ethernet::is_multicast(destination) && self.rctl & AMUL != 0
            || ethernet::address_to_words(destination) == self.address
    }

    fn receive(&mut self, frame: &[u8]) {
        if self.rctl & RXEN == 0 || !ethernet::destination(frame).is_some_and(|to| self.accepts(to)) {
            return;
        }
        let size = LENGTH_SIZE + frame.len();
        let used: usize = self.rx_fifo.iter().map(|words| 4 * words.len()).sum();
        if self.rctl & BADCRC != 0 && !ethernet::has_good_check(frame) {
            self.pending |= RXER;
        } else if used + size > FIFO_SIZE || self.rx_fifo.len() >= MAX_FRAMES {
            self.pending |= FOV;
        } else {
            self.rx_fifo
                .push_back(ethernet::words(&[&(size as u16).to_le_bytes(), frame].concat()).collect());
            self.pending |= RXINT;
        }
    }

    fn take_word(&mut self) -> Option<u32> {
        let frame = self.rx_fifo.front_mut()?;
        let word = frame.pop_front();
        if frame.is_empty() {
            self.rx_fifo.pop_front();
        }
        word
    }

    fn access_phy(&mut self) {
        let register = (self.mctl & REGADR) >> REGADR.trailing_zeros();
        match self.mctl & WRITE {
            0 => self.mrxd = self.phy.read(register).into(),
            _ => self.phy.write(register, self.mtxd as u16),
        }
        self.pending |= MDINT | flag(PHYINT, self.phy.is_interrupting());
    }

    /// What a register holds, with no effect on the receive FIFO.
    fn register(&self, offset: u32) -> Option<u32> {
        Some(match offset {
            RIS => self.pending,
            IM => self.enabled,
            RCTL => self.rctl,
            TCTL => self.tctl,
            DATA => self.rx_fifo.front().and_then(VecDeque::front).copied().unwrap_or(0),
            IA0 => self.address[0],
            IA1 => self.address[1],
            THR => self.threshold,
            MCTL => self.mctl,
            MDV => self.mdv,
            MADD | TR => 0,
            MTXD => self.mtxd,
            MRXD => self.mrxd,
            NP => self.rx_fifo.len() as u32,
            TS => self.ts,
            _ => return None,
        })
    }
}

impl Device for Ethernet {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, _: &mut dyn Io) -> Option<u32> {
        match at.offset {
            DATA if at.has_low_byte() => Some(self.take_word().unwrap_or(0)),
            offset => self.register(offset),
        }
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        let merged = at.merge(self.register(at.offset)?, value);
        match at.offset {
            RIS => {
                self.pending &= !value;
                if value & TXER != 0 {
                    self.tx_fifo.clear();
                }
            }
            IM => self.enabled = merged & INTERRUPT_BITS,
            RCTL => {
                self.rctl = merged & (RXEN | AMUL | PRMS | BADCRC);
                if value & RSTFIFO != 0 {
                    self.rx_fifo.clear();
                }
            }
            TCTL => self.tctl = merged & TCTL_BITS,
            DATA if at.has_low_byte() => self.put_word(value),
            IA0 => self.address[0] = merged,
            IA1 => self.address[1] = merged & 0xffff,
            THR => self.threshold = merged & NO_THRESHOLD,
            MCTL => {
                self.mctl = merged & (REGADR | WRITE);
                if value & START != 0 {
                    self.access_phy();
                }
            }
            MDV => self.mdv = merged & 0xff,
            MTXD => self.mtxd = merged & 0xffff,
            TR if value & NEWTX != 0 => self.transmit(),
            TS => self.ts = merged & 1,
            _ => {}
        }
        io.drive(IRQ, (self.pending & self.enabled != 0).into());
        Some(())
    }

    fn reset(&mut self, _: &mut dyn Io) {
        *self = self.config.into();
    }
}
