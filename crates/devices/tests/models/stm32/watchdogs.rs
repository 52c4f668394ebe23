use opposable_devices::{Device, Level};

use crate::bench::Bench;

mod independent {
    use super::*;

    const KR: u32 = 0x00;
    const PR: u32 = 0x04;
    const RLR: u32 = 0x08;
    const SR: u32 = 0x0c;
    const WINR: u32 = 0x10;
    const EWCR: u32 = 0x14;

    fn started(version: &str, settings: &[(u32, u32)]) -> Bench {
        let mut iwdg = Bench::configured("stm32/iwdg", &format!("version = '{version}'"));
        iwdg.write(KR, 0xcccc);
        iwdg.write(KR, 0x5555);
        settings.iter().for_each(|&(offset, value)| iwdg.write(offset, value));
        iwdg.write(KR, 0xaaaa);
        iwdg
    }

    #[test]
    fn timeouts_are_those_of_the_manuals_table() {
        // In eighths of a millisecond, at 32 kHz.
        for (pr, rlr, eighths) in
            [(0, 0, 1), (0, 0xfff, 8 * 512), (3, 0xfff, 8 * 4096), (7, 0xfff, 8 * 32_768)]
        {
            let mut iwdg = started("v1", &[(PR, pr), (RLR, rlr)]);
            iwdg.wait(4 * eighths - 1);
            iwdg.write(KR, 0xaaaa);
            iwdg.assert_rises_after("reset_request", 4 * eighths);
        }
    }

    #[test]
    fn settings_need_the_key_and_take_time() {
        let mut iwdg = started("v2", &[(PR, 2), (RLR, 99)]);
        iwdg.write(RLR, 5);
        iwdg.wait(4);
        assert_eq!([iwdg.read(RLR), iwdg.read(SR)], [99, 3]);
        iwdg.wait(1);
        assert_eq!(iwdg.read(SR), 0);
    }

    #[test]
    fn only_a_reset_stops_it_and_an_option_starts_it() {
        let mut iwdg = started("v1", &[]);
        iwdg.write(KR, 0);
        assert!(iwdg.is_high("running"));
        iwdg.reset();
        iwdg.wait(100_000);
        assert_eq!((iwdg.is_high("running"), iwdg.model.next_event()), (false, None));
        iwdg.set_input("start", Level::High);
        iwdg.assert_rises_after("reset_request", 4 * 4096);
    }

    #[test]
    fn a_reload_before_the_window_resets() {
        for (counts, resets) in [(59, true), (60, false)] {
            let mut iwdg = started("v2", &[(RLR, 100)]);
            iwdg.write(KR, 0x5555);
            iwdg.write(WINR, 40);
            iwdg.wait(4 * counts);
            iwdg.write(KR, 0xaaaa);
            assert_eq!(iwdg.is_high("reset_request"), resets);
        }
    }

    #[test]
    fn the_early_wake_up_comes_below_ewit() {
        let mut iwdg = started("v3", &[(PR, 8), (RLR, 100), (EWCR, 0x8000 | 10)]);
        iwdg.assert_rises_after("irq", 1024 * 91);
        assert_eq!(iwdg.read(SR), 0x4100);
        iwdg.write(EWCR, 0x4000);
        assert!(!iwdg.is_high("irq"));
        iwdg.assert_rises_after("reset_request", 1024 * 10);
    }
}

mod window {
    use super::*;

    const CR: u32 = 0x00;
    const CFR: u32 = 0x04;
    const SR: u32 = 0x08;

    #[test]
    fn it_warns_at_0x40_and_resets_a_count_later() {
        for (config, wdgtb, divisor) in [("", 3 << 7, 8), ("has_wide_prescaler = true", 7 << 11, 128)] {
            let mut wwdg = Bench::configured("stm32/wwdg", config);
            wwdg.write(CFR, wdgtb | 0x27f);
            wwdg.write(CR, 0xff);
            wwdg.assert_rises_after("irq", 4096 * divisor * 63);
            assert_eq!([wwdg.read(CR), wwdg.read(SR)], [0xc0, 1]);
            wwdg.write(SR, 0);
            assert!(!wwdg.is_high("irq"));
            wwdg.assert_rises_after("reset_request", 4096 * divisor);
        }
    }

    #[test]
    fn a_refresh_must_be_in_the_window_and_keep_t6() {
        for (counts, refresh, resets) in [(14, 0x7f, true), (15, 0x7f, false), (15, 0x3f, true)] {
            let mut wwdg = Bench::new("stm32/wwdg");
            wwdg.write(CFR, 0x70);
            wwdg.write(CR, 0xff);
            wwdg.wait(4096 * counts);
            wwdg.write(CR, refresh);
            assert_eq!((wwdg.is_high("reset_request"), wwdg.read(CR)), (resets, 0x80 | refresh));
        }
    }

    #[test]
    fn the_counter_runs_harmlessly_until_wdga_is_set() {
        let mut wwdg = Bench::new("stm32/wwdg");
        wwdg.wait(4096 * 200);
        assert_eq!((wwdg.read(CR), wwdg.is_high("reset_request")), (0x7f - 72, false));
    }
}
