//! The LAN9118 Ethernet controller, on a cable with nobody else on it. The MPS2's LAN9220 takes the same drivers.
//!
//! Follows SMSC's LAN9118 data sheet, "System Control and Status Registers". Frames, resets and indirect accesses take
//! no time. As programs for QEMU expect, it sends without TX_ON and TXEN. The timers assume that the rate of this
//! device's clock does not change. Left out: the bus of 16 bits, power saving and wake-up, flow control, VLANs, the
//! GPIOs, INT_DEAS, and the bits of the RX status that describe a frame's type and length.

mod eeprom;
mod mac;
mod phy;
mod rx;
mod timers;
mod tx;

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::access::flag;
use crate::ethernet::{self, BROADCAST, EthernetConfig, MacAddress};
use crate::{Access, Device, Io, Port, PortId, PortKind};
use eeprom::Eeprom;
use mac::{Mac, RXALL, RXEN};
use rx::RxFifo;
use timers::Timers;
use tx::TxFifo;

const PORTS: &[Port] = &[Port::new("irq", PortKind::Interrupt)];
const IRQ: PortId = 0;

/// The RX data FIFO is at all offsets below this, and the TX data FIFO from here to RX_STATUS.
const TX_DATA: u32 = 0x20;
const RX_STATUS: u32 = 0x40;
const RX_STATUS_PEEK: u32 = 0x44;
const TX_STATUS: u32 = 0x48;
const TX_STATUS_PEEK: u32 = 0x4c;
const ID_REV: u32 = 0x50;
const IRQ_CFG: u32 = 0x54;
const INT_STS: u32 = 0x58;
const INT_EN: u32 = 0x5c;
const BYTE_TEST: u32 = 0x64;
const FIFO_INT: u32 = 0x68;
const RX_CFG: u32 = 0x6c;
const TX_CFG: u32 = 0x70;
const HW_CFG: u32 = 0x74;
const RX_DP_CTRL: u32 = 0x78;
const RX_FIFO_INF: u32 = 0x7c;
const TX_FIFO_INF: u32 = 0x80;
const PMT_CTRL: u32 = 0x84;
const GPIO_CFG: u32 = 0x88;
const GPT_CFG: u32 = 0x8c;
const GPT_CNT: u32 = 0x90;
const WORD_SWAP: u32 = 0x98;
const FREE_RUN: u32 = 0x9c;
const RX_DROP: u32 = 0xa0;
const MAC_CSR_CMD: u32 = 0xa4;
const MAC_CSR_DATA: u32 = 0xa8;
const AFC_CFG: u32 = 0xac;
const E2P_CMD: u32 = 0xb0;
const E2P_DATA: u32 = 0xb4;

// IRQ_CFG
const IRQ_TYPE: u32 = 1 << 0;
const IRQ_POL: u32 = 1 << 4;
const IRQ_EN: u32 = 1 << 8;
const IRQ_INT: u32 = 1 << 12;
const INT_DEAS: u32 = 0xff << 24;
// INT_STS and INT_EN
const RSFL: u32 = 1 << 3;
const RSFF: u32 = 1 << 4;
const RXDF_INT: u32 = 1 << 6;
const TSFL: u32 = 1 << 7;
const TSFF: u32 = 1 << 8;
const TDFA: u32 = 1 << 9;
const RXE: u32 = 1 << 14;
const TXSO: u32 = 1 << 16;
const PHY_INT: u32 = 1 << 18;
const GPT_INT: u32 = 1 << 19;
const RXD_INT: u32 = 1 << 20;
const TX_IOC: u32 = 1 << 21;
const RXSTOP_INT: u32 = 1 << 24;
const TXSTOP_INT: u32 = 1 << 25;
const SW_INT: u32 = 1 << 31;
const INTERRUPT_BITS: u32 = 0x83bf_efff;
// RX_CFG
const RX_DUMP: u32 = 1 << 15;
const RX_DMA_CNT: u32 = 0xfff << 16;
const RX_CFG_BITS: u32 = 0xcfff_1f00;
// TX_CFG
const STOP_TX: u32 = 1 << 0;
const TX_ON: u32 = 1 << 1;
const TXSAO: u32 = 1 << 2;
const TXD_DUMP: u32 = 1 << 14;
const TXS_DUMP: u32 = 1 << 15;
// HW_CFG
const SRST: u32 = 1 << 0;
const MODE_32_BIT: u32 = 1 << 2;
const TX_FIF_SZ_SHIFT: u32 = 16;
const HW_CFG_BITS: u32 = 0x001f_0000;
// RX_DP_CTRL
const RX_FFWD: u32 = 1 << 31;
// PMT_CTRL
const READY: u32 = 1 << 0;
const PHY_RST: u32 = 1 << 10;
const PMT_CTRL_BITS: u32 = 0x34e;
// MAC_CSR_CMD
const CSR_ADDRESS: u32 = 0xff;
const CSR_READ: u32 = 1 << 30;
const CSR_BUSY: u32 = 1 << 31;
// An RX status, below the frame's length
const CRC_ERROR: u32 = 1 << 1;
const MULTICAST_FRAME: u32 = 1 << 10;
const BROADCAST_FRAME: u32 = 1 << 13;
const ERROR_STATUS: u32 = 1 << 15;
const FILTERING_FAIL: u32 = 1 << 30;

