//! SPI and I2C with a register file on each, by polling and by DMA; and CAN in loopback.

use core::array;

use embassy_stm32::Peripherals;
use embassy_stm32::gpio::{Level, Output, Speed};
use embassy_stm32::i2c::{self, I2c};
use embassy_stm32::spi::{self, Spi};
use embassy_time::Instant;

use crate::part::{I2cRx, I2cTx, Irqs, SpiRx, SpiTx, take};

const WHO_AM_I: u8 = 0x0f;
const SPI_READ: u8 = 0x80;
const I2C_ADDRESS: u8 = 0x68;
/// The index of a register, and then values for it and those after it.
const FIRST: u8 = 0x20;

fn block() -> [u8; 33] {
    array::from_fn(|index| FIRST.wrapping_add((index * 29) as u8))
}

pub async fn spi(p: &mut Peripherals) {
    let mut select = Output::new(p.PA8.reborrow(), Level::High, Speed::Low);
    let (sck, mosi, miso) = (p.PB3.reborrow(), p.PB5.reborrow(), p.PB4.reborrow());
    let config = spi::Config::default();
    let mut spi = Spi::new(p.SPI1.reborrow(), sck, mosi, miso, take!(SpiTx), take!(SpiRx), Irqs, config);

    let mut identity = [SPI_READ | WHO_AM_I, 0];
    select.set_low();
    spi.blocking_transfer_in_place(&mut identity).unwrap();
    select.set_high();
    expect_eq!(identity[1], 0xd4);

    let block = block();
    select.set_low();
    spi.write(&block).await.unwrap();
    select.set_high();

    let (mut read, start) = ([SPI_READ | FIRST; 33], Instant::now());
    select.set_low();
    spi.transfer_in_place(&mut read).await.unwrap();
    select.set_high();
    let micros = start.elapsed().as_micros();
    expect_eq!(read[1..], block[1..]);
    // The driver picks a power of two to divide by, so its 1 MHz may be off by half.
    expect!((33 * 8 / 2..33 * 8 * 2).contains(&micros), "33 bytes took {micros} us");
}

pub async fn i2c(p: &mut Peripherals) {
    let (scl, sda) = (p.PB8.reborrow(), p.PB9.reborrow());
    let mut config = i2c::Config::default();
    #[cfg(not(f1))]
    {
        config.scl_pullup = true;
        config.sda_pullup = true;
    }
    config.frequency = embassy_stm32::time::khz(100);
    let mut i2c = I2c::new(p.I2C1.reborrow(), scl, sda, take!(I2cTx), take!(I2cRx), Irqs, config);

    let mut identity = [0];
    expect_eq!(i2c.blocking_write_read(I2C_ADDRESS, &[WHO_AM_I], &mut identity), Ok(()));
    expect_eq!(identity, [0x6b]);
    expect_eq!(i2c.blocking_write(I2C_ADDRESS + 1, &[0]), Err(i2c::Error::Nack));

    // The older controller ends reads of one, two and more bytes in different ways.
    let (mut block, lengths) = (block(), [1, 2, 3, 32]);
    expect_eq!(i2c.blocking_write(I2C_ADDRESS, &block), Ok(()));
    for length in lengths {
        let read = &mut [0; 32][..length];
        expect_eq!(i2c.blocking_write_read(I2C_ADDRESS, &[FIRST], read), Ok(()));
        expect_eq!(*read, block[1..=length]);
    }

    // DMA comes last: that driver leaves STOPF set, which the polling one would take for the end of a read.
    block[1..].reverse();
    let start = Instant::now();
    expect_eq!(i2c.write(I2C_ADDRESS, &block).await, Ok(()));
    let micros = start.elapsed().as_micros();
    // With the address there are 34 bytes of nine bits. The drivers' timings give at least 80 kHz.
    expect!((2900..3900).contains(&micros), "34 bytes took {micros} us");
    for length in lengths {
        let read = &mut [0; 32][..length];
        expect_eq!(i2c.write_read(I2C_ADDRESS, &[FIRST], read).await, Ok(()));
        expect_eq!(*read, block[1..=length]);
    }
}

#[cfg(has_can)]
pub async fn can(p: &mut Peripherals) {
    use embassy_stm32::can::filter::Mask32;
    use embassy_stm32::can::{Can, Fifo, Frame, StandardId};

    let mut can = Can::new(take!(crate::part::Can), p.PA11.reborrow(), p.PA12.reborrow(), Irqs);
    let (id, mask) = (StandardId::new(0x120).unwrap(), StandardId::new(0x7f0).unwrap());
    can.modify_filters().enable_bank(0, Fifo::Fifo1, Mask32::frames_with_std_id(id, mask));
    can.modify_config().set_loopback(true).set_silent(true).set_bitrate(500_000);
    can.enable().await;

    let start = Instant::now();
    let wanted = Frame::new_standard(0x123, b"accepted").unwrap();
    can.write(&Frame::new_standard(0x100, b"filtered").unwrap()).await;
    can.write(&wanted).await;
    let frame = can.read().await.unwrap().frame;
    let micros = start.elapsed().as_micros();
    expect_eq!((frame.id(), frame.data()), (wanted.id(), wanted.data()));
    // A frame of eight bytes has 111 bits, and up to 24 of stuffing.
    expect!((400..650).contains(&micros), "two frames took {micros} us");
}
