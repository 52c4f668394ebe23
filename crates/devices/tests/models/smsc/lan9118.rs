use crate::bench::{Bench, MILLISECOND};

const RX_DATA: u32 = 0x00;
const TX_DATA: u32 = 0x20;
const RX_STATUS: u32 = 0x40;
const IRQ_CFG: u32 = 0x54;
const INT_STS: u32 = 0x58;
const INT_EN: u32 = 0x5c;
const RX_CFG: u32 = 0x6c;
const HW_CFG: u32 = 0x74;
const RX_DP_CTRL: u32 = 0x78;
const RX_FIFO_INF: u32 = 0x7c;
const TX_FIFO_INF: u32 = 0x80;
const GPT_CFG: u32 = 0x8c;
const GPT_CNT: u32 = 0x90;
const RX_DROP: u32 = 0xa0;
const MAC_CSR_CMD: u32 = 0xa4;
const MAC_CSR_DATA: u32 = 0xa8;

const WHOLE_FRAME: u32 = 0x3000;

fn set_mac(lan: &mut Bench, index: u32, value: u32) {
    lan.write(MAC_CSR_DATA, value);
    lan.write(MAC_CSR_CMD, 0x8000_0000 | index);
}

fn mac(lan: &mut Bench, index: u32) -> u32 {
    lan.write(MAC_CSR_CMD, 0xc000_0000 | index);
    lan.read(MAC_CSR_DATA)
}

/// Promiscuous, with the MAC looped back.
fn looped_back() -> Bench {
    let mut lan = Bench::new("smsc/lan9118");
    set_mac(&mut lan, 1, 0x0034_000c);
    lan
}

fn send(lan: &mut Bench, command_b: u32, words: &[u32]) {
    let size = 4 * words.len() as u32;
    for word in [&[WHOLE_FRAME | size, command_b | size], words].concat() {
        lan.write(TX_DATA, word);
    }
}

#[test]
fn a_short_frame_is_padded_and_gets_its_check_sequence() {
    let mut lan = looped_back();
    send(&mut lan, 0, &[0; 4]);
    assert_eq!([lan.read(RX_FIFO_INF), lan.read(RX_STATUS)], [0x1_0040, 64 << 16]);
    // zlib's CRC-32 of 60 zeros.
    assert_eq!([(); 16].map(|()| lan.read(RX_DATA))[14..], [0, 0x0412_8908]);
}

#[test]
fn a_wrong_check_sequence_shows_in_the_status() {
    let mut lan = looped_back();
    send(&mut lan, 1 << 13, &[0; 16]);
    assert_eq!(lan.read(RX_STATUS), 64 << 16 | 0x8002);
}

#[test]
fn nobody_answers_on_the_cable() {
    let mut lan = Bench::new("smsc/lan9118");
    set_mac(&mut lan, 1, 0x0004_000c);
    send(&mut lan, 0, &[u32::MAX; 16]);
    assert_eq!([lan.read(TX_FIFO_INF), lan.read(RX_FIFO_INF)], [0x1_1200, 0]);
}

#[test]
fn a_buffer_ends_only_after_its_alignment() {
    let mut lan = looped_back();
    for word in [1 << 24 | WHOLE_FRAME | 20, 20, 1, 2, 3, 4, 5, 0, 0] {
        lan.write(TX_DATA, word);
    }
    assert_eq!(lan.read(TX_FIFO_INF), 4608 - 36);
    lan.write(TX_DATA, 0);
    assert_eq!(lan.read(TX_FIFO_INF), 0x1_1200);
}

/// The data sheet gives 10,560 bytes of RX data for 5 KiB of TX FIFOs, and 1,920 for 14.
#[test]
fn frames_that_find_no_room_are_counted() {
    for (tx_size, room) in [(5, 10), (14, 1)] {
        let mut lan = looped_back();
        lan.write(HW_CFG, tx_size << 16);
        (0..12).for_each(|_| send(&mut lan, 0, &[0; 255]));
        assert_eq!([lan.read(RX_FIFO_INF), lan.read(INT_STS) & 0x40], [room << 16 | (room * 1024), 0x40]);
        assert_eq!([lan.read(RX_DROP), lan.read(RX_DROP)], [12 - room, 0]);
    }
}

#[test]
fn fast_forward_drops_one_frame_and_the_dma_count_interrupts() {
    let mut lan = looped_back();
    [2, 4, 6].into_iter().for_each(|word| send(&mut lan, 0, &[word; 16]));
    lan.write(RX_DP_CTRL, 1 << 31);
    lan.write(RX_CFG, 2 << 16);
    assert_eq!([lan.read(RX_DATA), lan.read(INT_STS) >> 20], [4, 0]);
    lan.write(RX_DP_CTRL, 1 << 31);
    assert_eq!([lan.read(RX_DATA), lan.read(INT_STS) >> 20], [6, 1]);
}

#[test]
fn the_interrupt_is_active_low_unless_it_is_push_pull_and_positive() {
    let mut lan = Bench::new("smsc/lan9118");
    lan.write(INT_EN, 1 << 31);
    for (irq_cfg, is_high) in [(0x000, true), (0x100, false), (0x110, false), (0x111, true), (0x011, false)] {
        lan.write(IRQ_CFG, irq_cfg);
        assert_eq!((lan.is_high("irq"), lan.read(IRQ_CFG)), (is_high, 0x1000 | irq_cfg));
    }
}

#[test]
fn the_timer_counts_at_10_khz_and_wraps() {
    let mut lan = Bench::new("smsc/lan9118");
    lan.write(IRQ_CFG, 0x111);
    lan.write(INT_EN, 1 << 19);
    lan.write(GPT_CFG, 1 << 29 | 30);
    lan.assert_rises_after("irq", 3 * MILLISECOND);
    lan.wait(MILLISECOND);
    assert_eq!(lan.read(GPT_CNT), 0xfff6);
}

#[test]
fn a_phy_that_is_powered_down_has_no_link() {
    let mut lan = Bench::new("smsc/lan9118");
    let phy = |lan: &mut Bench, index: u32| {
        set_mac(lan, 6, 0x801 | index << 6);
        mac(lan, 7)
    };
    assert_eq!([29, 31].map(|index| phy(&mut lan, index)), [0xc0, 0x1058]);
    set_mac(&mut lan, 7, 0x1800);
    set_mac(&mut lan, 6, 0x803);
    assert_eq!([1, 29].map(|index| phy(&mut lan, index)), [0x7809, 0x10]);
}

#[test]
fn a_reset_loads_the_configured_address() {
    let mut lan = Bench::configured("smsc/lan9118", "mac_address = [2, 3, 4, 5, 6, 7]");
    set_mac(&mut lan, 3, 0);
    lan.write(HW_CFG, 1);
    assert_eq!([mac(&mut lan, 3), mac(&mut lan, 2)], [0x0504_0302, 0x0706]);
}
