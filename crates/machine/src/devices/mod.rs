//! Models of devices, and their connection to the processor.
//!
//! A device is brought up to date only when it is accessed or its next event is due, so an idle one is free.

mod cmsdk;
mod countdown;
mod device;
mod model;
mod mps2;
mod nrf51;
mod pl011;
mod stellaris;

use std::sync::Arc;

use opposable_cpu::memory::{Contents, Place, Span};
use opposable_cpu::system::{Fatal, Line};
use opposable_isa::Width;
use serde::{Deserialize, Serialize};

pub(crate) use device::Listening;
pub(crate) use model::Model;

use crate::chip::{REGISTERS_DEVICE, lane_shift, low_bits};
use crate::events::Event;
use crate::outside::Stream;
use crate::{Context, NoticeKind, Signal};
use device::{Device, Effect, Port};

/// Where a device is and how it is wired.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Wiring {
    pub base: u32,
    /// The line that each of its interrupt outputs drives.
    pub lines: Vec<Line>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Slot {
    wiring: Arc<Wiring>,
    model: Model,
    /// The levels of its interrupt outputs, as the processor has been told them.
    outputs: u8,
    /// The time of its event in the queue.
    due: Option<u64>,
}

impl Slot {
    fn drives(&self, line: Line) -> bool {
        (0..u8::BITS)
            .zip(&self.wiring.lines)
            .any(|(output, wired)| *wired == line && self.outputs >> output & 1 != 0)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Devices {
    /// By the number that each is mapped with.
    slots: Vec<Slot>,
    /// The UART that is standard input and output.
    console: Option<u32>,
    /// Read-only memory, as first address and size, in which a write is not a fault.
    flash: Arc<[(u32, u64)]>,
}

impl Devices {
    pub fn new(devices: &[(Arc<Wiring>, Model)], console: Option<u32>, flash: &[Span]) -> Devices {
        let slot = |(wiring, model): &(Arc<Wiring>, Model)| Slot {
            wiring: wiring.clone(),
            model: model.clone(),
            outputs: 0,
            due: None,
        };
        let flash = flash.iter().map(|span| (span.start as u32, span.size())).collect();
        Devices { slots: devices.iter().map(slot).collect(), console, flash }
    }

    #[inline]
    pub fn console_listening(&self) -> Listening {
        self.console().map_or(Listening::No, Model::listening)
    }

    #[inline]
    fn console(&self) -> Option<&Model> {
        self.slots.get(self.console? as usize).map(|slot| &slot.model)
    }

    fn flash(&self) -> impl Iterator<Item = Span> {
        self.flash.iter().map(|&(start, size)| Span::new(start, size))
    }
}

impl Context<'_> {
    /// Loads from a device, or stores `value`, for a debugger: with the device's effects, but with no notice.
    /// Returns `None` if the machine has no device there.
    pub fn access_device(&mut self, address: u32, width: Width, value: Option<u32>) -> Option<u32> {
        let Place { contents: Contents::Device(number @ ..=REGISTERS_DEVICE), address, .. } =
            self.cpu.memory.resolve(address)?
        else {
            return None;
        };
        let loaded = match value {
            None => self
                .read_model(number, address)
                .unwrap_or_else(|| self.platform.state.registers.peek(address)),
            Some(value) => {
                if self.write_model(number, address, value).is_none() {
                    self.platform.state.registers.poke(address, width, value);
                }
                value
            }
        };
        Some(loaded & low_bits(8 * width.bytes()) as u32)
    }

    /// Returns `None` if no model has that register. They are words, which narrower accesses see a part of.
    #[inline]
    pub(crate) fn read_model(&mut self, number: u32, address: u32) -> Option<u32> {
        let word =
            self.operate(number, |model, port, base| model.read(address.wrapping_sub(base) & !3, port))??;
        Some(word >> lane_shift(address))
    }

    pub(crate) fn write_model(&mut self, number: u32, address: u32, value: u32) -> Option<()> {
        let word = value << lane_shift(address);
        self.operate(number, |model, port, base| model.write(address.wrapping_sub(base) & !3, word, port))?
    }

    pub(crate) fn wake_device(&mut self, number: u32) -> Result<(), Fatal> {
        if let Some(slot) = self.platform.state.devices.slots.get_mut(number as usize) {
            slot.due = None;
        }
        match self.operate(number, |model, _, _| model.wants_reset()) {
            Some(true) => self.reset(),
            _ => Ok(()),
        }
    }

    pub(crate) fn receive_on_console(&mut self, byte: u8) {
        if let Some(number) = self.platform.state.devices.console {
            self.operate(number, |model, _, _| model.receive(byte));
        }
    }

    pub(crate) fn reset_devices(&mut self) {
        let state = &mut self.platform.state;
        state.console.take_back(state.devices.console().and_then(Model::unread));
        for number in 0..self.platform.state.devices.slots.len() as u32 {
            self.operate(number, |model, _, _| model.reset());
        }
    }

    /// Carries out or ignores a write that memory has refused, if that memory is flash.
    pub(crate) fn write_flash(&mut self, address: u32, width: Width, value: u32) -> bool {
        let devices = &self.platform.state.devices;
        let stored_at = self.cpu.memory.resolve(address).map_or(address, |place| place.address);
        if !devices.flash().any(|flash| flash.contains(stored_at)) {
            return false;
        }
        let mut bytes = [0; 4];
        let size = width.bytes() as usize;
        let programmed = devices.slots.iter().any(|slot| slot.model.programs_flash())
            && self.cpu.memory.read(address, &mut bytes[..size]).is_ok()
            // Programming can only clear bits.
            && self.cpu.write_memory(address, &(u32::from_le_bytes(bytes) & value).to_le_bytes()[..size]).is_ok();
        if programmed {
            self.note_slow_work();
        } else {
            self.notify_once(0, NoticeKind::IgnoredFlashWrite(address));
        }
        true
    }

    /// Brings a device up to date, applies `action` to it, and passes on all that this changes.
    #[inline]
    fn operate<T>(&mut self, number: u32, action: impl FnOnce(&mut Model, &mut Port, u32) -> T) -> Option<T> {
        let state = &mut self.platform.state;
        let mut port = Port::new(self.cpu.cycles(), state.clock_hz);
        let is_console = state.devices.console == Some(number);
        let slot = state.devices.slots.get_mut(number as usize)?;
        slot.model.advance(&port);
        let result = action(&mut slot.model, &mut port, slot.wiring.base);

        let (outputs, due) = (slot.model.interrupts(), slot.model.next_event(&port));
        // An event that is not in the future would be due again at once, for ever.
        let due = due.and_then(|time| Some(time.max(port.now.checked_add(1)?)));
        let (old_outputs, old_due) =
            (std::mem::replace(&mut slot.outputs, outputs), std::mem::replace(&mut slot.due, due));
        if outputs != old_outputs {
            let wiring = slot.wiring.clone();
            self.drive(&wiring, outputs ^ old_outputs);
        }
        if due != old_due {
            self.reschedule(Event::Device(number), old_due, due);
        }
        if !matches!(port.effect, None | Some(Effect::Polled)) {
            self.apply(port.effect, is_console);
        }
        if is_console {
            self.plan_input(port.effect == Some(Effect::Polled));
        }
        Some(result)
    }

    fn drive(&mut self, wiring: &Wiring, changed: u8) {
        for (_, &line) in (0..u8::BITS).zip(&wiring.lines).filter(|(output, _)| changed >> output & 1 != 0) {
            let is_high = self.platform.state.devices.slots.iter().any(|slot| slot.drives(line));
            // The board's lines were checked, but a line is lost if the user has chosen a smaller processor.
            let _ = self.signal(line, if is_high { Signal::Raise } else { Signal::Lower });
        }
    }

    fn apply(&mut self, effect: Option<Effect>, is_console: bool) {
        match effect {
            Some(Effect::Sent(byte)) if is_console => {
                self.platform.state.console.note_sent(byte, self.cpu.cycles());
                self.print(Stream::Output, &[byte]);
            }
            Some(Effect::NotSent) if is_console => self.notify_once(0, NoticeKind::TransmitterOff),
            Some(Effect::Erase(span)) => self.erase_flash(span),
            _ => {}
        }
    }

    fn erase_flash(&mut self, span: Span) {
        const ERASED: [u8; 1024] = [0xff; 1024];
        self.note_slow_work();
        let parts: Vec<Span> =
            self.platform.state.devices.flash().map(|flash| flash.intersection(span)).collect();
        for part in parts {
            // Stops where the user has unmapped it.
            let _ = (part.start..part.end).step_by(ERASED.len()).try_for_each(|start| {
                self.cpu.write_memory(start as u32, &ERASED[..ERASED.len().min((part.end - start) as usize)])
            });
        }
    }
}
