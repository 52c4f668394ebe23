//! Loops that poll a register are answered from forecasts. A run that is stepped makes no use of them, so it is the
//! reference.

use opposable_machine::board::Board;
use opposable_testkit::Rng;

use crate::case;
use crate::running::{Running, firmware, on_every_engine};

const INSTRUCTIONS: u64 = 60_000;
const DIVIDERS: u32 = 0x4000_0000;

/// Every value that is read goes into a sum, and the counters wrap many times.
const POLLING: &str = "
    #define POLL(type, address) for (int turn = 0; turn < 2500; turn++) sum = 33 * sum + *(volatile type *)(address)
    volatile uint32_t result;
    int main(void) {
        uint32_t sum = 0;
        REGISTER(0x40002008) = 700, REGISTER(0x40002000) = TIMER_ON;
        REGISTER(0xe000e014) = 900, REGISTER(0xe000e010) = 1;
        REGISTER(0xe000edfc) = 1 << 24, REGISTER(0xe0001000) = 1;
        for (;;) {
            POLL(uint32_t, 0x40002004);
            POLL(uint32_t, 0xe000e018);
            POLL(uint32_t, 0xe000e010);
            POLL(uint8_t, 0x40002004);
            POLL(uint32_t, 0xe0001004);
            POLL(uint8_t, 0x40002005);
            result = sum;
        }
    }";

#[test]
fn a_polling_loop_reads_what_it_would_read_step_by_step() {
    let (board, program) = (Board::open(&case("boards/clocks.toml")).unwrap(), firmware(POLLING));
    let mut random = Rng::new(1);
    for _ in 0..4 {
        let terms = [0, 4, 0x1000, 0x1004].map(|offset| (DIVIDERS + offset, 1 + random.below(170)));
        let run = |slice: u64| {
            let mut machine = on_every_engine(&board, &program, |machine| {
                terms.iter().for_each(|&(address, term)| machine.poke(address, term));
                (0..2 * INSTRUCTIONS / slice).for_each(|_| _ = machine.run_for(slice));
                // SysTick catches up as a run starts.
                machine.run_for(1);
            });
            machine.context().snapshot()
        };
        assert_eq!(run(INSTRUCTIONS), run(3), "{terms:?}");
    }
}