/// The four FIFOs share this many bytes.
const RAM_SIZE: usize = 16 << 10;
const TX_STATUS_WORDS: usize = 128;

/// The words that `bytes` take, with an end alignment of 4, 16 or 32 bytes in the low two bits of `alignment`.
fn aligned_words(bytes: usize, alignment: u32) -> usize {
    bytes.div_ceil(4).next_multiple_of([1, 4, 8, 1][alignment as usize & 3])
}

/// It is boxed, since every model would otherwise be as large.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Lan9118(Box<Chip>);

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Chip {
    irq_cfg: u32,
    pending: u32,
    enabled: u32,
    fifo_int: u32,
    rx_cfg: u32,
    tx_cfg: u32,
    hw_cfg: u32,
    pmt_ctrl: u32,
    gpio_cfg: u32,
    word_swap: u32,
    afc_cfg: u32,
    dropped: u32,
    mac_command: u32,
    mac_data: u32,
    tx_data: TxFifo,
    tx_status: VecDeque<u32>,
    rx_data: RxFifo,
    rx_status: VecDeque<u32>,
    timers: Timers,
    mac: Mac,
    eeprom: Eeprom,
}

impl From<EthernetConfig> for Lan9118 {
    fn from(config: EthernetConfig) -> Self {
        let mut chip = Chip { eeprom: Eeprom::holding(config.mac_address), ..Chip::default() };
        chip.reset(0);
        Lan9118(Box::new(chip))
    }
}

impl Default for Lan9118 {
    fn default() -> Self {
        EthernetConfig::default().into()
    }
}

impl Chip {
    fn reset(&mut self, now: u64) {
        *self = Chip {
            fifo_int: 0x4800_0000,
            hw_cfg: 5 << TX_FIF_SZ_SHIFT,
            timers: Timers::new(now),
            eeprom: std::mem::take(&mut self.eeprom),
            ..Chip::default()
        };
        let address = self.eeprom.reset();
        self.load_address(address);
    }

    /// Unlike the reset pin, it keeps the kind of the interrupt output, and the byte order.
    fn reset_softly(&mut self, now: u64) {
        let (irq_cfg, word_swap) = (self.irq_cfg, self.word_swap);
        self.reset(now);
        self.irq_cfg = irq_cfg & (IRQ_TYPE | IRQ_POL);
        self.word_swap = word_swap;
    }

    fn load_address(&mut self, address: Option<MacAddress>) {
        self.mac.address = address.map_or(self.mac.address, ethernet::address_to_words);
    }

    /// The bytes of the two TX FIFOs. The RX FIFOs have the rest, and a sixteenth of that is for their status.
    fn tx_share(&self) -> usize {
        ((self.hw_cfg >> TX_FIF_SZ_SHIFT & 0xf) as usize).clamp(2, 14) << 10
    }

    fn tx_free_bytes(&self) -> usize {
        (self.tx_share() - 4 * TX_STATUS_WORDS).saturating_sub(self.tx_data.used_bytes())
    }

    /// Compares the FIFOs' levels with those in FIFO_INT.
    fn check_levels(&mut self) {
        let [rx_status, _, tx_status, tx_blocks] = self.fifo_int.to_le_bytes().map(usize::from);
        self.pending |= flag(RSFL, self.rx_status.len() > rx_status)
            | flag(TSFL, self.tx_status.len() > tx_status)
            | flag(TDFA, self.tx_free_bytes() > 64 * tx_blocks);
    }

