//! The console by interrupt, and a pair of UARTs of which one uses DMA and the other interrupts.

use core::array;

use embassy_futures::join::join;
use embassy_stm32::Peripherals;
use embassy_stm32::usart::{BufferedUart, Config, Uart};
use embassy_time::{Instant, Timer};
use embedded_io_async::{Read, Write};

use crate::host::expect_near;
use crate::part::{Irqs, Peer, UartRx, UartTx, take};

/// Ten bits at the default 115,200 baud.
const FRAME_MICROS: u32 = 87;

/// Answers a line with the same in capitals.
pub async fn console(p: &mut Peripherals) {
    let (mut sending, mut receiving) = ([0; 16], [0; 64]);
    let (usart, rx, tx) = (p.USART2.reborrow(), p.PA3.reborrow(), p.PA2.reborrow());
    let mut uart =
        BufferedUart::new(usart, rx, tx, &mut sending, &mut receiving, Irqs, Config::default()).unwrap();
    uart.write_all(b"> ").await.unwrap();
    let mut byte = [0];
    while byte != *b"\n" {
        uart.read_exact(&mut byte).await.unwrap();
        uart.write_all(&[byte[0].to_ascii_uppercase()]).await.unwrap();
    }
    uart.flush().await.unwrap();
}

pub async fn pair(p: &mut Peripherals) {
    let (mut sending, mut receiving, mut ring) = ([0; 100], [0; 16], [0; 32]);
    let (rx, tx) = (p.PC11.reborrow(), p.PC10.reborrow());
    let mut peer =
        BufferedUart::new(take!(Peer), rx, tx, &mut sending, &mut receiving, Irqs, Config::default())
            .unwrap();
    let (usart, rx, tx) = (p.USART1.reborrow(), p.PA10.reborrow(), p.PA9.reborrow());
    let mut uart = Uart::new(usart, rx, tx, take!(UartTx), take!(UartRx), Irqs, Config::default()).unwrap();
    let message: [u8; 100] = array::from_fn(|index| (index * 37) as u8);

    // A transmitter that has just been enabled first sends an idle frame.
    let (mut received, start) = ([0; 100], Instant::now());
    let (sent, read) = join(uart.write(&message), peer.read_exact(&mut received)).await;
    expect_near(start.elapsed().as_micros() as u32, 100 * FRAME_MICROS, 2 * FRAME_MICROS);
    expect_eq!((sent, read, received), (Ok(()), Ok(()), message));

    let mut received = [0; 100];
    let (read, sent) = join(uart.read(&mut received), peer.write_all(&message)).await;
    expect_eq!((sent, read, received), (Ok(()), Ok(()), message));

    // The line is idle one frame after the last byte.
    peer.flush().await.unwrap();
    Timer::after_millis(1).await;
    let start = Instant::now();
    let (length, sent) = join(uart.read_until_idle(&mut received), peer.write_all(b"short")).await;
    expect_near(start.elapsed().as_micros() as u32, 6 * FRAME_MICROS, FRAME_MICROS);
    expect_eq!((sent, length, &received[..5]), (Ok(()), Ok(5), &b"short"[..]));

    // Circular DMA goes three times round this ring.
    let (_transmitter, receiver) = uart.split();
    let mut circular = receiver.into_ring_buffered(&mut ring);
    circular.start_uart();
    let mut received = [0; 100];
    let (read, sent) = join(circular.read_exact(&mut received), peer.write_all(&message)).await;
    expect_eq!((sent, read, received), (Ok(()), Ok(()), message));
}
