//! The USART, the UART and the LPUART, in versions 1 to 4.
//!
//! Follows the chapters on them in RM0008 (version 1), RM0090 (2), RM0351 (3) and RM0440 (4). Left out: synchronous
//! mode, IrDA, all of smartcard mode but its single wire, noise, DDRE, the times of DE, the measuring of the baud rate,
//! and the protection of settings while UE is set.
//!
//! Frames come and go in two ways. `serial` carries whole bytes, whatever the baud rate and format at its other end.
//! The pins carry each bit, if something follows them, and are heard if `serial` has no wire.

mod bits;
mod console;
mod format;
mod receiver;
mod registers;
mod transmitter;

use serde::{Deserialize, Serialize};

use crate::access::flag;
use crate::{
    Access, Activity, Device, Forecast, Io, Level, Listening, Port, PortId, PortKind, PortSet, Serial,
};
use bits::*;
use console::Habits;
use receiver::Receiver;
use transmitter::Transmitter;

const PORTS: &[Port] = &[
    Port::new("irq", PortKind::Interrupt),
    Port::new("tx_request", PortKind::Output),
    Port::new("rx_request", PortKind::Output),
    Port::new("tx", PortKind::Output),
    Port::new("rx", PortKind::Output),
    Port::new("rts", PortKind::Output),
    Port::new("de", PortKind::Output),
    Port::new("serial", PortKind::Serial),
    Port::new("rx_in", PortKind::Input),
    Port::new("tx_in", PortKind::Input),
    Port::new("cts_in", PortKind::Input),
];
const TX: PortId = 3;
const RX: PortId = 4;
const SERIAL: PortId = 7;
const RX_IN: PortId = 8;
const TX_IN: PortId = 9;
const CTS_IN: PortId = 10;

/// What it warns of.
enum Topic {
    NoTxPin,
    NoRxPin,
    NoBaudRate,
    Overwritten,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum UsartVersion {
    V1,
    V2,
    V3,
    #[default]
    V4,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct UsartConfig {
    pub version: UsartVersion,
    /// Whether it is an LPUART.
    pub is_low_power: bool,
    /// Zero if it has no FIFOs.
    pub fifo_depth: u8,
    /// Whether its signals can be routed to pins, so that it is a mistake not to.
    pub has_pins: bool,
}

/// The registers are kept as versions 3 and 4 lay them out.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Usart {
    config: UsartConfig,
    cr1: u32,
    cr2: u32,
    cr3: u32,
    brr: u32,
    gtpr: u16,
    rtor: u32,
    presc: u8,
    /// The bits of ISR that stay until they are cleared, and all of ISR.
    flags: u32,
    status: u32,
    /// The first halves of the clearing sequences of versions 1 and 2.
    flags_seen: u32,
    has_read_status: bool,
    /// When TEACK and REACK will follow CR1.
    acknowledge_at: Option<u64>,
    tx: Transmitter,
    rx: Receiver,
    is_cts_high: bool,
    listens_to_pin: bool,
    habits: Habits,
    /// The levels that the outputs have been given.
    driven: [u8; 7],
    due: Option<u64>,
}

impl From<UsartConfig> for Usart {
    fn from(config: UsartConfig) -> Self {
        Usart { config, ..Usart::default() }
    }
}

/// What happens as time passes. Of two at the same time, the first here comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Step {
    Acknowledge,
    Received,
    Idle,
    Timeout,
    Sent,
}

impl Usart {
    #[inline]
    fn is_legacy(&self) -> bool {
        matches!(self.config.version, UsartVersion::V1 | UsartVersion::V2)
    }

    /// Whether the transmitter (TE) or the receiver (RE) is enabled.
    fn is_on(&self, side: u32) -> bool {
        self.cr1 & (UE | side) == UE | side
    }

    /// How many words can wait in each direction.
    fn depth(&self) -> usize {
        if self.cr1 & FIFOEN != 0 { self.config.fifo_depth.max(1).into() } else { 1 }
    }

    fn next_step(&self) -> Option<(u64, Step)> {
        let steps = [
            (self.acknowledge_at, Step::Acknowledge),
            (self.rx.frame_end(), Step::Received),
            (self.idle_time(), Step::Idle),
            (self.timeout_time(), Step::Timeout),
            (self.tx.frame_end(), Step::Sent),
        ];
        steps.into_iter().filter_map(|(time, step)| Some((time?, step))).min()
    }

