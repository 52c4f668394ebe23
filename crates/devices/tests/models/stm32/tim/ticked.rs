//! The lazy model against a plain one that is ticked edge by edge.

use proptest::prelude::*;

use super::*;
use crate::bench::seeded;

/// The time base and the first two channels, as the manual describes them clock by clock.
#[derive(Default)]
struct Ticked {
    cr1: u32,
    sr: u32,
    count: u32,
    divided: u32,
    repetitions: u32,
    rcr: u32,
    /// The register, and the value in force.
    psc: (u32, u32),
    arr: (u32, u32),
    ccr: [(u32, u32); 2],
    ccmr: [u32; 2],
    references: [bool; 2],
    updates: usize,
}

impl Ticked {
    fn is_centred(&self) -> bool {
        self.cr1 & 0x60 != 0
    }

    fn update(&mut self, flag: u32) {
        self.repetitions = self.rcr;
        if self.cr1 & UDIS == 0 {
            for register in [&mut self.psc, &mut self.arr].into_iter().chain(&mut self.ccr) {
                register.1 = register.0;
            }
            self.sr |= flag;
            self.updates += 1;
            self.cr1 &= if self.cr1 & OPM != 0 { !CEN } else { !0 };
        }
    }

    fn tick(&mut self) {
        if self.cr1 & CEN == 0 || self.arr.1 == 0 {
            return;
        }
        self.divided += 1;
        if self.divided <= self.psc.1 {
            return;
        }
        self.divided = 0;
        let (is_down, is_centred) = (self.cr1 & DIR != 0, self.is_centred());
        let last = if is_down { is_centred.into() } else { self.arr.1 - u32::from(is_centred) };
        let turns = self.count == last;
        self.count = if is_down { self.count.wrapping_sub(1) } else { self.count + 1 } & 0xffff;
        if turns {
            for (index, ccr) in self.ccr.iter().enumerate() {
                self.sr |= u32::from(ccr.1 > self.arr.1 && !(is_centred && is_down)) << (index + 1);
            }
            match self.repetitions {
                0 => self.update(UIF),
                _ => self.repetitions -= 1,
            }
            self.cr1 ^= if is_centred && (is_down || self.arr.1 != 0) { DIR } else { 0 };
            self.count = if self.cr1 & DIR != 0 { self.arr.1 } else { 0 };
        }
        let is_flagged = turns || !is_centred || self.cr1 & if is_down { 0x20 } else { 0x40 } != 0;
        for index in (0..2).filter(|&index| self.ccr[index].1 == self.count) {
            self.sr |= u32::from(is_flagged) << (index + 1);
            match self.ccmr[index] >> 4 {
                1 => self.references[index] = true,
                2 => self.references[index] = false,
                3 => self.references[index] ^= true,
                _ => {}
            }
        }
        self.evaluate();
    }

    fn evaluate(&mut self) {
        for index in 0..2 {
            let is_below = self.count < self.ccr[index].1 + u32::from(self.cr1 & DIR != 0);
            match self.ccmr[index] >> 4 {
                mode @ (4 | 5) => self.references[index] = mode == 5,
                mode @ (6 | 7) => self.references[index] = is_below == (mode == 6),
                _ => {}
            }
        }
    }

    fn write(&mut self, offset: u32, value: u32) {
        match offset {
            CR1 if self.is_centred() => self.cr1 = value & !DIR | self.cr1 & DIR,
            CR1 => self.cr1 = value,
            SR => self.sr &= value,
            EGR => {
                self.update(u32::from(self.cr1 & URS == 0));
                self.cr1 &= if self.is_centred() { !DIR } else { !0 };
                self.count = if self.cr1 & DIR != 0 { self.arr.1 } else { 0 };
                self.divided = 0;
            }
            CCMR1 => self.ccmr = [value & 0xff, value >> 8],
            CNT => self.count = value,
            PSC => self.psc.0 = value,
            ARR => self.arr.0 = value,
            RCR => self.rcr = value,
            CCR1 | CCR2 => self.ccr[usize::from(offset == CCR2)].0 = value,
            _ => {}
        }
        if self.cr1 & ARPE == 0 {
            self.arr.1 = self.arr.0;
        }
        for index in (0..2).filter(|&index| self.ccmr[index] & 8 == 0) {
            self.ccr[index].1 = self.ccr[index].0;
        }
        if self.is_centred() && self.count == 0 {
            self.cr1 &= !DIR;
        } else if self.is_centred() && self.count == self.arr.1 {
            self.cr1 |= DIR;
        }
        self.evaluate();
    }
}

fn store() -> impl Strategy<Value = (u32, u32)> {
    let small = || 0..12u32;
    prop_oneof![
        3 => (0..0x100u32, prop_oneof![Just(0), 0..16u32]).prop_map(|(high, low)| (CR1, high & 0xf0 | (low ^ CEN))),
        2 => Just((SR, 0)),
        1 => Just((EGR, UG)),
        2 => (0..8u32).prop_map(|value| (DIER, value)),
        2 => any::<u16>().prop_map(|value| (CCMR1, u32::from(value) & 0x7878)),
        1 => prop_oneof![small(), 0xfff0..0x1_0000u32].prop_map(|value| (CNT, value)),
        1 => (0..3u32).prop_map(|value| (PSC, value)),
        1 => small().prop_map(|value| (ARR, value)),
        1 => prop_oneof![0..3u32, 0..40u32].prop_map(|value| (RCR, value)),
        3 => (prop_oneof![Just(CCR1), Just(CCR2)], small()),
    ]
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn the_lazy_timer_equals_a_ticked_one(
        followed in proptest::sample::subsequence(vec!["ch1", "ch2", "trgo"], 0..=3),
        steps in proptest::collection::vec((store(), prop_oneof![0..20u64, 0..1500u64], any::<bool>()), 40),
    ) {
        let mut lazy = timer(ADVANCED, &[(CCER, 0x11), (BDTR, MOE), (CR2, 0x20), (ARR, 7)]);
        let mut ticked = Ticked { arr: (7, 7), ..Ticked::default() };
        lazy.follow(&followed);
        let mut dier = 0;
        let pins = ["ch1", "ch2"].map(|name| followed.contains(&name).then(|| usize::from(lazy.port(name))));
        for ((offset, value), edges, looks) in [((CR1, CEN), 0, false)].into_iter().chain(steps) {
            lazy.write(offset, value);
            ticked.write(offset, value);
            dier = if offset == DIER { value } else { dier };
            for _ in 0..edges {
                lazy.wait(1);
                ticked.tick();
                prop_assert_eq!(lazy.is_high("irq"), ticked.sr & dier != 0);
                for (pin, reference) in pins.into_iter().zip(ticked.references) {
                    prop_assert!(pin.is_none_or(|pin| lazy.io.outputs[pin].is_high() == reference));
                }
            }
            let updates = std::mem::take(&mut ticked.updates);
            prop_assert_eq!(lazy.take_rises("trgo"), if followed.contains(&"trgo") { updates } else { 0 });
            lazy.io.drives.clear();
            if looks {
                let registers = [lazy.read(CNT), lazy.read(CR1), lazy.read(SR) & 7];
                prop_assert_eq!(registers, [ticked.count, ticked.cr1, ticked.sr]);
                prop_assert_eq!([lazy.is_high("ch1"), lazy.is_high("ch2")], ticked.references);
            }
        }
    }
}