    fn put_tx_word(&mut self, word: u32) {
        let Some(buffer) = self.tx_data.put(word) else { return };
        self.pending |= flag(TX_IOC, buffer.interrupts);
        let Some((frame, status)) = buffer.frame else { return };
        if self.tx_status.len() < TX_STATUS_WORDS {
            self.tx_status.push_back(status);
        } else {
            self.pending |= flag(TXSO, self.tx_cfg & TXSAO == 0);
        }
        self.pending |= flag(TSFF, self.tx_status.len() >= TX_STATUS_WORDS);
        if self.mac.is_looped_back() && self.mac.control & RXEN != 0 {
            self.receive(frame);
        }
        self.check_levels();
    }

    fn receive(&mut self, frame: Vec<u8>) {
        let Some(destination) = ethernet::destination(&frame) else { return };
        let passes = self.mac.passes_filter(destination);
        if !passes && self.mac.control & RXALL == 0 {
            return;
        }
        let share = RAM_SIZE - self.tx_share();
        let (status_words, data_bytes) = (share / 16 / 4, share - share / 16);
        if self.rx_status.len() >= status_words || self.rx_data.used_bytes() + frame.len() > data_bytes {
            self.dropped = self.dropped.wrapping_add(1);
            self.pending |= RXDF_INT;
            return;
        }
        let group = if destination == BROADCAST { BROADCAST_FRAME } else { MULTICAST_FRAME };
        let kind = flag(group, ethernet::is_multicast(destination)) | flag(FILTERING_FAIL, !passes);
        let errors = flag(CRC_ERROR | ERROR_STATUS, !ethernet::has_good_check(&frame));
        self.rx_status.push_back((frame.len() as u32) << 16 | kind | errors);
        self.rx_data.put(frame);
        self.pending |= flag(RSFF, self.rx_status.len() >= status_words);
    }

    fn take_rx_word(&mut self) -> u32 {
        if self.rx_cfg & RX_DMA_CNT != 0 {
            self.rx_cfg -= 1 << RX_DMA_CNT.trailing_zeros();
            self.pending |= flag(RXD_INT, self.rx_cfg & RX_DMA_CNT == 0);
        }
        let word = self.rx_data.take(self.rx_cfg);
        self.pending |= flag(RXE, word.is_none());
        word.unwrap_or(0)
    }

    fn access_mac(&mut self) {
        let (index, was_receiving) = (self.mac_command & CSR_ADDRESS, self.mac.control & RXEN != 0);
        match self.mac_command & CSR_READ {
            0 => self.mac.write(index, self.mac_data),
            _ => self.mac_data = self.mac.read(index),
        }
        self.pending |= flag(RXSTOP_INT, was_receiving && self.mac.control & RXEN == 0);
    }

    fn configure_receiver(&mut self, value: u32) {
        self.rx_cfg = value & RX_CFG_BITS;
        if value & RX_DUMP != 0 {
            self.rx_data = RxFifo::default();
            self.rx_status.clear();
        }
    }

    fn configure_transmitter(&mut self, value: u32) {
        self.tx_cfg = value & (TXSAO | flag(TX_ON, value & STOP_TX == 0));
        self.pending |= flag(TXSTOP_INT, value & STOP_TX != 0);
        if value & TXD_DUMP != 0 {
            self.tx_data = TxFifo::default();
        }
        if value & TXS_DUMP != 0 {
            self.tx_status.clear();
        }
    }

    /// INT_STS.
    fn interrupts(&self) -> u32 {
        self.pending | flag(PHY_INT, self.mac.phy.is_interrupting())
    }

    /// The output is active low, unless it is both push-pull and set to be active high.
    fn drive_outputs(&self, io: &mut dyn Io) {
        let is_active = self.irq_cfg & IRQ_EN != 0 && self.interrupts() & self.enabled != 0;
        let is_active_high = self.irq_cfg & (IRQ_TYPE | IRQ_POL) == IRQ_TYPE | IRQ_POL;
        io.drive(IRQ, (is_active == is_active_high).into());
    }

