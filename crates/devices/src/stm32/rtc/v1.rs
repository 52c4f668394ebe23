//! The F1's real-time clock, which is a counter of seconds.
//!
//! Follows RM0008, "Real-time clock (RTC)". Each flag is set in the last period of RTCCLK before the counter changes.

use serde::{Deserialize, Serialize};

use super::backup::{BACKUP_RESET, BACKUP_RESET_PORT, BACKUP_WRITABLE_PORT, is_writable, warn_of_protection};
use crate::access::flag;
use crate::{Access, Device, Forecast, Io, Level, Port, PortId, PortKind};

const PORTS: &[Port] = &[
    BACKUP_WRITABLE_PORT,
    BACKUP_RESET_PORT,
    Port::new("irq", PortKind::Interrupt),
    Port::new("alarm", PortKind::Output),
];
const IRQ: PortId = 2;
/// A pulse, which needs no enable. It goes to EXTI, and ends Standby.
const ALARM: PortId = 3;

const CRH: u32 = 0x00;
const CRL: u32 = 0x04;
/// Each of these is the high half of a value. The next register is the low half.
const PRLH: u32 = 0x08;
const DIVH: u32 = 0x10;
const CNTH: u32 = 0x18;
const ALRH: u32 = 0x20;
const ALRL: u32 = 0x24;

const SECF: u32 = 1 << 0;
const ALRF: u32 = 1 << 1;
const OWF: u32 = 1 << 2;
const RSF: u32 = 1 << 3;
const CNF: u32 = 1 << 4;
const RTOFF: u32 = 1 << 5;

const PRL_MASK: u32 = 0xf_ffff;
const WRITE_EDGES: u64 = 3;
/// An alarm or an overflow that is more counts away than this, 68 years of seconds, is no reason to keep a run going.
const HORIZON: u32 = 1 << 31;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct RtcV1 {
    crh: u32,
    crl: u32,
    prl: u32,
    div: u32,
    cnt: u32,
    alr: u32,
    /// The halves that have been stored while CNF is set, from PRLH on.
    pending: [Option<u16>; 8],
    writing_until: u64,
    /// The edge that it has caught up with.
    now: u64,
}

impl Default for RtcV1 {
    fn default() -> RtcV1 {
        RtcV1 {
            crh: 0,
            crl: 0,
            prl: 0x8000,
            div: 0x8000,
            cnt: 0,
            alr: u32::MAX,
            pending: [None; 8],
            writing_until: 0,
            now: 0,
        }
    }
}

impl RtcV1 {
    fn period(&self) -> u64 {
        u64::from(self.prl & PRL_MASK) + 1
    }

    /// The edges until DIV next becomes zero, and what the counter then holds.
    fn next_second(&self) -> (u64, u32) {
        if self.div == 0 { (self.period(), self.cnt.wrapping_add(1)) } else { (self.div.into(), self.cnt) }
    }

    /// For each flag, the counts that pass after the next second before it is set.
    fn counts_to_flags(&self) -> [(u32, u32); 3] {
        let (_, count) = self.next_second();
        [(SECF, 0), (ALRF, self.alr.wrapping_sub(count)), (OWF, u32::MAX - count)]
    }

    fn edges_to(&self, counts: u32) -> u64 {
        self.next_second().0 + u64::from(counts) * self.period()
    }

    /// When the first of the `flags` is next set.
    fn time_of(&self, flags: u32) -> Option<u64> {
        let counts =
            self.counts_to_flags().into_iter().filter(|&(bit, counts)| flags & bit != 0 && counts < HORIZON);
        self.now.checked_add(self.edges_to(counts.map(|(_, counts)| counts).min()?))
    }

    fn outputs(&self) -> [bool; 2] {
        [self.crl & self.crh != 0, self.div == 0 && self.cnt == self.alr]
    }

    fn signal(&self, io: &mut dyn Io) {
        let [irq, alarm] = self.outputs();
        io.drive(IRQ, irq.into());
        io.drive(ALARM, alarm.into());
    }

