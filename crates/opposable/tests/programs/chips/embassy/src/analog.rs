//! The ADC, with 1.1 V on PA7 and the DAC on PA4.

use embassy_stm32::Peripherals;
use embassy_stm32::adc::{Adc, AdcChannel, SampleTime};

use crate::host::expect_near;
use crate::part::{Converter, take};

const SUPPLY_MILLIVOLTS: u32 = 3300;
const FULL_SCALE: u32 = if cfg!(h7) { 0xffff } else { 0xfff };
const LONGEST: SampleTime = SampleTime::from_bits(7);

fn converter() -> Adc<'static, Converter> {
    #[cfg(c0)]
    return {
        let adc = Adc::new(take!(Converter), embassy_stm32::adc::Resolution::BITS12);
        // The driver has CCR eight bytes beyond its place in ST's header, so it cannot set VREFEN.
        // SAFETY: it is a register.
        unsafe { (0x4001_2708 as *mut u32).write_volatile(1 << 22) };
        adc
    };
    #[cfg(g4)]
    return Adc::new(take!(Converter), Default::default());
    #[cfg(any(f0, f3, l0, l1))]
    return Adc::new(take!(Converter), crate::part::Irqs);
    #[cfg(any(f1, f2, f4, f7, g0, h7, l4))]
    return Adc::new(take!(Converter));
}

fn to_millivolts(reading: u16) -> u32 {
    u32::from(reading) * SUPPLY_MILLIVOLTS / FULL_SCALE
}

async fn millivolts(adc: &mut Adc<'_, Converter>, channel: &mut impl AdcChannel<Converter>) -> u32 {
    #[cfg(adc_by_interrupt)]
    return to_millivolts(adc.read(channel, LONGEST).await);
    #[cfg(not(adc_by_interrupt))]
    return to_millivolts(adc.blocking_read(channel, LONGEST));
}

pub async fn adc(p: &mut Peripherals) {
    let mut adc = converter();
    expect_near(millivolts(&mut adc, &mut p.PA7).await, 1100, 3);

    // All the data sheets put VREFINT within these limits. On the G4 and H7 it leads to another ADC.
    #[cfg(adc_by_interrupt)]
    let mut reference = adc.enable_vref();
    #[cfg(not(any(adc_by_interrupt, g4, h7)))]
    let mut reference = adc.enable_vrefint();
    #[cfg(not(any(g4, h7)))]
    expect_near(millivolts(&mut adc, &mut reference).await, 1210, 50);

    #[cfg(adc_by_dma)]
    {
        let (mut pin, mut reading) = (p.PA7.reborrow().degrade_adc(), [0]);
        let sequence = [(&mut pin, LONGEST)].into_iter();
        adc.read(p.DMA1_CH1.reborrow(), crate::part::Irqs, sequence, &mut reading).await;
        expect_near(to_millivolts(reading[0]), 1100, 3);
    }
}

#[cfg(not(c0))]
pub async fn dac_into_adc(p: &mut Peripherals) {
    use embassy_stm32::dac::{DacChannel, Value};

    let mut adc = converter();
    let mut dac = DacChannel::new_blocking(p.DAC1.reborrow(), p.PA4.reborrow());
    for (value, expected) in [(Value::Bit12Right(1024), 825), (Value::Bit8(192), 2475)] {
        dac.set(value);
        embassy_time::Timer::after_micros(50).await;
        expect_near(millivolts(&mut adc, &mut take!(embassy_stm32::peripherals::PA4)).await, expected, 3);
    }
}
