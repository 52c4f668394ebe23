//! The DMA controller with streams: DMA1 and DMA2 of the F2, F4, F7 and H7.
//!
//! Follows RM0090 and RM0433, "DMA controller". Left out: the time that the buses take, and so the FIFO's overruns and
//! underruns and the direct mode's error; and the last request of a peripheral that controls the flow.
//! Selector `n` is the CHSEL of stream `n`.

mod stream;

use serde::{Deserialize, Serialize};

use super::controller::{CHANNELS, Controller, PORTS};
use super::reach::Barrier;
use crate::{Access, Device, Forecast, Io, Level, Port, PortId};
use stream::Stream;

const LISR: u32 = 0x00;
const HISR: u32 = 0x04;
const LIFCR: u32 = 0x08;
const HIFCR: u32 = 0x0c;
const FIRST_STREAM: u32 = 0x10;
const STREAM_SIZE: u32 = 0x18;
const STREAMS_END: u32 = FIRST_STREAM + STREAM_SIZE * CHANNELS as u32;

/// Where the flags of four streams are in each of the first four registers.
const FLAG_SHIFTS: [u32; 4] = [0, 6, 16, 22];
const FLAGS: u32 = 0x3d;

// SxCR
const COMMON_BITS: u32 = 0x01ef_ffff;
const TRBUFF: u32 = 1 << 20;
const CHSEL_SHIFT: u32 = 25;

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct StreamDmaConfig {
    /// The width of CHSEL: 3 or 4, or 0 on the H7, which has a DMAMUX.
    pub chsel_bits: u8,
    pub barriers: Vec<Barrier>,
}

impl Default for StreamDmaConfig {
    fn default() -> Self {
        StreamDmaConfig { chsel_bits: 3, barriers: Vec::new() }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct StreamDma {
    chsel_bits: u8,
    controller: Controller<[Stream; CHANNELS as usize]>,
}

impl From<StreamDmaConfig> for StreamDma {
    fn from(config: StreamDmaConfig) -> Self {
        StreamDma { chsel_bits: config.chsel_bits, controller: Controller::new(config.barriers, 0) }
    }
}

impl Default for StreamDma {
    fn default() -> Self {
        StreamDmaConfig::default().into()
    }
}

/// The stream that has the register at `offset`, and the register's offset within it.
fn locate(offset: u32) -> (u8, u32) {
    (((offset - FIRST_STREAM) / STREAM_SIZE) as u8, (offset - FIRST_STREAM) % STREAM_SIZE)
}

impl StreamDma {
    /// The bits of SxCR that exist.
    fn cr_bits(&self) -> u32 {
        match self.chsel_bits {
            0 => COMMON_BITS | TRBUFF,
            bits => COMMON_BITS | ((1 << bits.min(4)) - 1) << CHSEL_SHIFT,
        }
    }

    fn select_request(&self, index: u8, io: &mut dyn Io) {
        if self.chsel_bits != 0 {
            io.select(index, Some((self.controller.channels[usize::from(index)].cr >> CHSEL_SHIFT) as u8));
        }
    }
}

impl Device for StreamDma {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, _: &mut dyn Io) -> Option<u32> {
        let streams = &self.controller.channels;
        Some(match at.offset {
            LISR | HISR => {
                let streams = if at.offset == LISR { &streams[..4] } else { &streams[4..] };
                streams.iter().zip(FLAG_SHIFTS).fold(0, |isr, (stream, shift)| isr | stream.flags << shift)
            }
            LIFCR | HIFCR => 0,
            FIRST_STREAM..STREAMS_END => {
                let (index, register) = locate(at.offset);
                streams[usize::from(index)].read(register)
            }
            _ => return None,
        })
    }

    fn forecast(&self, offset: u32) -> Option<Forecast> {
        Forecast::steady_until(None).filter(|_| offset < STREAMS_END)
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        match at.offset {
            LISR | HISR => {}
            LIFCR | HIFCR => {
                for (index, shift) in (if at.offset == LIFCR { 0.. } else { 4.. }).zip(FLAG_SHIFTS) {
                    let cleared = value >> shift & FLAGS;
                    if cleared != 0 {
                        self.controller.change(index, io, |stream, _| stream.flags &= !cleared);
                    }
                }
            }
            FIRST_STREAM..STREAMS_END => {
                let (index, register) = locate(at.offset);
                let value = if register == stream::CR { value & self.cr_bits() } else { value };
                self.controller.change(index, io, |stream, bus| {
                    stream.write(register, at.merge(stream.read(register), value), bus)
                });
                if register == stream::CR {
                    self.select_request(index, io);
                }
            }
            _ => return None,
        }
        Some(())
    }

    fn input(&mut self, port: PortId, level: Level, io: &mut dyn Io) {
        self.controller.input(port, level, io);
    }

    #[inline]
    fn advance(&mut self, io: &mut dyn Io) {
        self.controller.advance(io);
    }

    #[inline]
    fn next_event(&self) -> Option<u64> {
        self.controller.next_event()
    }

    fn reset(&mut self, io: &mut dyn Io) {
        self.controller.reset(io);
        (0..CHANNELS).for_each(|index| self.select_request(index, io));
    }

    fn wiring_changed(&mut self, io: &mut dyn Io) {
        self.controller.wiring_changed(io);
    }

    fn is_transferring(&self) -> bool {
        self.controller.is_transferring()
    }
}
