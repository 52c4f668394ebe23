//! The host's access to the registers of devices. Addresses and bits are those of Arm's CMSDK manual, DDI 0479.

use opposable::machine::{Context, Device, Error, Limits, Machine, Permissions, Reg, Stop};

use crate::{Log, builders, machines};

const TIMER_CTRL: u32 = 0x4000_0000;
const TIMER_VALUE: u32 = 0x4000_0004;
const TIMER_RELOAD: u32 = 0x4000_0008;
const UART_DATA: u32 = 0x4000_4000;
const UART_STATE: u32 = 0x4000_4004;
const UART_CTRL: u32 = 0x4000_4008;
/// A register that only stores.
const SCC_CFG0: u32 = 0x4002_f000;

/// An MPS2 board that is in an endless loop.
fn boards() -> impl Iterator<Item = Machine> {
    builders().map(|builder| {
        let mut machine = builder.board("mps2-an385").build().unwrap();
        machine.write(0x1000, &[0xfe, 0xe7]).unwrap();
        machine.set_reg(Reg::Pc, 0x1000);
        machine
    })
}

#[test]
fn narrow_accesses_reach_their_own_bytes_of_a_register() {
    for (mut machine, register) in
        boards().zip([TIMER_RELOAD, SCC_CFG0]).chain(boards().zip([SCC_CFG0, TIMER_RELOAD]))
    {
        machine.write_io(register, 4, 0x1122_3344).unwrap();
        machine.write_io(register + 1, 1, 0xaa).unwrap();
        assert_eq!(machine.read_io(register, 4).unwrap(), 0x1122_aa44);
        assert_eq!(machine.read_io(register + 2, 2).unwrap(), 0x1122);
        assert_eq!(machine.peek_io(register + 1, 1).unwrap(), 0xaa);
        assert!(machine.take_warnings().is_empty());
    }
}

#[test]
fn read_and_write_still_take_only_memory() {
    for mut machine in boards() {
        assert!(matches!(machine.read(TIMER_RELOAD, 4), Err(Error::Unmapped { .. })));
        assert!(matches!(machine.write_u32(TIMER_RELOAD, 1), Err(Error::Unmapped { .. })));
    }
}

#[test]
fn a_timer_that_the_host_starts_counts_with_the_guest() {
    for mut machine in boards() {
        machine.write_io(TIMER_RELOAD, 4, 50_000).unwrap();
        machine.write_io(TIMER_CTRL, 4, 1).unwrap();
        assert_eq!(machine.run(Limits::new().instructions(20_000)), Stop::InstructionLimit);
        assert_eq!(machine.peek_io(TIMER_VALUE, 4).unwrap(), 30_000);
        assert_eq!(machine.read_io(TIMER_VALUE, 4).unwrap(), 30_000);
    }
}

#[test]
fn a_read_takes_a_received_byte_and_a_peek_does_not() {
    const ENABLES_AND_RX_INTERRUPT: u32 = 0xb;
    for mut machine in boards() {
        machine.write_io(UART_CTRL, 4, ENABLES_AND_RX_INTERRUPT).unwrap();
        machine.write_io(UART_DATA, 1, b'>'.into()).unwrap();
        machine.feed_input(b"k");
        machine.run(Limits::new().instructions(100_000));
        assert_eq!(machine.take_output(), b">");

        let before = machine.snapshot();
        assert_eq!(machine.peek_io(UART_DATA, 1).unwrap(), u32::from(b'k'));
        assert_eq!((machine.peek_io(UART_STATE, 4).unwrap(), machine.snapshot()), (2, before));
        assert_eq!(machine.read_io(UART_DATA, 1).unwrap(), u32::from(b'k'));
        assert_eq!(machine.peek_io(UART_STATE, 4).unwrap(), 0);
    }
}

#[test]
fn the_processors_own_registers_have_their_effects_too() {
    const SYST_CSR: u32 = 0xe000_e010;
    const COUNTFLAG: u32 = 1 << 16;
    for mut machine in boards() {
        machine.write_io(SYST_CSR + 4, 4, 99).unwrap();
        machine.write_io(SYST_CSR, 4, 5).unwrap();
        machine.run(Limits::new().instructions(150));
        assert_eq!(machine.peek_io(SYST_CSR, 4).unwrap(), COUNTFLAG | 5);
        assert_eq!([0; 2].map(|_| machine.read_io(SYST_CSR, 4).unwrap()), [COUNTFLAG | 5, 5]);
    }
}

/// Reads as its address, and refuses writes.
struct Echo;

impl Device for Echo {
    fn read(&mut self, _: &mut Context, address: u32, _: u32) -> Option<u32> {
        Some(address)
    }

    fn write(&mut self, _: &mut Context, _: u32, _: u32, _: u32) -> Option<()> {
        None
    }
}

#[test]
fn the_users_devices_are_reached_between_runs_and_from_hooks() {
    for (mut machine, end) in machines("cortex-m3", "nop") {
        machine.map_io(0x5000_0000, 0x100, Echo).unwrap();
        assert_eq!(machine.read_io(0x5000_0012, 2).unwrap(), 0x12);
        let (log, note) = Log::new();
        machine.on_code(.., move |machine, _| note(machine.read_io(0x5000_0004, 4).unwrap()));
        crate::run_to(&mut machine, end);
        assert_eq!(log.take(), [0x5000_0004]);
    }
}

#[test]
fn a_refused_access_says_why() {
    let mut machine = Machine::new("cortex-m3").unwrap();
    machine.map_io(0x5000_0000, 0x100, Echo).unwrap();
    machine.map(0x1000, 0x100, Permissions::ALL).unwrap();
    let refusals = [
        (machine.write_io(0x5000_0000, 4, 0).err(), "the device at 0x50000000 refused the access"),
        (machine.peek_io(0x5000_0000, 4).err(), "the device at 0x50000000 can only be read with its effects"),
        (machine.read_io(0x6000_0000, 4).err(), "no memory is mapped at 0x60000000"),
        (machine.write_io(0x1000, 1, 0x100).err(), "0x100 does not fit in 8 bits"),
        (machine.read_io(0x1002, 4).err(), "not 4 at 0x00001002"),
        (machine.read_io(0x1000, 0).err(), "not 0 at 0x00001000"),
        (machine.peek_io(0x1000, 8).err(), "not 8 at 0x00001000"),
    ];
    for (error, cause) in refusals {
        assert!(error.is_some_and(|error| error.to_string().ends_with(cause)), "{cause}");
    }
}
