//! Versions 2 and 3 of the RTC, and TAMP.

use opposable_devices::{Device, Level};
use proptest::prelude::*;

use crate::bench::{Bench, seeded};

const TR: u32 = 0x00;
const DR: u32 = 0x04;
const CR: u32 = 0x08;
const ISR: u32 = 0x0c;
const PRER: u32 = 0x10;
const WUTR: u32 = 0x14;
const ALRMAR: u32 = 0x1c;
const ALRMBR: u32 = 0x20;
const WPR: u32 = 0x24;
const SSR: u32 = 0x28;
const SHIFTR: u32 = 0x2c;
const TSTR: u32 = 0x30;
const TAMPCR: u32 = 0x40;
const ALRMASSR: u32 = 0x44;
const BKP0R: u32 = 0x50;

const BYPSHAD: u32 = 1 << 5;
const FMT: u32 = 1 << 6;
/// Each with its interrupt.
const ALARM_A: u32 = 0x1100;
const ALARM_B: u32 = 0x2200;
const WAKEUP: u32 = 0x4400;
const RSF: u32 = 0x20;
const INITF: u32 = 0x40;
const INIT: u32 = 0x80;

const SECOND: u64 = 32_768;
const DAY: u64 = 86_400 * SECOND;

fn unlock(rtc: &mut Bench) {
    rtc.write_byte(WPR, 0xca);
    rtc.write_byte(WPR, 0x53);
}

/// Makes the `stores` in initialisation mode.
fn initialised(model: &str, stores: &[(u32, u32)]) -> Bench {
    let mut rtc = Bench::new(model);
    unlock(&mut rtc);
    rtc.write(ISR, INIT);
    stores.iter().for_each(|&(offset, value)| rtc.write(offset, value));
    let isr = rtc.read(ISR);
    rtc.write(ISR, isr & !INIT);
    rtc
}

fn v2(stores: &[(u32, u32)]) -> Bench {
    initialised("stm32/rtc_v2", stores)
}

fn calendar(rtc: &mut Bench) -> [u32; 2] {
    [rtc.read(TR), rtc.read(DR)]
}

#[test]
fn stores_need_dbp_the_keys_and_initialisation_mode() {
    let mut rtc = Bench::new("stm32/rtc_v2");
    assert_eq!([ISR, PRER, WUTR, DR].map(|offset| rtc.read(offset)), [7, 0x7f_00ff, 0xffff, 0x2101]);
    rtc.set_input("backup_writable", Level::Low);
    unlock(&mut rtc);
    assert!(rtc.io.warnings.values().any(|text| text.contains("DBP")));
    rtc.set_input("backup_writable", Level::High);
    rtc.write(ISR, INIT);
    assert_eq!(rtc.read(ISR), 7);
    unlock(&mut rtc);
    rtc.write(TR, 0x12);
    rtc.write(ISR, INIT);
    rtc.wait(1);
    assert_eq!(rtc.read(ISR), INIT | 7);
    rtc.wait(SECOND);
    assert_eq!([rtc.read(ISR), rtc.read(TR)], [INIT | INITF | 7, 0]);
    rtc.write(WPR, 0xff);
    rtc.write(TR, 0x12);
    assert_eq!(rtc.read(TR), 0);
}

#[test]
fn rsf_returns_after_two_edges_unless_the_shadows_are_bypassed() {
    let mut rtc = v2(&[]);
    for (cr, rsf) in [(0, RSF), (0, RSF), (BYPSHAD, 0)] {
        rtc.write(CR, cr);
        rtc.write(ISR, 0);
        rtc.wait(1);
        assert_eq!(rtc.read(ISR) & RSF, 0);
        rtc.wait(1);
        assert_eq!(rtc.read(ISR) & RSF, rsf);
    }
}

#[test]
fn dates_follow_the_gregorian_calendar() {
    // The weekday is in bits 13 to 15, with Monday as 1.
    let cases = [
        (0x24_6228, 1, 0x24_8229),
        (0x23_4228, 1, 0x23_6301),
        (0x00_2228, 1, 0x00_4229),
        (0x23_f231, 1, 0x24_2101),
        (0x24_4430, 1, 0x24_6501),
        (0x24_2101, 366, 0x25_6101),
        (0x00_c101, 36_524, 0x99_9231),
        (0x99_9231, 1, 0x00_a101),
    ];
    for (start, days, end) in cases {
        let mut rtc = v2(&[(TR, 0x23_5959), (DR, start)]);
        rtc.wait((days - 1) * DAY + SECOND);
        assert_eq!(calendar(&mut rtc), [0, end], "from {start:#x}");
    }
}

#[test]
fn twelve_hours_have_no_zero() {
    for (start, end, date) in
        [(0x11_5959, 0x52_0000, 0x2101), (0x52_5959, 0x41_0000, 0x2101), (0x51_5959, 0x12_0000, 0x4102)]
    {
        let mut rtc = v2(&[(CR, FMT), (TR, start)]);
        rtc.wait(SECOND);
        assert_eq!(calendar(&mut rtc), [end, date]);
    }
}

