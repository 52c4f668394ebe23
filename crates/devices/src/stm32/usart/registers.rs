//! The two register maps: that of versions 1 and 2, with SR and DR, and that of versions 3 and 4.

use super::bits::*;
use super::{Usart, UsartVersion};
use crate::access::flag;
use crate::{Access, Io};

const CR1: u32 = 0x00;
const CR2: u32 = 0x04;
const CR3: u32 = 0x08;
const BRR: u32 = 0x0c;
const GTPR: u32 = 0x10;
const RTOR: u32 = 0x14;
const RQR: u32 = 0x18;
const ISR: u32 = 0x1c;
const ICR: u32 = 0x20;
const RDR: u32 = 0x24;
const TDR: u32 = 0x28;
const PRESC: u32 = 0x2c;

// RQR.
const ABRRQ: u32 = 1;
const SBKRQ: u32 = 1 << 1;
const MMRQ: u32 = 1 << 2;
const RXFRQ: u32 = 1 << 3;
const TXFRQ: u32 = 1 << 4;

mod legacy {
    pub const SR: u32 = 0x00;
    pub const DR: u32 = 0x04;
    pub const BRR: u32 = 0x08;
    pub const CR1: u32 = 0x0c;
    pub const CR2: u32 = 0x10;
    pub const CR3: u32 = 0x14;
    pub const GTPR: u32 = 0x18;

    // The bits of CR1 that later versions moved, and those that stayed.
    pub const SBK: u32 = 1;
    pub const RWU: u32 = 1 << 1;
    pub const UE: u32 = 1 << 13;
    pub const UNMOVED: u32 = 0x1ffc;
}

/// In versions 1 and 2, by a read of SR and then one of DR.
const CLEARED_BY_READS: u32 = PE | FE | ORE | IDLE;

impl Usart {
    /// Whether it is the status register, and reading it again changes nothing.
    pub(super) fn is_steady_status(&self, offset: u32) -> bool {
        let is_seen = self.has_read_status && self.flags_seen == self.status & CLEARED_BY_READS;
        let is_status = if self.is_legacy() { offset == legacy::SR && is_seen } else { offset == ISR };
        is_status && self.are_status_reads_counted()
    }

    fn read_rdr(&mut self, at: Access, io: &mut dyn Io) -> u32 {
        if !at.has_low_byte() {
            return self.rx.front().into();
        }
        // Versions 1 and 2 clear the flags that the last read of SR showed.
        let cleared = self.flags & std::mem::take(&mut self.flags_seen);
        self.flags &= !cleared;
        let has_changed = self.rx.waiting() != 0 || cleared != 0;
        let word = self.read_data(io);
        if has_changed {
            self.update(io);
        }
        word
    }

    #[inline]
    pub(super) fn read_register(&mut self, at: Access, io: &mut dyn Io) -> Option<u32> {
        Some(match at.offset {
            CR1 => self.cr1,
            CR2 => self.cr2,
            CR3 => self.cr3,
            BRR => self.brr,
            GTPR => self.gtpr.into(),
            RTOR => self.rtor,
            RQR | ICR => 0,
            ISR => self.read_status(io),
            RDR => self.read_rdr(at, io),
            TDR => self.tx.tdr.into(),
            PRESC => self.presc.into(),
            _ => return None,
        })
    }

    #[inline]
    pub(super) fn read_legacy_register(&mut self, at: Access, io: &mut dyn Io) -> Option<u32> {
        Some(match at.offset {
            legacy::SR => {
                self.flags_seen = self.status & CLEARED_BY_READS;
                self.has_read_status = true;
                self.read_status(io) & 0x3ff
            }
            legacy::DR => self.read_rdr(at, io),
            legacy::BRR => self.brr,
            legacy::CR1 => self.legacy_cr1(),
            legacy::CR2 => self.legacy_cr2(),
            legacy::CR3 => self.cr3,
            legacy::GTPR => self.gtpr.into(),
            _ => return None,
        })
    }

    fn legacy_cr1(&self) -> u32 {
        self.cr1 & (legacy::UNMOVED | OVER8)
            | flag(legacy::UE, self.cr1 & UE != 0)
            | flag(legacy::SBK, self.flags & SBKF != 0)
            | flag(legacy::RWU, self.flags & RWU != 0)
    }

    fn legacy_cr2(&self) -> u32 {
        self.cr2 & 0xffff | self.cr2 >> ADD_SHIFT
    }

