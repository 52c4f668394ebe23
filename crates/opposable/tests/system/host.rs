//! What the host can do to a processor: drive its lines, name its registers, and follow its exceptions.

use opposable_cpu::memory::{Backing, Contents, Permissions, Span};
use opposable_cpu::system::{Exception, Fatal, Line, NoSuchLine, Settings, Transition};
use opposable_cpu::{Cpu, NoHost};
use opposable_isa::Core;
use opposable_machine::{Context, Machine, Observer, Signal, Stop, Wants};

use crate::support::{engines, machine_with, on_each_engine, run, run_for, run_with, write_code, write_word};

const WFI: u16 = 0xbf30;
const SPIN: u16 = 0xe7fe;
const HANDLER: u32 = 0x2000;
const ISER: u32 = 0xe000_e100;
const ISPR: u32 = 0xe000_e200;
const ICPR: u32 = 0xe000_e280;
const IPR: u32 = 0xe000_e400;

fn poke(cpu: &mut Cpu, address: u32, value: u32) {
    cpu.poke_system(&mut NoHost, address, value).unwrap();
}

/// Cortex-M3 machines whose interrupts 0 and 1 are enabled, with a handler that counts in r4.
fn counting_interrupts(code: &[u16]) -> impl Iterator<Item = Machine> {
    engines().map(|engine| {
        let mut machine = machine_with("cortex-m3", engine, code);
        (2..18).for_each(|number| write_word(&mut machine, 4 * number, HANDLER + 1));
        write_code(&mut machine, HANDLER, &[0x3401, 0x4770]);
        poke(&mut machine.cpu, ISER, 3);
        machine
    })
}

#[test]
fn a_high_line_interrupts_until_it_falls_and_a_pulse_once() {
    for mut machine in counting_interrupts(&[SPIN]) {
        machine.context().signal(Line::Irq(0), Signal::Pulse).unwrap();
        run_for(&mut machine, 100);
        assert_eq!(machine.cpu.regs.r[4], 1);

        machine.context().signal(Line::Irq(0), Signal::Raise).unwrap();
        poke(&mut machine.cpu, ICPR, 1);
        assert_eq!(machine.cpu.peek_system(ISPR), Some(1));
        run_for(&mut machine, 99);
        machine.context().signal(Line::Irq(0), Signal::Lower).unwrap();
        run_for(&mut machine, 100);
        assert_eq!((machine.cpu.regs.r[4], machine.cpu.current_exception()), (51, None));
    }
}

#[test]
fn sleep_skips_to_the_interrupt_that_ends_it() {
    for mut machine in counting_interrupts(&[WFI, WFI]) {
        machine.context().schedule(500, Line::Irq(5), Signal::Pulse).unwrap();
        machine.context().schedule(1_000_000_000_000, Line::Nmi, Signal::Pulse).unwrap();
        assert_eq!(run(&mut machine), Stop::DeadSleep);
        assert_eq!(
            (machine.cpu.regs.r[4], machine.cpu.count, machine.cpu.cycles()),
            (1, 4, 1_000_000_000_003)
        );
    }
}

#[test]
fn wfi_ends_for_a_masked_irq_and_wfe_for_an_event() {
    for engine in engines() {
        // wfi; wfe; movs r0, #1; b .
        let mut machine = machine_with("cortex-r5", engine, &[WFI, 0xbf20, 0x2001, SPIN]);
        machine.context().schedule(70, Line::Irq(3), Signal::Raise).unwrap();
        assert_eq!(run(&mut machine), Stop::DeadSleep);
        assert_eq!((machine.cpu.regs.pc(), machine.cpu.cycles()), (0x1004, 71));
        machine.cpu.send_event();
        run_for(&mut machine, 10);
        assert_eq!(machine.cpu.regs.r[0], 1);
    }
}

#[test]
fn lines_that_a_processor_lacks_are_refused() {
    for (name, line) in [
        ("cortex-m0", Line::Irq(32)),
        ("cortex-m4", Line::Irq(240)),
        ("cortex-m4", Line::Fiq),
        ("cortex-r5", Line::Nmi),
        ("cortex-r5", Line::Irq(32)),
    ] {
        let mut cpu = Cpu::new(Core::by_name(name).unwrap(), Settings::default(), Backing::Heap);
        assert_eq!(cpu.pulse_interrupt(line), Err(NoSuchLine(line)));
        assert_eq!(cpu.set_interrupt(line, true), Err(NoSuchLine(line)));
    }
}

#[derive(Default)]
struct Transitions(Vec<Transition>);

impl Observer for Transitions {
    fn wants(&mut self, wants: &mut Wants) {
        wants.transitions();
    }

    fn transition(&mut self, _: &mut Context, transition: Transition, _: bool) {
        self.0.push(transition);
    }
}

#[test]
fn entries_and_returns_can_be_followed() {
    let entered =
        |exception, return_address, handler| Transition::Entered { exception, return_address, handler };
    let left = |exception| Transition::Left { exception: Some(exception) };
    for mut machine in counting_interrupts(&[WFI]) {
        let mut seen = Transitions::default();
        poke(&mut machine.cpu, ISPR, 3);
        run_with(&mut machine, &mut seen);
        let [first, second] = [0, 1].map(Exception::External);
        let chain = [
            entered(first, 0x1000, HANDLER),
            left(first),
            entered(second, 0xffff_fff9, HANDLER),
            left(second),
        ];
        assert_eq!(seen.0, chain);
    }
    for engine in engines() {
        let mut seen = Transitions::default();
        let mut machine = machine_with("cortex-a9", engine, &[0xdf01, WFI]);
        // movs pc, lr
        write_word(&mut machine, 8, 0xe1b0_f00e);
        run_with(&mut machine, &mut seen);
        assert_eq!(seen.0, [entered(Exception::SupervisorCall, 0x1002, 8), left(Exception::SupervisorCall)]);
    }
}

