//! Calling a model: catching it up, lending it the machine, and scheduling its next event.

use std::collections::VecDeque;

use opposable_cpu::Cpu;
use opposable_devices::{Device, Io, Level, Model, PortKind, Sleep};

use super::changes::Change;
use super::io::DeviceIo;
use super::{AttachedDevices, Devices, Wiring};
use crate::time::{Event, Tick};
use crate::{Context, Platform};

/// All that a device can reach: memory, the other devices, and the user's.
pub struct Bus<'a> {
    pub cpu: &'a mut Cpu,
    pub platform: &'a mut Platform,
    pub attached: &'a mut dyn AttachedDevices,
}

/// What is under way while models are being called. It is empty between instructions.
#[derive(Default)]
pub(crate) struct Pending {
    /// How many calls and deliveries have begun and not ended. Changes wait until there are none.
    pub(super) depth: u32,
    pub(super) changes: VecDeque<Change>,
    /// Bit N % 128 is set if device N has queued a level since `changes` was last empty.
    pub(super) drivers: u128,
    /// The time, while `depth` is not zero. Working it out takes a division.
    now: Tick,
    /// Copies of the bus masters that are out of their slots, made if they may call the user's code.
    stand_ins: Vec<(u32, Box<Model>)>,
}

impl Pending {
    /// Whether `changes` may hold a level of the device.
    #[inline]
    pub(super) fn has_changed(&self, device: u32) -> bool {
        self.drivers >> (device % u128::BITS) & 1 != 0
    }

    #[inline]
    pub(super) fn note_change(&mut self, device: u32) {
        self.drivers |= 1 << (device % u128::BITS);
    }

    /// Puts the stand-ins into a copy of the devices, for a snapshot that the user's code takes.
    pub fn fill_gaps(&self, devices: &mut Devices) {
        for (device, model) in &self.stand_ins {
            devices.slots[*device as usize].model = Some(model.clone());
        }
    }
}

impl Bus<'_> {
    #[inline]
    pub fn machine(&mut self) -> Context<'_> {
        Context { cpu: self.cpu, platform: self.platform }
    }

    #[inline]
    pub(super) fn devices(&mut self) -> &mut Devices {
        &mut self.platform.state.devices
    }

    #[inline]
    pub(super) fn now(&self) -> Tick {
        let pending = &self.platform.pending;
        if pending.depth != 0 { pending.now } else { self.platform.state.ticks(self.cpu) }
    }

    /// Holds changes back until the matching [`Bus::leave`]. No time passes in between.
    #[inline]
    pub(super) fn enter(&mut self) -> Tick {
        self.platform.pending.now = self.now();
        self.platform.pending.depth += 1;
        self.platform.pending.now
    }

    #[inline]
    pub(super) fn leave(&mut self) {
        self.platform.pending.depth -= 1;
    }

    /// Brings a device up to date, applies `action` to it, and passes on all that this changes. Returns `None` if
    /// there is no such device, or if it is in the middle of another call.
    #[inline]
    pub(super) fn operate<T>(
        &mut self,
        device: u32,
        action: impl FnOnce(&mut Model, &mut DeviceIo) -> T,
    ) -> Option<T> {
        self.call_model(device, |model, io| {
            model.advance(io);
            (action(model, io), model.next_event())
        })
    }

    /// As [`Bus::operate`], but the `call` itself advances the model, and also returns its next event.
    #[inline(always)]
    pub(super) fn call_model<T>(
        &mut self,
        device: u32,
        call: impl FnOnce(&mut Model, &mut DeviceIo) -> (T, Option<u64>),
    ) -> Option<T> {
        let slot = self.devices().slot_mut(device)?;
        let mut model = slot.model.take()?;
        let Wiring { base, clock, is_bus_master, .. } = *slot.wiring;
        let has_stand_in = is_bus_master && self.keep_stand_in(device, &model);

        let now = self.enter();
        let edges = self.platform.state.time.tree.edges_at(clock, now);
        let mut io = DeviceIo::new(self, device, base, edges);
        let (result, next_event) = call(&mut model, &mut io);
        let was_polled = io.was_polled;
        self.leave();

        if has_stand_in {
            self.platform.pending.stand_ins.pop();
        }
        let slot = &mut self.devices().slots[device as usize];
        slot.model.get_or_insert(model);
        if next_event.is_some() || slot.due.is_some() {
            self.schedule(device, next_event, now);
        }
        if self.devices().console_follows_use {
            self.devices().offer_console(device);
        }
        if self.devices().is_console(device) {
            self.machine().plan_input(was_polled);
        }
        self.settle();
        Some(result)
    }

    /// Returns whether one is needed.
    #[cold]
    fn keep_stand_in(&mut self, device: u32, model: &Model) -> bool {
        let is_needed = self.attached.has_devices();
        self.platform.pending.stand_ins.extend(is_needed.then(|| (device, Box::new(model.clone()))));
        is_needed
    }

    /// Moves a device's event to the time at which its clock reaches `edges`.
    pub(super) fn schedule(&mut self, device: u32, edges: Option<u64>, now: Tick) {
        let state = &mut self.platform.state;
        let slot = &mut state.devices.slots[device as usize];
        let time = edges.and_then(|edges| state.time.tree.time_of(slot.wiring.clock, edges));
        // An event that is not in the future would be due again at once, for ever.
        let due = time.and_then(|time| Some(time.max(now.checked_add(1)?)));
        if due != slot.due {
            let old = std::mem::replace(&mut slot.due, due);
            self.machine().reschedule(Event::Device(device), old, due);
        }
    }

    /// Serves [`Event::Device`].
    pub(crate) fn wake(&mut self, device: u32) {
        if let Some(slot) = self.devices().slot_mut(device) {
            slot.due = None;
        }
        self.operate(device, |_, _| ());
    }

    /// Gives every device and part its first reset.
    pub(crate) fn power_on(&mut self) {
        self.reset_together(|_| true);
    }

    /// Resets the chip's devices. Parts are outside the chip, and go on as they were.
    pub(crate) fn reset_devices(&mut self) {
        self.keep_unread_input();
        self.devices().sleep = Sleep::Awake;
        self.reset_together(|model| !model.is_part());
    }

    /// No device sees what another's reset changes before it has been reset itself.
    fn reset_together(&mut self, is_reset: impl Fn(&Model) -> bool) {
        self.enter();
        for device in self.devices().numbers() {
            if self.devices().slots[device as usize].model.as_deref().is_some_and(&is_reset) {
                self.reset_device(device);
            }
        }
        self.leave();
        self.settle();
    }

    pub(super) fn reset_device(&mut self, device: u32) {
        self.operate(device, |model, io| {
            for (id, port) in (0..).zip(model.ports()) {
                match port.kind {
                    PortKind::Interrupt | PortKind::ResetRequest => io.drive(id, Level::Low),
                    PortKind::Output | PortKind::Pin => io.drive(id, Level::Floating),
                    _ => {}
                }
            }
            model.reset(io);
        });
    }
}
