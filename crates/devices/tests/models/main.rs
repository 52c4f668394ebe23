//! Tests of the models through their registers and ports, with no processor.
//!
//! Offsets, bits and expected values are written out from the vendors' manuals and drivers, not taken from the models.

mod bench;
mod every_model;
mod ratio;

mod arm {
    mod mps2_fpgaio;
    mod mps2_scc;
    mod pl011;
    mod pl022;
    mod pl081;
    mod sbcon;
}

mod cmsdk {
    mod dual_timer;
    mod timer;
    mod uart;
    mod watchdog;
}

mod generic {
    mod clock_divider;
}

mod nrf {
    mod adc_v1;
    mod gpio;
    mod gpiote_v1;
    mod microbit_twi;
    mod nvmc;
    mod power_clock_v1;
    mod ppi_v1;
    mod rng;
    mod rtc_v1;
    mod temp_v1;
    mod timer;
    mod wdt_v1;
    mod spi_twi_v1 {
        mod spi;
        mod twi;
    }
    mod uart;
}

mod parts {
    mod button;
    mod mag3110;
    mod mma8653;
    mod register_file;
    mod sd_socket;
    mod ssd0323;
    mod voltage;
}

mod smsc {
    mod lan9118;
}

mod stellaris {
    mod adc;
    mod ethernet;
    mod gpio;
    mod i2c;
    mod sysctl;
    mod timer;
    mod watchdog;
}

mod stm32;
