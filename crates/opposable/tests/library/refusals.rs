//! Bad requests are typed errors that say why, and change nothing.

use opposable::machine::{Argument, Coprocessor, Device, Error, Line, Machine, Permissions, Signal};

/// Checks the variant of an error, and that its message has `words`.
macro_rules! refused {
    ($result:expr, $variant:pat, $words:expr) => {
        match $result {
            Err(error @ $variant) => assert!(error.to_string().contains($words), "{error}"),
            other => panic!("{other:?}"),
        }
    };
}

#[test]
fn machines_that_cannot_be_made() {
    refused!(Machine::new("cortex-m99"), Error::Setup { .. }, "`cortex-m99`: there is no such CPU");
    refused!(Machine::builder().board("nowhere").build(), Error::Setup { .. }, "mps2-an386");
    refused!(Machine::load("missing.elf"), Error::Image { .. }, "missing.elf");
    refused!(Machine::builder().load_bytes(*b"\x7fELF\x01"), Error::Image { .. }, "truncated");
    refused!(Machine::builder().directory("missing").build(), Error::Io { .. }, "missing");
}

#[test]
fn requests_that_cannot_be_met() {
    struct Absent;
    impl Coprocessor for Absent {}
    impl Device for Absent {}

    let mut machine = Machine::new("cortex-m3").unwrap();
    machine.map(0x1000, 0x1000, Permissions::ALL).unwrap();
    let before = machine.snapshot();

    refused!(machine.map(0x1fff, 2, Permissions::ALL), Error::Map { .. }, "overlaps 0x00001000..0x00002000");
    refused!(machine.map_io(0xe000_e000, 0x1000, Absent), Error::Map { .. }, "processor's own registers");
    refused!(machine.map(0x3000, 0, Permissions::ALL), Error::Map { .. }, "empty");
    refused!(machine.map(0xffff_f000, 0x1001, Permissions::ALL), Error::Map { .. }, "4 GiB");
    refused!(
        machine.protect(0x1000, 0x1001, Permissions::NONE),
        Error::Unmapped { address: 0x2000, .. },
        "0x00002000"
    );
    refused!(machine.write(0x1fff, &[1, 2]), Error::Unmapped { address: 0x2000, .. }, "0x00002000");
    refused!(machine.read(0x1000, usize::MAX), Error::Unmapped { address: 0x2000, .. }, "0x00002000");
    refused!(machine.write(0xe000_e101, &[1]), Error::Invalid { .. }, "whole words");
    refused!("rwz".parse::<Permissions>(), Error::Invalid { .. }, "`rwz`");
    for name in ["r16", "r01", "s0", "spsr", "", "é"] {
        refused!(machine.register(name), Error::UnknownRegister { .. }, name);
        refused!(machine.set_register(name, u64::MAX), Error::UnknownRegister { .. }, name);
    }
    refused!(machine.set_register("r0", 1 << 32), Error::Invalid { .. }, "32 bits of r0");
    refused!(machine.symbol("main\x1b"), Error::UnknownSymbol { .. }, "`main\\");
    refused!(machine.call("main", []), Error::UnknownSymbol { .. }, "`main`");
    refused!(machine.signal(Line::Fiq, Signal::Pulse), Error::Invalid { .. }, "no FIQ");
    refused!(machine.signal_at(5, Line::Irq(999), Signal::Pulse), Error::Invalid { .. }, "IRQ 999");
    for number in [10, 11, 16] {
        refused!(machine.set_coprocessor(number, Absent), Error::Invalid { .. }, "cannot be provided");
    }
    refused!(
        machine.call(0x1000, [1.into(), Argument::Bytes(b"no stack")]),
        Error::Invalid { .. },
        "below SP"
    );

    assert_eq!(machine.snapshot(), before);
}