    /// Takes the steps that are due, and brings the status and the outputs up to date.
    #[inline(never)]
    fn update(&mut self, io: &mut dyn Io) {
        let now = io.now();
        let next = loop {
            let next = self.next_step();
            let Some((time, step)) = next.filter(|&(time, _)| time <= now) else { break next };
            match step {
                Step::Acknowledge => {
                    self.acknowledge_at = None;
                    self.flags &= !(TEACK | REACK);
                    self.flags |= flag(TEACK, self.is_on(TE)) | flag(REACK, self.is_on(RE));
                }
                Step::Received => self.finish_receiving(time, io),
                Step::Idle => self.detect_idle(),
                Step::Timeout => {
                    self.rx.awaits_timeout = false;
                    self.flags |= RTOF;
                }
                Step::Sent => self.finish_sending(time, io),
            }
        };
        let (tx, next_bit) = self.tx_level(now);
        self.due = next.map(|(time, _)| time).into_iter().chain(next_bit).min();
        self.status = self.flags | self.live_status();
        self.drive_outputs(tx, io);
    }

    /// The bits of ISR that show the present state.
    fn live_status(&self) -> u32 {
        let (depth, received) = (self.depth(), self.rx.waiting());
        let room = depth.saturating_sub(self.tx.waiting());
        let threshold = |shift: u32| depth * [1, 2, 4, 6, 7, 8, 8, 8][(self.cr3 >> shift & 7) as usize] / 8;
        let fifos = flag(TXFE, room == depth)
            | flag(RXFF, received >= depth)
            | flag(TXFT, room >= threshold(TXFTCFG_SHIFT))
            | flag(RXFT, received >= threshold(RXFTCFG_SHIFT));
        flag(TXE, room > 0)
            | flag(RXNE, received > 0)
            | flag(BUSY, self.rx.frame_end().is_some())
            | flag(CTS, self.cr3 & CTSE != 0 && !self.is_cts_high)
            | flag(fifos, self.cr1 & FIFOEN != 0)
    }

    /// The bits of ISR that raise the interrupt.
    fn enabled_interrupts(&self) -> u32 {
        let Usart { cr1, cr2, cr3, .. } = *self;
        let reports_errors = cr3 & EIE != 0 && (cr3 & DMAR != 0 || !self.is_legacy());
        // These enables are where their flags are.
        cr1 & (IDLEIE | RXNEIE | TCIE | TXEIE)
            | flag(ORE, cr1 & RXNEIE != 0)
            | flag(PE, cr1 & PEIE != 0)
            | flag(CMF, cr1 & CMIE != 0)
            | flag(RTOF, cr1 & RTOIE != 0)
            | flag(TXFE, cr1 & TXFEIE != 0)
            | flag(RXFF, cr1 & RXFFIE != 0)
            | flag(LBDF, cr2 & LBDIE != 0)
            | flag(FE | ORE, reports_errors)
            | flag(CTSIF, cr3 & CTSIE != 0)
            | flag(WUF, cr3 & WUFIE != 0)
            | flag(TXFT, cr3 & TXFTIE != 0)
            | flag(RXFT, cr3 & RXFTIE != 0)
    }

    fn drive_outputs(&mut self, tx: Level, io: &mut dyn Io) {
        let driven_if = |is_driven: bool, level: Level| if is_driven { level } else { Level::Floating };
        let is_ready = self.is_on(RE) && self.rx.waiting() < self.depth();
        let is_driving = self.tx.is_sending() != (self.cr3 & DEP != 0);
        // In the order of the ports.
        let levels = [
            Level::from(self.status & self.enabled_interrupts() != 0),
            Level::from(self.cr3 & DMAT != 0 && self.is_on(TE) && self.status & TXE != 0),
            Level::from(self.cr3 & DMAR != 0 && self.status & RXNE != 0),
            driven_if(self.tx_pin() == TX, tx),
            driven_if(self.tx_pin() == RX, tx),
            driven_if(self.cr3 & (RTSE | DEM) == RTSE, Level::from(!is_ready)),
            driven_if(self.cr3 & DEM != 0, Level::from(is_driving)),
        ];
        for ((port, level), driven) in (0..).zip(levels).zip(&mut self.driven) {
            if std::mem::replace(driven, level as u8) != level as u8 {
                io.drive(port, level);
            }
        }
    }

