//! Virtual time: lines that are driven at exact counts, and runs that are cut into slices.

use opposable_cpu::system::Line;
use opposable_machine::board::Board;
use opposable_machine::outside::Stream;
use opposable_machine::{EngineKind, Options, Signal, Stop};
use opposable_testkit::Rng;

use crate::{assembly, engines, firmware, load, micropython, on_board, run_for};

/// Counts in R4 until an interrupt comes, and exits with that count, plus 1000 if it was FIQ.
const COUNTER: &str = ".arm; _start: b 1f; .org 0x18; b 3f; add r4, r4, #1000
                       3: ldr r3, =0x20026; mov r1, #0x1000; stm r1, {r3, r4}; mov r0, #0x20; svc 0x123456
                       1: cpsie if; .rept 600; add r4, r4, #1; .endr; b .";

#[test]
fn irq_and_fiq_come_at_exactly_the_count_that_is_asked_for() {
    let program = assembly("-mcpu=cortex-r5 -Wl,-Ttext=0", COUNTER);
    for engine in engines() {
        for (time, line, signal, base) in [
            (2, Line::Irq(0), Signal::Raise, 0),
            (77, Line::Irq(5), Signal::Pulse, 0),
            (555, Line::Fiq, Signal::Raise, 1000),
        ] {
            let mut machine = load(&program, &Options { engine, ..Options::default() });
            machine.context().schedule(time, line, signal).unwrap();
            let Stop::Exited(exit) = run_for(&mut machine, 10_000) else { panic!("no interrupt came") };
            assert_eq!(u64::from(exit.code), base + time - 2);
            assert!(machine.context().schedule(0, Line::Nmi, signal).is_err());
        }
    }
}

#[test]
fn a_line_that_is_lowered_while_masked_never_interrupts() {
    let program = assembly("-mcpu=cortex-r5 -Wl,-Ttext=0", COUNTER);
    for engine in engines() {
        let mut machine = load(&program, &Options { engine, ..Options::default() });
        machine.context().schedule(0, Line::Irq(0), Signal::Raise).unwrap();
        machine.context().schedule(1, Line::Irq(0), Signal::Lower).unwrap();
        assert_eq!(run_for(&mut machine, 1000), Stop::InstructionLimit);
    }
}

#[test]
fn cfgnmfi_and_cfgte_come_from_the_options_or_the_board() {
    const NMFI_AND_TE: u32 = 1 << 27 | 1 << 30;
    let text = "version = 1\ncpu = 'cortex-r5'\nmemory = [{ base = 0, size = '1M' }]\n\
                processor = { non_maskable_fiq = true, thumb_exceptions = true }";
    let cases = [
        (Options::default(), 0),
        (Options { non_maskable_fiq: true, thumb_exceptions: true, ..Options::default() }, NMFI_AND_TE),
        (Options { board: Some(Board::parse(text).unwrap()), ..Options::default() }, NMFI_AND_TE),
    ];
    for (options, expected) in cases {
        let machine = load(&assembly("-mcpu=cortex-r5 -Wl,-Ttext=0", COUNTER), &options);
        assert_eq!(machine.cpu.system_register("sctlr").unwrap() & NMFI_AND_TE, expected);
    }
}

#[test]
fn a_run_ends_in_one_state_however_it_is_sliced() {
    const LENGTH: u64 = 1_000_000;
    let programs =
        [("microbit", micropython::image()), ("mps2-an385", firmware("devices_mps2.c", "-mcpu=cortex-m0"))];
    let mut rng = Rng::new(4);
    for (board, program) in programs {
        let mut end_state = |engine, longest_slice: u32| {
            let mut machine = load(&program, &on_board(board, engine));
            machine.context().feed_input(b"sum(range(99))\r");
            while machine.cpu.count < LENGTH {
                let slice = (1 + u64::from(rng.below(longest_slice))).min(LENGTH - machine.cpu.count);
                if run_for(&mut machine, slice) != Stop::InstructionLimit {
                    break;
                }
            }
            let output = machine.platform.outside.take_output(Stream::Output);
            (
                machine.cpu.count,
                machine.cpu.cycles(),
                machine.cpu.regs.r,
                output,
                machine.platform.state.clone(),
            )
        };
        let whole = end_state(EngineKind::Interpreter, u32::MAX);
        for (engine, longest_slice) in
            engines().flat_map(|engine| [(engine, 7), (engine, 5000), (engine, u32::MAX)])
        {
            assert_eq!(end_state(engine, longest_slice), whole, "{board}, {engine:?}, {longest_slice}");
        }
    }
}

#[test]
fn machines_can_move_between_threads() {
    let program = firmware("devices_stellaris.c", "-mcpu=cortex-m0");
    for engine in engines() {
        let mut machine = load(&program, &on_board("lm3s6965evb", engine));
        assert_eq!(run_for(&mut machine, 20_000), Stop::InstructionLimit);
        let stop = std::thread::spawn(move || run_for(&mut machine, u64::MAX)).join().unwrap();
        assert!(matches!(stop, Stop::Exited(exit) if exit.status() == 0), "{stop}");
    }
}
