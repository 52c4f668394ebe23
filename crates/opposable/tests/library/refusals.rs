//! Bad requests are typed errors that say why, and change nothing.

use opposable::machine::{Argument, Coprocessor, Error, Line, Machine, Permissions, Signal};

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
    refused!(Machine::new("cortex-m99"), Error::Setup(_), "`cortex-m99`: there is no such CPU");
    refused!(Machine::builder().board("nowhere").build(), Error::Setup(_), "mps2-an386");
    refused!(Machine::load("missing.elf"), Error::Image(_), "missing.elf");
    refused!(Machine::builder().load_bytes(*b"\x7fELF\x01"), Error::Image(_), "truncated");
    refused!(Machine::builder().directory("missing").build(), Error::Io { .. }, "missing");
}

#[test]
fn requests_that_cannot_be_met() {
    struct Absent;
    impl Coprocessor for Absent {}

    let mut machine = Machine::new("cortex-m3").unwrap();
    machine.map(0x1000, 0x1000, Permissions::ALL).unwrap();
    let before = machine.snapshot();

    refused!(machine.map(0x1fff, 2, Permissions::ALL), Error::Map(_), "overlaps 0x00001000..0x00002000");
    refused!(machine.map(0x3000, 0, Permissions::ALL), Error::Map(_), "empty");
    refused!(machine.map(0xffff_f000, 0x1001, Permissions::ALL), Error::Map(_), "4 GiB");
    refused!(machine.protect(0x1000, 0x1001, Permissions::NONE), Error::Unmapped(0x2000), "0x00002000");
    refused!(machine.write(0x1fff, &[1, 2]), Error::Unmapped(0x2000), "0x00002000");
    refused!(machine.read(0x1000, usize::MAX), Error::Unmapped(0x2000), "0x00002000");
    refused!(machine.write(0xe000_e101, &[1]), Error::Invalid(_), "whole words");
    refused!("rwz".parse::<Permissions>(), Error::Invalid(_), "`rwz`");
    for name in ["r16", "r01", "s0", "spsr", "", "é"] {
        refused!(machine.register(name), Error::UnknownRegister(_), name);
        refused!(machine.set_register(name, u64::MAX), Error::UnknownRegister(_), name);
    }
    refused!(machine.set_register("r0", 1 << 32), Error::Invalid(_), "32 bits of r0");
    refused!(machine.symbol("main\x1b"), Error::UnknownSymbol(_), "`main\\");
    refused!(machine.call("main", []), Error::UnknownSymbol(_), "`main`");
    refused!(machine.signal(Line::Fiq, Signal::Pulse), Error::Invalid(_), "no FIQ");
    refused!(machine.signal_at(5, Line::Irq(999), Signal::Pulse), Error::Invalid(_), "IRQ 999");
    refused!(machine.set_coprocessor(15, Absent), Error::Invalid(_), "coprocessor 15");
    refused!(machine.call(0x1000, [1.into(), Argument::Bytes(b"no stack")]), Error::Invalid(_), "below SP");

    assert_eq!(machine.snapshot(), before);
}
