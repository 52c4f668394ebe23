//! What each DMA controller cannot reach, from the bus matrix in the "System architecture" of each reference manual.

use opposable_devices::stm32::dma::Barrier;

use crate::stm32::{Family, Part, Peripheral};

fn barrier(first: u32, last: u32, name: &str) -> Barrier {
    Barrier { first, last, name: name.into(), peripheral_port_only: false }
}

pub(super) fn of(part: &Part, controller: &Peripheral) -> Vec<Barrier> {
    let mut barriers = vec![barrier(0xe000_0000, 0xe00f_ffff, "the processor's own registers")];
    if part.processor.has_bit_banding {
        barriers
            .extend([0x2200_0000, 0x4200_0000].map(|at| barrier(at, at + 0x01ff_ffff, "a bit-band alias")));
    }
    match part.family {
        Family::C0 | Family::G0 | Family::L0 => {
            barriers.push(barrier(0x5000_0000, 0x5000_1fff, "GPIO, which is on the processor's own port"));
        }
        // These two show SRAM2 there.
        Family::F3 | Family::F4 if !part.is_any(&["F413", "F423"]) => {
            barriers.push(barrier(0x1000_0000, 0x1000_ffff, "CCM RAM"));
        }
        Family::F7 => barriers.push(barrier(0, 0x003f_ffff, "anything on the ITCM bus")),
        Family::H7 if matches!(controller.name, "BDMA" | "BDMA2") => {
            let name = if controller.name == "BDMA" {
                "anything outside the D3 domain, whose RAM is at 0x38000000"
            } else {
                "anything outside the SRD domain, whose RAM is at 0x38000000"
            };
            let outside = [(0, 0x37ff_ffff), (0x3900_0000, 0x57ff_ffff), (0x5900_0000, u32::MAX)];
            return outside.map(|(first, last)| barrier(first, last, name)).into();
        }
        Family::H7 if controller.name != "HPDMA1" => {
            barriers.extend([barrier(0, 0x0003_ffff, "ITCM"), barrier(0x2000_0000, 0x2002_ffff, "DTCM")]);
        }
        _ => {}
    }
    if matches!(part.family, Family::F2 | Family::F4 | Family::F7) && controller.name == "DMA1" {
        let name = "anything but APB1 from its peripheral port (DMA2 can)";
        let outside = [(0, 0x3fff_ffff), (0x4000_8000, u32::MAX)];
        barriers.extend(
            outside.map(|(first, last)| Barrier { peripheral_port_only: true, ..barrier(first, last, name) }),
        );
    }
    barriers
}