    pub(super) fn write_register(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        let is_v4 = self.config.version == UsartVersion::V4;
        let is_full = !self.config.is_low_power;
        let fifo = |bits: u32| flag(bits, self.config.fifo_depth > 0);
        match at.offset {
            CR1 => {
                let writable = 0x13ff_7fff | flag(0x0c00_8000, is_full) | fifo(FIFOEN | TXFEIE | RXFFIE);
                self.set_cr1(at.merge(self.cr1, value) & writable, io);
            }
            CR2 => {
                let writable = 0xff0f_b010 | flag(0x00f0_4f60 | flag(9, is_v4), is_full);
                self.cr2 = at.merge(self.cr2, value) & writable;
            }
            CR3 => {
                let writable = 0x01f0_f7c9 | flag(0x000e_0836, is_full) | fifo(0xfe00_0000);
                self.cr3 = at.merge(self.cr3, value) & writable;
            }
            BRR => self.brr = at.merge(self.brr, value) & if is_full { 0xffff } else { 0xf_ffff },
            GTPR if is_full => self.gtpr = at.merge(self.gtpr.into(), value) as u16,
            RTOR if is_full => self.rtor = at.merge(self.rtor, value),
            RQR => self.request(value),
            ICR => self.flags &= !(value & (PE | FE | ORE | IDLE | TC | LBDF | CTSIF | RTOF | CMF | WUF)),
            TDR if at.has_low_byte() => {
                self.flags &= !TC;
                self.write_data(value, io);
            }
            PRESC if is_v4 => self.presc = at.merge(self.presc.into(), value) as u8 & 0xf,
            GTPR | RTOR | ISR | RDR | TDR | PRESC => {}
            _ => return None,
        }
        if matches!(at.offset, CR1 | CR2 | CR3) {
            self.choose_inputs(io);
            self.note_manner(io);
        }
        Some(())
    }

    pub(super) fn write_legacy_register(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        let since_v2 = |bits: u32| flag(bits, self.config.version == UsartVersion::V2);
        match at.offset {
            legacy::SR => {
                let cleared = !value & at.mask();
                self.flags &= !(cleared & (TC | LBDF | CTSIF));
                if cleared & RXNE != 0 {
                    self.rx.flush();
                }
            }
            legacy::DR if at.has_low_byte() => {
                self.flags &= !flag(TC, std::mem::take(&mut self.has_read_status));
                self.write_data(value, io);
            }
            legacy::DR => {}
            legacy::BRR => self.brr = at.merge(self.brr, value) & 0xffff,
            legacy::CR1 => {
                let cr1 = at.merge(self.legacy_cr1(), value);
                let kept = cr1 & (legacy::UNMOVED | since_v2(OVER8));
                self.flags &= !(SBKF | RWU);
                self.flags |= flag(SBKF, cr1 & legacy::SBK != 0) | flag(RWU, cr1 & legacy::RWU != 0);
                self.set_cr1(kept | flag(UE, cr1 & legacy::UE != 0), io);
            }
            legacy::CR2 => {
                let cr2 = at.merge(self.legacy_cr2(), value);
                self.cr2 = cr2 & 0x7f60 | (cr2 & 0xf) << ADD_SHIFT;
            }
            legacy::CR3 => self.cr3 = at.merge(self.cr3, value) & (0x7ff | since_v2(0x800)),
            legacy::GTPR => self.gtpr = at.merge(self.gtpr.into(), value) as u16,
            _ => return None,
        }
        if matches!(at.offset, legacy::CR1 | legacy::CR2 | legacy::CR3) {
            self.choose_inputs(io);
            self.note_manner(io);
        }
        Some(())
    }

    fn set_cr1(&mut self, cr1: u32, io: &mut dyn Io) {
        let was_transmitting = self.is_on(TE);
        let old = std::mem::replace(&mut self.cr1, cr1);
        // Versions 1 and 2 keep their flags, and finish what they are sending.
        let is_cleared = old & !cr1 & UE != 0 && !self.is_legacy();
        if is_cleared {
            self.tx.stop();
            self.flags = TC;
        }
        if !self.is_on(RE) {
            self.stop_receiving(is_cleared, io);
        }
        self.tx.wants_preamble = self.is_on(TE) && (self.tx.wants_preamble || !was_transmitting);
        if (old ^ cr1) & (UE | TE | RE) != 0 {
            self.acknowledge_at = Some(io.now().saturating_add(u64::from(io.hertz() == 0)));
        }
    }

    fn request(&mut self, rqr: u32) {
        self.flags &= !flag(ABRF, rqr & ABRRQ != 0);
        self.flags |= flag(SBKF, rqr & SBKRQ != 0) | flag(RWU, rqr & MMRQ != 0 && self.can_mute());
        if rqr & RXFRQ != 0 {
            self.rx.flush();
        }
        if rqr & TXFRQ != 0 {
            self.tx.flush();
            self.flags |= flag(TC, !self.tx.is_sending());
        }
    }
}