    /// What a register holds, with no effect on the FIFOs.
    fn register(&self, offset: u32, io: &dyn Io) -> Option<u32> {
        let levels = |status: &VecDeque<u32>, bytes: usize| (status.len() as u32) << 16 | bytes as u32;
        Some(match offset {
            ..RX_STATUS | RX_DP_CTRL => 0,
            RX_STATUS | RX_STATUS_PEEK => self.rx_status.front().copied().unwrap_or(0),
            TX_STATUS | TX_STATUS_PEEK => self.tx_status.front().copied().unwrap_or(0),
            ID_REV => 0x0118_0001,
            IRQ_CFG => self.irq_cfg | flag(IRQ_INT, self.interrupts() & self.enabled != 0),
            INT_STS => self.interrupts(),
            INT_EN => self.enabled,
            BYTE_TEST => 0x8765_4321,
            FIFO_INT => self.fifo_int,
            RX_CFG => self.rx_cfg,
            TX_CFG => self.tx_cfg,
            HW_CFG => self.hw_cfg | MODE_32_BIT,
            RX_FIFO_INF => levels(&self.rx_status, self.rx_data.used_bytes()),
            TX_FIFO_INF => levels(&self.tx_status, self.tx_free_bytes()),
            PMT_CTRL => self.pmt_ctrl | READY,
            GPIO_CFG => self.gpio_cfg,
            GPT_CFG => self.timers.configuration,
            GPT_CNT => self.timers.counter.value,
            WORD_SWAP => self.word_swap,
            FREE_RUN => self.timers.free_run(io),
            RX_DROP => self.dropped,
            MAC_CSR_CMD => self.mac_command,
            MAC_CSR_DATA => self.mac_data,
            AFC_CFG => self.afc_cfg,
            E2P_CMD => self.eeprom.command(),
            E2P_DATA => self.eeprom.data.into(),
            _ => return None,
        })
    }

    fn load(&mut self, at: Access, io: &dyn Io) -> Option<u32> {
        let value = self.register(at.offset, io)?;
        match at.offset {
            _ if !at.has_low_byte() => {}
            ..TX_DATA => return Some(self.take_rx_word()),
            RX_STATUS => _ = self.rx_status.pop_front(),
            TX_STATUS => _ = self.tx_status.pop_front(),
            RX_DROP => self.dropped = 0,
            _ => {}
        }
        Some(value)
    }

    fn store(&mut self, at: Access, value: u32, io: &dyn Io) -> Option<()> {
        let old = self.register(at.offset, io)?;
        let merged = at.merge(old, value);
        match at.offset {
            TX_DATA..RX_STATUS if at.has_low_byte() => self.put_tx_word(value),
            IRQ_CFG => self.irq_cfg = merged & (IRQ_TYPE | IRQ_POL | IRQ_EN | INT_DEAS),
            INT_STS => self.pending &= !value,
            INT_EN => {
                self.enabled = merged & INTERRUPT_BITS;
                self.pending |= value & SW_INT;
            }
            FIFO_INT => {
                self.fifo_int = merged;
                self.check_levels();
            }
            RX_CFG => self.configure_receiver(merged),
            TX_CFG => self.configure_transmitter(merged),
            HW_CFG if value & SRST != 0 => self.reset_softly(io.now()),
            HW_CFG => self.hw_cfg = merged & HW_CFG_BITS,
            RX_DP_CTRL if value & RX_FFWD != 0 => self.rx_data.fast_forward(),
            PMT_CTRL => {
                self.pmt_ctrl = merged & PMT_CTRL_BITS;
                if value & PHY_RST != 0 {
                    self.mac.phy = Default::default();
                }
            }
            GPIO_CFG => self.gpio_cfg = merged & 0x7777_071f,
            GPT_CFG if merged != old => self.timers.configure(merged, io),
            WORD_SWAP => self.word_swap = merged,
            MAC_CSR_CMD => {
                self.mac_command = merged & (CSR_READ | CSR_ADDRESS);
                if value & CSR_BUSY != 0 {
                    self.access_mac();
                }
            }
            MAC_CSR_DATA => self.mac_data = merged,
            AFC_CFG => self.afc_cfg = merged & 0x00ff_ffff,
            E2P_CMD => {
                let address = self.eeprom.set_command(merged);
                self.load_address(address);
            }
            E2P_DATA => self.eeprom.data = merged as u8,
            _ => {}
        }
        Some(())
    }
}

impl Device for Lan9118 {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, io: &mut dyn Io) -> Option<u32> {
        let pending = self.0.pending;
        let value = self.0.load(at, io)?;
        if self.0.pending != pending {
            self.0.drive_outputs(io);
        }
        Some(value)
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        self.0.store(at, value, io)?;
        self.0.drive_outputs(io);
        Some(())
    }

    fn advance(&mut self, io: &mut dyn Io) {
        if self.0.timers.advance(io.now()) && self.0.pending & GPT_INT == 0 {
            self.0.pending |= GPT_INT;
            self.0.drive_outputs(io);
        }
    }

    fn next_event(&self) -> Option<u64> {
        self.0.timers.next_zero().filter(|_| self.0.enabled & !self.0.pending & GPT_INT != 0)
    }

    /// The idle output would be high. It is left low until the first store, so that a program which does not use the
    /// controller has no interrupt pending.
    fn reset(&mut self, io: &mut dyn Io) {
        self.0.reset(io.now());
    }
}
