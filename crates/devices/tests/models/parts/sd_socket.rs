use opposable_devices::{BusStep, Reply};

use crate::bench::Bench;

#[test]
fn no_response_follows_go_idle_state() {
    let mut socket = Bench::new("sd-socket");
    for byte in [0x40, 0, 0, 0, 0, 0x95, 0xff, 0xff] {
        assert_eq!(socket.exchange(BusStep::Transfer(byte)), Reply::Data(0xffff));
    }
}
