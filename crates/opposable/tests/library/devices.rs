//! Devices, coprocessors and interrupt lines that the host provides.

use opposable::machine::{
    Context, Coprocessor, CoprocessorInstruction, Device, ExceptionKind, Limits, Line, Machine, Permissions,
    Reg, Signal, Stop,
};

use crate::{CODE, Log, RAM, machines, run_to, until};

const DEVICE: u32 = 0x4000_0000;
const NVIC_SET_ENABLE: u32 = 0xe000_e100;

/// Serves reads and writes with one function, which gets the value of a write.
struct Served<F>(F);

impl<F: FnMut(&mut Context, u32, u32, Option<u32>) -> Option<u32> + Send> Device for Served<F> {
    fn read(&mut self, machine: &mut Context, address: u32, size: u32) -> Option<u32> {
        self.0(machine, address, size, None)
    }

    fn write(&mut self, machine: &mut Context, address: u32, size: u32, value: u32) -> Option<()> {
        self.0(machine, address, size, Some(value)).map(drop)
    }
}

fn serve(
    machine: &mut Machine,
    with: impl FnMut(&mut Context, u32, u32, Option<u32>) -> Option<u32> + Send + 'static,
) {
    machine.map_io(DEVICE, 0x100, Served(with)).unwrap();
}

/// Gives IRQ 5 a handler, and enables it.
fn handle_irq_5(machine: &mut Machine, handler: u32) {
    machine.map(0, 0x100, Permissions::READ).unwrap();
    machine.write_u32((16 + 5) * 4, handler | 1).unwrap();
    machine.write_u32(NVIC_SET_ENABLE, 1 << 5).unwrap();
    assert_eq!(machine.read(NVIC_SET_ENABLE, 1).unwrap(), [1 << 5]);
}

#[test]
fn a_device_sees_the_exact_pc_registers_and_count_on_every_pass() {
    let source =
        "mov r0, #0x40000000; 1: adds r2, #1; ldrsh r1, [r0, #6]; strb r2, [r0, #1]; cmp r2, #200; bne 1b";
    for (mut machine, end) in machines("cortex-m3", source) {
        let (log, note) = Log::new();
        serve(&mut machine, move |machine, address, size, value| {
            note((
                machine.reg(Reg::Pc) - CODE,
                machine.reg(Reg::R2),
                machine.instructions(),
                address,
                size,
                value,
            ));
            Some(0x1_8000)
        });
        run_to(&mut machine, end);
        let pass = |round: u32| {
            let count = u64::from(5 * round);
            [(6, round, count - 3, DEVICE + 6, 2, None), (10, round, count - 2, DEVICE + 1, 1, Some(round))]
        };
        assert_eq!(log.take(), (1..=200).flat_map(pass).collect::<Vec<_>>());
        assert_eq!(machine.reg(Reg::R1), 0xffff_8000);
    }
}

#[test]
fn a_device_can_refuse_or_put_off_an_access() {
    for (mut machine, end) in machines("cortex-m3", "mov r0, #0x40000000; ldr r1, [r0]") {
        let mut attempts = 0;
        serve(&mut machine, move |machine, _, _, _| {
            attempts += 1;
            if attempts == 1 {
                machine.stop();
            }
            (attempts == 3).then_some(9)
        });
        assert_eq!((machine.run(until(end)), machine.reg(Reg::Pc)), (Stop::Requested, CODE + 4));
        assert!(matches!(machine.run(until(end)), Stop::Fault(fault) if fault.address == Some(DEVICE)));
        run_to(&mut machine, end);
        assert_eq!(machine.reg(Reg::R1), 9);
    }
}

#[test]
fn a_device_is_mapped_again_in_a_machine_made_from_a_snapshot() {
    for (mut machine, end) in machines("cortex-m3", "mov r0, #0x40000000; ldr r1, [r0]") {
        serve(&mut machine, |_, _, _, _| Some(1));
        machine.protect(DEVICE, 4, Permissions::READ).unwrap();
        let mut twin = Machine::builder().engine(machine.engine()).restore(&machine.snapshot()).unwrap();
        assert!(matches!(twin.run(until(end)), Stop::Fault(_)));
        serve(&mut twin, |_, _, _, _| Some(2));
        run_to(&mut twin, end);
        assert_eq!(twin.reg(Reg::R1), 2);
    }
}

#[test]
fn an_interrupt_comes_at_its_exact_count() {
    for (mut machine, end) in machines("cortex-m3", "1: adds r4, #1; b 1b; mov r5, r4; bx lr") {
        handle_irq_5(&mut machine, end - 4);
        let (log, note) = Log::new();
        machine.on_exception(.., move |machine, exception| {
            note((exception.kind, exception.number, exception.pc, machine.reg(Reg::Pc), machine.ticks()));
            false
        });
        machine.signal_at(100_001, Line::Irq(5), Signal::Pulse).unwrap();
        machine.run(Limits::new().instructions(200_000));
        assert_eq!(log.take(), [(ExceptionKind::Interrupt, Some(21), CODE + 2, end - 4, 100_001)]);
        assert_eq!(machine.reg(Reg::R5), 50_001);
    }
}

#[test]
fn an_interrupt_wakes_a_sleeping_machine() {
    for (mut machine, end) in machines("cortex-m3", "1: wfi; b 1b; adds r5, #1; bx lr") {
        handle_irq_5(&mut machine, end - 4);
        for wakes in 0..3 {
            assert_eq!((machine.run(Limits::new()), machine.reg(Reg::R5)), (Stop::Asleep, wakes));
            machine.signal(Line::Irq(5), Signal::Pulse).unwrap();
        }
    }
}

