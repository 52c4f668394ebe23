//! Joins one UART to the console.

use opposable_devices::{Device, Listening, Serial};

use super::{Bus, Devices};
use crate::observe::Channel;
use crate::outside::{NotYet, Request};
use crate::time::Event;
use crate::{Context, NoticeKind};

impl Devices {
    #[inline]
    fn console_uart(&mut self) -> Option<&mut dyn Serial> {
        self.slot_mut(self.console?)?.model.as_mut()?.serial()
    }
}

impl Context<'_> {
    /// Adds to what the guest will read from its console.
    pub fn feed_input(&mut self, bytes: &[u8]) {
        self.platform.state.console.input.feed(bytes);
        self.plan_input(false);
    }

    pub(super) fn print_from_uart(&mut self, device: u32, byte: u8) {
        if self.platform.state.devices.is_console(device) {
            let now = self.ticks();
            self.platform.state.console.note_sent(byte, now);
        }
        self.print(Channel::Uart(device), &[byte]);
    }

    /// To be called whenever the console's UART may have changed. `polled` says that the guest has just looked for
    /// a byte.
    #[inline(always)]
    pub(super) fn plan_input(&mut self, polled: bool) {
        if self.platform.state.console.needs_planning() {
            self.move_input_event(polled);
        }
    }

    #[inline(never)]
    fn move_input_event(&mut self, polled: bool) {
        let (now, state) = (self.ticks(), &mut self.platform.state);
        let listening = state.devices.console_uart().map_or(Listening::No, |uart| uart.listening());
        let millisecond = state.millisecond();
        let due = state.console.plan(listening, polled, now, millisecond);
        let old = std::mem::replace(&mut state.console.due, due);
        if due != old {
            self.reschedule(Event::Input, old, due);
        }
    }

    /// The first half of [`Event::Input`], which can be repeated.
    pub(crate) fn fetch_input(&mut self) -> Result<(), NotYet> {
        let state = &self.platform.state;
        if !state.console.needs_more_input() {
            return Ok(());
        }
        let is_idle =
            self.cpu.is_asleep() && self.cpu.next_event().is_none() && state.events.has_only(Event::Input);
        self.platform.ask_for_input(Request::Input { wait: is_idle, by_key: true })
    }
}

impl Bus<'_> {
    /// The second half of [`Event::Input`].
    pub(crate) fn deliver_console_input(&mut self) {
        if self.platform.state.console.answer_ignored_line_feed() {
            self.platform.notify(None, NoticeKind::EnterSent);
        }
        let (now, state) = (self.now(), &mut self.platform.state);
        let millisecond = state.millisecond();
        if let Some((byte, uart)) = state.console.next_byte(now, millisecond).zip(state.devices.console) {
            self.operate(uart, |model, io| model.serial().map(|uart| uart.receive(byte, io)));
        }
        self.machine().plan_input(false);
    }

    /// Takes back the byte that a reset would make the UART lose.
    pub(super) fn keep_unread_input(&mut self) {
        let state = &mut self.platform.state;
        state.console.take_back(state.devices.console_uart().and_then(|uart| uart.unread()));
    }
}
