//! CRC, RNG and RTC.

use embassy_stm32::Peripherals;
use embassy_stm32::crc::Crc;
#[cfg(not(f1))]
use embassy_stm32::rtc::{DateTime, DayOfWeek, Rtc, RtcConfig, RtcTimeProvider};

/// CRC-32/MPEG-2 of the bytes 12 34 56 78.
#[cfg(has_fixed_crc)]
pub fn crc(p: &mut Peripherals) {
    expect_eq!(Crc::new(p.CRC.reborrow()).feed_word(0x1234_5678), 0xdf8a_8a2b);
}

/// The check values of CRC-32/ISO-HDLC, before its last inversion, and of CRC-16/IBM-3740.
#[cfg(not(has_fixed_crc))]
pub fn crc(p: &mut Peripherals) {
    use embassy_stm32::crc::{Config, InputReverseConfig as Reverse, PolySize};

    for (config, expected) in [
        (Config::new(Reverse::Byte, true, PolySize::Width32, !0, 0x04c1_1db7), !0xcbf4_3926),
        (Config::new(Reverse::None, false, PolySize::Width16, 0xffff, 0x1021), 0x29b1),
    ] {
        let mut crc = Crc::new(p.CRC.reborrow(), config.unwrap());
        crc.feed_bytes(b"123456789");
        expect_eq!(crc.read(), expected);
    }
}

/// Of 2,048 random bits, the count of ones has a standard deviation of 23.
#[cfg(has_rng)]
pub async fn rng(p: &mut Peripherals) {
    let mut bytes = [0; 256];
    let mut rng = embassy_stm32::rng::Rng::new(p.RNG.reborrow(), crate::part::Irqs);
    rng.async_fill_bytes(&mut bytes).await.unwrap();
    crate::host::expect_near(bytes.iter().map(|byte| byte.count_ones()).sum(), 1024, 100);
    expect!(bytes[..4] != bytes[4..8], "a word came twice");
    // The test compares this between runs.
    println!("  {:02x?}", &bytes[..4]);
}

#[cfg(not(f1))]
fn open_rtc() -> (Rtc, RtcTimeProvider) {
    Rtc::new(crate::part::take!(embassy_stm32::peripherals::RTC), RtcConfig::default())
}

/// Goes over midnight into a leap day.
#[cfg(not(f1))]
pub async fn rtc() {
    let (mut rtc, calendar) = open_rtc();
    rtc.set_datetime(DateTime::from(2024, 2, 28, DayOfWeek::Wednesday, 23, 59, 59, 0).unwrap()).unwrap();
    for (wait, expected) in [(980, (28, DayOfWeek::Wednesday, 23, 59)), (40, (29, DayOfWeek::Thursday, 0, 0))]
    {
        embassy_time::Timer::after_millis(wait).await;
        let now = calendar.now().unwrap();
        expect_eq!((now.day(), now.day_of_week(), now.hour(), now.second()), expected);
    }
}

/// Its midnight came about two seconds after power-on. The watchdog's reset and Standby have not stopped it.
#[cfg(not(f1))]
pub fn rtc_has_run_on() {
    let now = open_rtc().1.now().unwrap();
    expect_eq!((now.year(), now.month(), now.day(), now.hour(), now.minute()), (2024, 2, 29, 0, 0));
    crate::host::expect_near(now.second().into(), 58, 1);
}
