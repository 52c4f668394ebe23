//! The bxCAN controller, alone on its bus.
//!
//! Follows RM0090, "Controller area network (bxCAN)". It receives only its own frames, in loopback mode. In normal mode
//! nobody acknowledges them. Left out: other nodes, and so lost arbitration, bus-off and wake-up; and the pins.

mod bus;
mod filters;
mod mailboxes;
mod message;
mod registers;

use serde::{Deserialize, Serialize};

pub use self::filters::CanFilters;

use self::bus::{Activity, Mode};
use self::filters::Filters;
use self::mailboxes::{Fifo, Mailboxes};
use self::registers::*;
use super::lines::Lines;
use crate::access::flag;
use crate::{Access, Device, Forecast, Io, Port, PortKind};

/// The last is for reading another controller's filters.
const PORTS: &[Port] = &[
    Port::new("tx_irq", PortKind::Interrupt),
    Port::new("rx0_irq", PortKind::Interrupt),
    Port::new("rx1_irq", PortKind::Interrupt),
    Port::new("sce_irq", PortKind::Interrupt),
    Port::new("bus", PortKind::BusMaster),
];

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct BxCanConfig {
    pub filters: CanFilters,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct BxCan {
    config: BxCanConfig,
    mcr: u32,
    /// ERRI and SLAKI.
    msr: u32,
    ier: u32,
    btr: u32,
    tec: u8,
    lec: u8,
    mode: Mode,
    /// With the time at which it ends.
    activity: Option<(Activity, u64)>,
    /// Time stamps count the bits since then.
    joined_at: u64,
    /// When the pause after the last frame is over.
    free_at: u64,
    mailboxes: Mailboxes,
    fifos: [Fifo; 2],
    filters: Box<Filters>,
    lines: Lines,
}

impl From<BxCanConfig> for BxCan {
    fn from(config: BxCanConfig) -> BxCan {
        BxCan {
            config,
            mcr: DBF | SLEEP,
            msr: 0,
            ier: 0,
            btr: 0x0123_0000,
            tec: 0,
            lec: 0,
            mode: Mode::Sleep,
            activity: None,
            joined_at: 0,
            free_at: 0,
            mailboxes: Mailboxes::default(),
            fifos: Default::default(),
            filters: Box::default(),
            lines: Lines::default(),
        }
    }
}

impl Default for BxCan {
    fn default() -> BxCan {
        BxCanConfig::default().into()
    }
}

impl BxCan {
    fn signal(&mut self, io: &mut dyn Io) {
        let tx = self.ier & TMEIE != 0 && self.mailboxes.0.iter().any(|mailbox| mailbox.status & RQCP != 0);
        let (rx0, rx1) = (self.fifos[0].interrupts(self.ier), self.fifos[1].interrupts(self.ier >> 3));
        let wants = |flags: u32, enable: u32| self.msr & flags != 0 && self.ier & enable != 0;
        self.lines.set([tx, rx0, rx1, wants(ERRI, ERRIE) || wants(SLAKI, SLKIE)], io);
    }

    #[inline]
    fn register(&self, offset: u32) -> Option<u32> {
        Some(match offset {
            MCR => self.mcr,
            MSR => {
                let mode =
                    flag(INAK, self.mode == Mode::Initialization) | flag(SLAK, self.mode == Mode::Sleep);
                self.msr | mode | flag(TXM, self.sending().is_some()) | SAMP | RX
            }
            TSR => self.mailboxes.tsr(self.mcr),
            RF0R => self.fifos[0].rfr,
            RF1R => self.fifos[1].rfr,
            IER => self.ier,
            ESR => self.error_flags() | u32::from(self.lec) << LEC_SHIFT | u32::from(self.tec) << TEC_SHIFT,
            BTR => self.btr,
            TI0R..RI0R => self.mailboxes.0[(offset - TI0R) as usize / 16].message.read(offset),
            RI0R..=RDH1R => self.fifos[(offset - RI0R) as usize / 16].oldest().read(offset),
            FMR..=F27R2 => self.filters.read(offset),
            _ => return None,
        })
    }
}

impl Device for BxCan {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    #[inline]
    fn read(&mut self, at: Access, _: &mut dyn Io) -> Option<u32> {
        self.register(at.offset)
    }

    fn forecast(&self, offset: u32) -> Option<Forecast> {
        self.register(offset).and(Forecast::steady_until(self.activity.map(|(_, due)| due)))
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        let merged = at.merge(self.register(at.offset)?, value);
        match at.offset {
            // The filters may be another controller's too, and are kept.
            MCR if value & RESET != 0 => {
                *self = BxCan { filters: self.filters.clone(), lines: self.lines, ..self.config.into() }
            }
            MCR => self.mcr = merged & (DBF | 0xff),
            MSR => self.msr &= !value,
            TSR => self.mailboxes.write_tsr(value, self.sending()),
            RF0R => self.fifos[0].write_rfr(value),
            RF1R => self.fifos[1].write_rfr(value),
            IER => self.ier = merged & IER_BITS,
            ESR => self.lec = (merged >> LEC_SHIFT & 7) as u8,
            BTR if self.mode == Mode::Initialization => self.btr = merged & BTR_BITS,
            TI0R..RI0R => self.mailboxes.write((at.offset - TI0R) as usize / 16, at.offset, merged),
            FMR..=F27R2 => self.filters.write(at.offset, merged, self.config.filters),
            _ => {}
        }
        self.proceed(io.now());
        self.signal(io);
        Some(())
    }

    #[inline]
    fn advance(&mut self, io: &mut dyn Io) {
        if self.activity.is_some_and(|(_, due)| due <= io.now()) {
            self.catch_up(io);
        }
    }

    #[inline]
    fn next_event(&self) -> Option<u64> {
        self.activity
            .filter(|(activity, _)| !matches!(activity, Activity::Repeating { .. }))
            .map(|(_, due)| due)
    }

    fn reset(&mut self, io: &mut dyn Io) {
        *self = self.config.into();
        Lines::reset(4, io);
    }
}