#[test]
fn reading_the_subseconds_locks_the_time_until_the_date_is_read() {
    for (cr, first) in [(0, [0x23_5959, 0x2101]), (BYPSHAD, [0, 0x4102])] {
        let mut rtc = v2(&[(CR, cr), (TR, 0x23_5959)]);
        rtc.wait(SECOND / 4);
        assert_eq!(rtc.read(SSR), 255 - 64);
        rtc.wait(SECOND);
        assert_eq!([calendar(&mut rtc), calendar(&mut rtc)], [first, [0, 0x4102]]);
    }
}

#[test]
fn alarms_wait_for_dates_weekdays_and_hours() {
    // From midnight at the start of Monday, 1 April 2024.
    let cases = [
        (0, 0x3100_0000, 60 * DAY),
        (0, 0x4700_0001, 6 * DAY + SECOND),
        (FMT, 0x8052_0000, DAY / 2),
        (0, 0x8080_8080, SECOND),
    ];
    for (format, fields, wait) in cases {
        let mut rtc = v2(&[
            (TR, if format == 0 { 0 } else { 0x12_0000 }),
            (DR, 0x24_2401),
            (ALRMBR, fields),
            (CR, ALARM_B | format),
        ]);
        rtc.assert_rises_after("alarm", wait);
        assert_eq!(rtc.read(ISR) >> 8, 2);
        rtc.write(WPR, 0);
        rtc.write(ISR, !0x200);
        assert!(!rtc.is_high("alarm"));
    }
    for impossible in [0x3200_0000, 0x8024_0000, 0x8080_800a] {
        assert_eq!(v2(&[(ALRMAR, impossible), (CR, ALARM_A)]).model.next_event(), None);
    }
}

#[test]
fn an_enabled_alarm_cannot_be_written() {
    let mut rtc = v2(&[(ALRMAR, 1), (CR, ALARM_A)]);
    rtc.write(ALRMAR, 2);
    rtc.write(CR, 0);
    assert_eq!([rtc.read(ALRMAR), rtc.read(ISR) & 7], [1, 6]);
    rtc.wait(2);
    assert_eq!(rtc.read(ISR) & 7, 7);
}

#[test]
fn the_wake_up_timer_repeats_from_each_clock() {
    for (wucksel, period) in [(0, 16 * 10), (3, 2 * 10), (4, 10 * SECOND), (6, (65_536 + 10) * SECOND)] {
        let mut rtc = v2(&[(WUTR, 9), (CR, WAKEUP | wucksel)]);
        for _ in 0..2 {
            rtc.assert_rises_after("wakeup", period);
            assert_eq!(rtc.model.next_event(), None);
            rtc.write(ISR, 0);
        }
    }
}

#[test]
fn shifts_and_daylight_saving_move_the_clock() {
    let mut rtc = v2(&[(CR, BYPSHAD), (TR, 0x23_3000)]);
    rtc.write(SHIFTR, 1 << 31 | 192);
    assert_eq!([rtc.read(TR), rtc.read(SSR), rtc.read(ISR) & 8], [0x23_3001, 255 + 192, 8]);
    rtc.wait(SECOND * 7 / 4);
    assert_eq!([rtc.read(TR), rtc.read(SSR), rtc.read(ISR) & 8], [0x23_3002, 255, 0]);
    for (command, hour) in [(1, 0), (2, 0), (1, 1), (2, 0)] {
        rtc.write(CR, BYPSHAD | command << 16);
        assert_eq!(calendar(&mut rtc), [hour << 16 | 0x3002, 0x4102]);
    }
}

#[test]
fn everything_survives_a_reset_but_not_a_backup_reset() {
    let mut rtc = v2(&[(BKP0R + 4, 0x1234), (WUTR, 0), (CR, WAKEUP | 4)]);
    rtc.wait(SECOND);
    rtc.reset();
    assert_eq!(
        (rtc.read(BKP0R + 4), rtc.read(TR), rtc.read(ISR) & RSF, rtc.is_high("wakeup")),
        (0x1234, 1, 0, true)
    );
    rtc.set_input("backup_reset", Level::High);
    assert_eq!((rtc.read(BKP0R + 4), rtc.read(TR), rtc.is_high("wakeup")), (0, 0, false));
}

#[test]
fn the_pin_stamps_the_time_and_erases_the_backup_registers() {
    let mut rtc = v2(&[(TR, 0x10_2030), (BKP0R, 1), (CR, 0x8800), (TAMPCR, 3)]);
    rtc.set_input("event_pin", Level::High);
    assert_eq!((rtc.read(ISR) >> 8, rtc.read(BKP0R), rtc.is_high("tamper")), (0x08, 1, true));
    rtc.wait(SECOND);
    rtc.set_input("event_pin", Level::Low);
    rtc.set_input("event_pin", Level::High);
    assert_eq!([rtc.read(ISR) >> 8, rtc.read(BKP0R), rtc.read(TSTR)], [0x38, 0, 0x10_2030]);
}