#[test]
fn an_interrupt_that_a_device_raises_follows_the_access() {
    for (mut machine, end) in machines("cortex-m3", "mov r0, #0x40000000; str r0, [r0]; movs r4, #1; nop") {
        handle_irq_5(&mut machine, end);
        serve(&mut machine, |machine, _, _, _| machine.signal(Line::Irq(5), Signal::Raise).ok().map(|()| 0));
        run_to(&mut machine, end);
        assert_eq!((machine.register("ipsr").unwrap(), machine.reg(Reg::R4)), (21, 0));
    }
}

#[test]
fn a_coprocessor_serves_its_instructions() {
    struct Accumulator(u32);

    impl Coprocessor for Accumulator {
        fn read(&mut self, _: CoprocessorInstruction) -> Option<u32> {
            Some(self.0)
        }

        fn write(&mut self, register: CoprocessorInstruction, value: u32) -> Option<()> {
            assert_ne!(register.crn, 9, "a mistake in the model");
            self.0 += value * u32::from(register.crn);
            Some(())
        }
    }

    let source = "movs r0, #5; mcr p3, 0, r0, c2, c0, 0; mrc p3, 0, r1, c0, c0, 0; mcr p3, 0, r0, c9, c0, 0";
    for (mut machine, end) in machines("cortex-r5", source) {
        machine.set_coprocessor(3, Accumulator(1)).unwrap();
        let ran = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| machine.run(until(end))));
        assert!(ran.is_err());
        assert_eq!((machine.reg(Reg::R1), machine.reg(Reg::Pc)), (11, end - 4));
    }
}

/// Notes each instruction, and moves `crd + 30` words.
struct Recorder<F>(F);

impl<F: Fn(CoprocessorInstruction) + Send> Coprocessor for Recorder<F> {
    fn process(&mut self, instruction: CoprocessorInstruction) -> Option<()> {
        self.0(instruction);
        Some(())
    }

    fn read(&mut self, instruction: CoprocessorInstruction) -> Option<u32> {
        self.process(instruction).map(|()| 0)
    }

    fn read_pair(&mut self, instruction: CoprocessorInstruction) -> Option<u64> {
        self.process(instruction).map(|()| 0)
    }

    fn transfer_length(&mut self, instruction: CoprocessorInstruction) -> Option<usize> {
        self.process(instruction).map(|()| usize::from(instruction.crd) + 30)
    }

    fn store(&mut self, _: CoprocessorInstruction, words: &mut [u32]) {
        words.fill(7);
    }
}

#[test]
fn a_coprocessor_is_told_each_operand_and_only_of_what_cp15_lacks() {
    let source = "cdp2 p3, 1, c2, c3, c4, 5; mrrc p3, 6, r1, r2, c7; ldcl p3, c1, [r0], {9}
        mrc p15, 0, r1, c0, c0, 0; mrc p15, 4, r1, c15, c2, 3";
    for (mut machine, end) in machines("cortex-r5", source) {
        let (log, note) = Log::new();
        let recorder = move |told: CoprocessorInstruction| {
            let flags = [told.load, told.long, told.second_form, told.privileged].map(u8::from);
            note(([told.opc1, told.opc2, told.crd, told.crn, told.crm], told.option, flags));
        };
        machine.set_coprocessor(3, Recorder(recorder.clone())).unwrap();
        machine.set_coprocessor(15, Recorder(recorder)).unwrap();
        machine.set_reg(Reg::R0, RAM);
        run_to(&mut machine, end);
        let expected = [
            ([1, 5, 2, 3, 4], None, [0, 0, 1, 1]),
            ([6, 0, 0, 0, 7], None, [0, 0, 0, 1]),
            ([0, 0, 1, 0, 0], Some(9), [1, 1, 0, 1]),
            ([4, 3, 0, 15, 2], None, [0, 0, 0, 1]),
        ];
        assert_eq!(log.take(), expected);
    }
}

#[test]
fn a_coprocessor_moves_at_most_32_words() {
    for (mut machine, end) in machines("cortex-r5", "stc p3, c2, [r0]; stc p3, c3, [r0]") {
        machine.set_coprocessor(3, Recorder(|_| {})).unwrap();
        machine.set_reg(Reg::R0, RAM);
        assert!(matches!(machine.run(until(end)), Stop::Fault(fault) if fault.pc == CODE + 4));
        assert_eq!([31, 32].map(|word| machine.read_u32(RAM + 4 * word).unwrap()), [7, 0]);
    }
}

#[test]
fn a_stuck_poll_says_what_gets_past_it() {
    let source = "mov r0, #0x40000000; 1: ldr r1, [r0, #8]; lsls r1, #31; beq 1b";
    for (mut machine, end) in machines("cortex-m3", source) {
        let code = machine.read(CODE, 0x10).unwrap();
        let mut run_with = |setting: &str| {
            machine =
                Machine::builder().cpu("cortex-m3").engine(machine.engine()).set(setting).build().unwrap();
            machine.map(CODE, 0x10, Permissions::ALL).unwrap();
            machine.write(CODE, &code).unwrap();
            machine.set_reg(Reg::Pc, CODE);
            machine.run(until(end))
        };
        let Stop::Stuck(poll) = run_with("0x40000000=0") else { panic!("it is not stuck") };
        assert_eq!((poll.pc, poll.address), (CODE + 4, DEVICE + 8));
        assert_eq!(run_with(&poll.settings[0]), Stop::Until);
    }
}