#[test]
fn a_fault_with_no_handler_can_be_mended_and_tried_again() {
    for (cpu, engine) in on_each_engine(["cortex-m3", "cortex-r5"]) {
        // ldr r1, [r0]; wfi
        let mut machine = machine_with(cpu, engine, &[0x6801, WFI]);
        machine.cpu.memory.unmap(Span::new(0, 0x1000));
        machine.cpu.regs.r[0] = 0x3000_0000;
        let before = machine.cpu.regs.clone();
        assert!(matches!(run(&mut machine), Stop::Fatal(Fatal::NoVector { .. })));
        assert_eq!((&machine.cpu.regs, machine.cpu.first_fault().unwrap().r), (&before, before.r));

        machine.cpu.memory.map(Span::new(0x3000_0000, 4), Permissions::all(), Contents::Ram).unwrap();
        write_word(&mut machine, 0x3000_0000, 5);
        assert_eq!(run(&mut machine), Stop::DeadSleep);
        assert_eq!((machine.cpu.regs.r[1], machine.cpu.first_fault()), (5, None));
    }
}

#[test]
fn registers_by_name_are_those_that_programs_see() {
    for engine in engines() {
        // cps #0x11; mrs r0, spsr; mov r1, r9; mov r2, sp
        let mut machine =
            machine_with("cortex-r5", engine, &[0xf3af, 0x8111, 0xf3ff, 0x8000, 0x4649, 0x466a]);
        for (name, value) in [("spsr_fiq", 0x10), ("R9_FIQ", 9), ("sp_fiq", 0x80)] {
            machine.cpu.set_system_register(name, value).unwrap();
        }
        run_for(&mut machine, 4);
        assert_eq!(machine.cpu.regs.r[..3], [0x10, 9, 0x80]);
        assert_eq!(machine.cpu.system_register("sp_svc"), Some(0x2000_2000));
        assert_eq!(machine.cpu.system_register("sp_mon"), None);

        // mrs r0, basepri; mov r1, sp
        let mut machine = machine_with("cortex-m3", engine, &[0xf3ef, 0x8011, 0x4669]);
        for (name, value) in [("basepri", 0x40), ("psp", 0x2000_1000), ("control", 2)] {
            machine.cpu.set_system_register(name, value).unwrap();
        }
        run_for(&mut machine, 2);
        assert_eq!(machine.cpu.regs.r[..2], [0x40, 0x2000_1000]);
        assert_eq!(machine.cpu.system_register("msp"), Some(0x2000_2000));
        assert_eq!(machine.cpu.system_register("fpscr"), None);
    }
}

#[test]
fn writing_back_every_named_register_changes_nothing() {
    for &core in Core::ALL {
        let mut cpu = Cpu::new(core, Settings::default(), Backing::Heap);
        let before = (cpu.system.clone(), cpu.regs.clone());
        for name in cpu.system_register_names() {
            let value = cpu.system_register(name).unwrap();
            cpu.set_system_register(name, value).unwrap();
        }
        assert_eq!((&cpu.system, &cpu.regs), (&before.0, &before.1), "{}", core.name);
    }
}

#[test]
fn settings_shape_the_processor() {
    let settings = Settings {
        interrupts: Some(40),
        priority_bits: Some(3),
        mpu_regions: Some(16),
        vector_table: 0x0800_0000,
        ..Settings::default()
    };
    let mut cpu = Cpu::new(Core::by_name("cortex-m7").unwrap(), settings, Backing::Heap);
    poke(&mut cpu, ISER + 4, u32::MAX);
    poke(&mut cpu, IPR, u32::MAX);
    let (ictr, vtor, mpu_type) = (0xe000_e004, 0xe000_ed08, 0xe000_ed90);
    let read = [ISER + 4, IPR, ictr, vtor, mpu_type].map(|address| cpu.peek_system(address).unwrap());
    assert_eq!(read, [0xff, 0xe0e0_e0e0, 1, 0x0800_0000, 0x1000]);

    let settings = Settings { high_vectors: true, thumb_exceptions: true, ..Settings::default() };
    let mut cpu = Cpu::new(Core::by_name("cortex-r4").unwrap(), settings, Backing::Heap);
    cpu.reset().unwrap();
    assert_eq!((cpu.regs.pc(), cpu.status()), (0xffff_0000, 0x1f3));
}

#[test]
fn impossible_settings_are_explained() {
    let usual = Settings::default;
    for (cpu, settings, message) in [
        (
            "cortex-m0",
            Settings { interrupts: Some(33), ..usual() },
            "can have from 0 to 32 interrupts, not 33",
        ),
        ("cortex-m3", Settings { priority_bits: Some(9), ..usual() }, "from 2 to 8 priority bits, not 9"),
        ("cortex-a9", Settings { mpu_regions: Some(8), ..usual() }, "cortex-a9 has no MPU regions"),
        ("cortex-m4", Settings { non_maskable_fiq: true, ..usual() }, "cortex-m4 has no FIQ"),
        ("cortex-m4", Settings { systick_reference: Some(0), ..usual() }, "at least one tick"),
    ] {
        let error = settings.check(Core::by_name(cpu).unwrap()).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}
