//! Joins one UART, and RTT's first channels, to the console.

use opposable_devices::{Activity, Device, Listening, Serial};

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

    fn listening(&mut self, device: u32) -> Listening {
        let uart = self.slot_mut(device).and_then(|slot| slot.model.as_mut()?.serial());
        uart.map_or(Listening::No, |uart| uart.listening())
    }

    /// Until a UART has sent, the console is the first to listen. To be called after a call of the `device`.
    #[inline(never)]
    pub(super) fn offer_console(&mut self, device: u32) {
        if self.listening(device) != Listening::No && !self.console_has_listened {
            self.console = Some(device);
            self.console_has_listened = true;
        }
    }
}

impl Context<'_> {
    /// Adds to what the guest will read from its console.
    pub fn feed_input(&mut self, bytes: &[u8]) {
        self.platform.state.console.input.feed(bytes);
        self.plan_input(false);
    }

    pub(super) fn print_from_uart(&mut self, device: u32, byte: u8) {
        let devices = &mut self.platform.state.devices;
        if std::mem::take(&mut devices.console_follows_use) {
            devices.console = Some(device);
        }
        if self.platform.state.devices.is_console(device) && !self.platform.state.console.is_read_by_rtt() {
            let now = self.ticks();
            self.platform.state.console.note_sent(byte, now);
        }
        self.print(Channel::Uart(device), &[byte]);
    }

    pub(crate) fn print_from_rtt(&mut self, bytes: &[u8]) {
        if let Some(&byte) = bytes.last().filter(|_| self.platform.state.console.is_read_by_rtt()) {
            let now = self.ticks();
            self.platform.state.console.note_sent(byte, now);
        }
        self.print(Channel::Rtt(0), bytes);
    }

    /// To be called as the guest looks for input in an RTT buffer that has room for more.
    pub(crate) fn poll_for_rtt_input(&mut self, is_empty: bool) {
        let state = &mut self.platform.state;
        let uart = state.devices.console_uart();
        let (listening, unread) =
            uart.map_or((Listening::No, None), |uart| (uart.listening(), uart.unread()));
        if state.console.note_rtt_poll(is_empty, listening, unread) && state.console.needs_planning() {
            self.move_input_event((Listening::ByPolling, Activity::default()), true);
        }
    }

    /// To be called whenever the console's UART may have changed. `polled` says that the guest has just looked for
    /// a byte.
    #[inline(always)]
    pub(super) fn plan_input(&mut self, polled: bool) {
        if self.platform.state.console.needs_planning() {
            self.plan_uart_input(polled);
        }
    }

    #[inline(never)]
    fn plan_uart_input(&mut self, polled: bool) {
        let state = &mut self.platform.state;
        if !state.console.is_read_by_rtt() {
            let uart = state.devices.console_uart().map(|uart| (uart.listening(), uart.activity()));
            self.move_input_event(uart.unwrap_or((Listening::No, Activity::default())), polled);
        }
    }

    fn move_input_event(&mut self, uart: (Listening, Activity), polled: bool) {
        let (now, state) = (self.ticks(), &mut self.platform.state);
        let millisecond = state.millisecond();
        let due = state.console.plan(uart, polled, now, millisecond);
        let old = std::mem::replace(&mut state.console.due, due);
        if due != old {
            self.reschedule(Event::Input, old, due);
        }
    }

    /// Whether a look at the status of the console's UART may make a byte due.
    pub(super) fn counts_polls(&mut self) -> bool {
        let state = &mut self.platform.state;
        let uart = state.devices.console_uart();
        let is_polling =
            uart.is_some_and(|uart| uart.listening() == Listening::ByPolling && !uart.activity().is_sending);
        is_polling && state.console.needs_planning() && state.console.due.is_none()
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
        if self.platform.state.console.is_read_by_rtt() {
            return self.deliver_rtt_input();
        }
        if self.platform.state.console.answer_ignored_line_feed() {
            self.platform.notify(None, NoticeKind::EnterSent);
        }
        let (now, state) = (self.now(), &mut self.platform.state);
        let millisecond = state.millisecond();
        let is_by_line =
            state.devices.console_uart().is_some_and(|uart| uart.listening() == Listening::ByLine);
        if is_by_line && state.console.end_line_at_return() {
            state.console.due = None;
        } else if let Some((byte, uart)) =
            state.console.next_byte(now, millisecond).zip(state.devices.console)
        {
            self.operate(uart, |model, io| model.serial().map(|uart| uart.receive(byte, io)));
        }
        self.machine().plan_input(false);
    }

    fn deliver_rtt_input(&mut self) {
        let (now, state) = (self.now(), &mut self.platform.state);
        state.console.due = None;
        if state.rtt.has_room(self.cpu)
            && let Some(byte) = state.console.next_byte(now, state.millisecond())
        {
            state.rtt.receive(self.cpu, byte);
        }
    }

    /// Takes back the byte that a reset would make the UART lose.
    pub(super) fn keep_unread_input(&mut self) {
        let state = &mut self.platform.state;
        // When RTT took over, it was given that byte too.
        let uart = state
            .devices
            .console_uart()
            .filter(|uart| !state.console.is_read_by_rtt() && !uart.returns_unread());
        state.console.take_back(uart.and_then(|uart| uart.unread()));
    }
}