    /// Follows only the pins that it uses, so that a PWM which shares another stays lazy.
    fn choose_inputs(&mut self, io: &mut dyn Io) {
        self.listens_to_pin = self.is_on(RE) && !io.connected_ports().contains(SERIAL);
        self.tx.shows_bits = io.followed_outputs().contains(self.tx_pin());
        self.note_pin(io.level(self.rx_pin()));
        let is_used = |port| {
            if port == CTS_IN { self.cr3 & CTSE != 0 } else { self.listens_to_pin && port == self.rx_pin() }
        };
        let unused: PortSet = [RX_IN, TX_IN, CTS_IN].into_iter().filter(|&port| !is_used(port)).collect();
        io.set_unfollowed_inputs(unused);
    }

    /// Starts whatever a change has made possible.
    fn proceed(&mut self, io: &mut dyn Io) {
        self.transmit(io.now(), io);
        self.update(io);
    }

    /// With UESM set, a frame that comes during Stop has the kernel clock started for it. That is taken to need no time.
    #[inline(never)]
    fn receive_in_stop(&mut self, io: &mut dyn Io) {
        if self.cr1 & UESM != 0 && self.rx.frame_end().is_some() && io.hertz() == 0 {
            self.finish_receiving(io.now(), io);
            self.update(io);
        }
    }
}

impl Device for Usart {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    #[inline]
    fn read(&mut self, at: Access, io: &mut dyn Io) -> Option<u32> {
        if self.is_legacy() { self.read_legacy_register(at, io) } else { self.read_register(at, io) }
    }

    fn forecast(&self, offset: u32) -> Option<Forecast> {
        Forecast::steady_until(None).filter(|_| self.is_steady_status(offset))
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        if self.is_legacy() {
            self.write_legacy_register(at, value, io)?;
        } else {
            self.write_register(at, value, io)?;
        }
        self.habits.note_store();
        self.proceed(io);
        Some(())
    }

    fn input(&mut self, port: PortId, level: Level, io: &mut dyn Io) {
        if port == CTS_IN && self.is_cts_high != level.is_high() {
            self.is_cts_high = level.is_high();
            self.flags |= flag(CTSIF, self.cr3 & CTSE != 0);
            self.proceed(io);
        } else if port == self.rx_pin() {
            self.hear_pin(level, io);
            self.update(io);
        }
    }

    #[inline]
    fn advance(&mut self, io: &mut dyn Io) {
        let Some(due) = self.due else { return };
        if due <= io.now() {
            self.update(io);
        }
        if self.cr1 & UESM != 0 {
            self.receive_in_stop(io);
        }
    }

    #[inline]
    fn next_event(&self) -> Option<u64> {
        self.due
    }

    fn wiring_changed(&mut self, io: &mut dyn Io) {
        self.choose_inputs(io);
        self.update(io);
    }

    fn reset(&mut self, io: &mut dyn Io) {
        self.stop_receiving(true, io);
        *self = Usart { flags: TC, is_cts_high: io.level(CTS_IN).is_high(), ..Usart::from(self.config) };
        self.wiring_changed(io);
    }

    #[inline]
    fn serial(&mut self) -> Option<&mut dyn Serial> {
        Some(self)
    }
}

impl Serial for Usart {
    #[inline]
    fn listening(&self) -> Listening {
        if self.has_room_for_console() { self.manner() } else { Listening::No }
    }

    fn activity(&self) -> Activity {
        Activity { is_sending: self.tx.frame_end().is_some(), awaits_idle: self.rx.awaits_idle }
    }

    fn receive(&mut self, byte: u8, io: &mut dyn Io) {
        self.hear_console(byte, io.now());
        self.update(io);
        self.receive_in_stop(io);
    }

    fn receive_from_wire(&mut self, byte: u8, io: &mut dyn Io) {
        if self.cr1 & UESM != 0 || io.hertz() != 0 {
            self.hear_word(self.word_of(byte.into()), io.now());
            self.update(io);
            self.receive_in_stop(io);
        }
    }

    fn unread(&self) -> Option<u8> {
        self.unread_console_bytes().next()
    }

    fn returns_unread(&self) -> bool {
        true
    }
}