    fn write_crl(&mut self, crl: u32) {
        self.crl = self.crl & crl & (SECF | ALRF | OWF | RSF) | crl & CNF;
        if crl & CNF != 0 || self.pending == [None; 8] {
            return;
        }
        let [prl_high, prl_low, _, _, cnt_high, cnt_low, alr_high, alr_low] =
            std::mem::take(&mut self.pending);
        let merged = |old: u32, high: Option<u16>, low: Option<u16>| {
            high.map_or(old >> 16, u32::from) << 16 | low.map_or(old & 0xffff, u32::from)
        };
        self.prl = merged(self.prl, prl_high, prl_low) & PRL_MASK;
        self.cnt = merged(self.cnt, cnt_high, cnt_low);
        self.alr = merged(self.alr, alr_high, alr_low);
        if prl_high.or(prl_low).or(cnt_high).or(cnt_low).is_some() {
            self.div = self.prl;
        }
        self.writing_until = self.now.saturating_add(WRITE_EDGES);
    }
}

impl Device for RtcV1 {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, _: &mut dyn Io) -> Option<u32> {
        let whole = match at.offset & !4 {
            CRH if at.offset == CRH => return Some(self.crh),
            CRH => return Some(self.crl | flag(RTOFF, self.now >= self.writing_until)),
            PRLH => self.prl,
            DIVH => self.div,
            CNTH => self.cnt,
            ALRH => self.alr,
            _ => return None,
        };
        Some(if at.offset & 4 == 0 { whole >> 16 } else { whole & 0xffff })
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        let merged = at.merge(self.read(at, io)?, value);
        match at.offset {
            CRL if !is_writable(io) && value & CNF != 0 => warn_of_protection(io),
            _ if !is_writable(io) => {}
            CRH => self.crh = merged & (SECF | ALRF | OWF),
            CRL => self.write_crl(merged),
            PRLH..DIVH | CNTH..=ALRL if self.crl & CNF != 0 => {
                let half = &mut self.pending[(at.offset - PRLH) as usize / 4];
                *half = Some(half.map_or(merged, |old| at.merge(old.into(), value)) as u16);
            }
            _ => {}
        }
        self.signal(io);
        Some(())
    }

    /// Something may change at every edge, but few edges pass while firmware polls.
    fn forecast(&self, offset: u32) -> Option<Forecast> {
        Forecast::steady_until(self.now.checked_add(1)).filter(|_| offset <= ALRL)
    }

    fn input(&mut self, port: PortId, level: Level, io: &mut dyn Io) {
        if port == BACKUP_RESET && level.is_high() {
            *self = RtcV1 { crh: self.crh, now: self.now, ..RtcV1::default() };
            self.signal(io);
        }
    }

    fn advance(&mut self, io: &mut dyn Io) {
        let edges = io.now().saturating_sub(self.now);
        if edges == 0 {
            return;
        }
        let outputs = self.outputs();
        for (bit, counts) in self.counts_to_flags() {
            self.crl |= flag(bit, edges >= self.edges_to(counts));
        }
        self.crl |= RSF;
        self.now += edges;
        match edges.checked_sub(u64::from(self.div) + 1) {
            Some(beyond) => {
                self.cnt = self.cnt.wrapping_add((beyond / self.period()) as u32).wrapping_add(1);
                self.div = (self.period() - 1 - beyond % self.period()) as u32;
            }
            None => self.div -= edges as u32,
        }
        if self.outputs() != outputs {
            self.signal(io);
        }
    }

    fn next_event(&self) -> Option<u64> {
        let [_, is_alarm] = self.outputs();
        if is_alarm { self.now.checked_add(1) } else { self.time_of(self.crh & !self.crl | ALRF) }
    }

    fn reset(&mut self, io: &mut dyn Io) {
        *self = RtcV1 { crh: 0, crl: 0, pending: [None; 8], writing_until: 0, now: io.now(), ..*self };
        self.signal(io);
    }
}