mod v3 {
    use super::*;

    const SSR: u32 = 0x08;
    const CR: u32 = 0x18;
    const ALRMAR: u32 = 0x40;
    const SR: u32 = 0x50;
    const MISR: u32 = 0x54;
    const SCR: u32 = 0x5c;
    const ALRABINR: u32 = 0x70;

    #[test]
    fn flags_have_registers_of_their_own_and_wutoclr_clears_one() {
        let mut rtc = initialised(
            "stm32/rtc_v3",
            &[(ALRMAR, 0x8080_8002), (WUTR, 3 << 16 | 4), (CR, 0x100 | WAKEUP | 4)],
        );
        rtc.assert_rises_after("wakeup", 5 * SECOND);
        assert_eq!([rtc.read(SR), rtc.read(MISR)], [5, 4]);
        rtc.write(SCR, 1);
        rtc.wait(2 * SECOND);
        assert_eq!((rtc.is_high("wakeup"), rtc.read(SR)), (false, 0));
        rtc.assert_rises_after("wakeup", 3 * SECOND);
    }

    #[test]
    fn in_binary_mode_ssr_counts_down_from_all_ones() {
        for (ssclr, after_alarm) in [(0, !1001), (1 << 31, u32::MAX)] {
            let stores =
                [(ISR, INIT | 0x100), (ALRMASSR, ssclr | 32 << 24), (ALRABINR, !1000), (CR, ALARM_A | 0x80)];
            let mut rtc = initialised("stm32/rtc_v3", &stores);
            rtc.assert_rises_after("alarm", 128 * 1000);
            rtc.wait(128);
            assert_eq!([rtc.read(SSR), rtc.read(TR)], [after_alarm, 0]);
            rtc.wait(128 << 32);
            assert_eq!(rtc.read(SR), if ssclr == 0 { 0x41 } else { 1 });
        }
    }

    #[test]
    fn in_mixed_mode_bcdu_sets_the_length_of_a_second() {
        let mut rtc = initialised("stm32/rtc_v3", &[(ISR, INIT | 0x200 | 2 << 10), (PRER, 31 << 16)]);
        rtc.wait(3 * SECOND);
        assert_eq!([rtc.read(SSR), rtc.read(TR)], [!(3 * 1024), 3]);
    }

    #[test]
    fn tamp_keeps_its_registers_until_a_tamper_event() {
        let (cr1, ier, sr, scr, bkp4r) = (0x00, 0x2c, 0x30, 0x3c, 0x110);
        let mut tamp = Bench::configured("stm32/tamp_v1", "backup_registers = 5");
        [(bkp4r, 7), (bkp4r + 4, 7), (cr1, 1), (ier, 1)]
            .into_iter()
            .for_each(|(offset, value)| tamp.write(offset, value));
        tamp.set_input("backup_writable", Level::Low);
        tamp.write(bkp4r, 8);
        tamp.reset();
        assert_eq!([tamp.read(bkp4r), tamp.read(bkp4r + 4)], [7, 0]);
        tamp.set_input("event_pin", Level::High);
        assert_eq!((tamp.read(bkp4r), tamp.read(sr), tamp.is_high("tamper")), (0, 1, true));
        tamp.set_input("backup_writable", Level::High);
        tamp.write(scr, 1);
        assert!(!tamp.is_high("tamper"));
    }
}

fn bcd(number: u32) -> u32 {
    number / 10 * 16 + number % 10
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn an_alarm_comes_when_the_registers_first_match_it(
        (prediv_s, start) in (0..6u32, 0..60u32),
        (minute, second, masks) in (prop::sample::select(vec![58, 59, 0, 1]), 0..60u32, 0..16u32),
        (maskss, ss, delay) in (0..4u32, 0..8u32, 0..20u64),
    ) {
        let fields = 0x0200_0000 | bcd(minute) << 8 | bcd(second);
        let masked = (0..4).map(|byte| (masks >> byte & 1) * (0xff << (8 * byte))).sum::<u32>();
        let mut rtc = v2(&[(PRER, 1 << 16 | prediv_s), (TR, 0x23_5800 | bcd(start)), (ALRMAR, fields | masked & 0x8080_8080), (ALRMASSR, maskss << 24 | ss)]);
        rtc.wait(2 * delay);
        rtc.write(CR, ALARM_A | BYPSHAD);
        let mut has_matched = false;
        for _ in 0..240 * (prediv_s + 1) {
            rtc.wait(2);
            let is_high = rtc.is_high("alarm");
            let ([time, date], ssr) = (calendar(&mut rtc), rtc.read(SSR));
            let subseconds_match = if maskss == 0 { ssr == prediv_s } else { (ssr ^ ss) % (1 << maskss) == 0 };
            has_matched |= subseconds_match && ((date << 24 | time) ^ fields) & !masked == 0;
            prop_assert_eq!(is_high, has_matched);
        }
    }
}
