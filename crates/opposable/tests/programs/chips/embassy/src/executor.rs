//! Runs one future, and sleeps as embassy's executor does: with WFE, until a waker's SEV.

use core::pin::pin;
use core::sync::atomic::{AtomicBool, Ordering::SeqCst};
use core::task::{Context, Poll, RawWaker, RawWakerVTable, Waker};

use cortex_m::asm::{sev, wfe};

static IS_WOKEN: AtomicBool = AtomicBool::new(false);
static WAKER: RawWakerVTable = RawWakerVTable::new(|data| RawWaker::new(data, &WAKER), wake, wake, |_| ());

fn wake(_: *const ()) {
    IS_WOKEN.store(true, SeqCst);
    sev();
}

pub fn block_on<T>(future: impl Future<Output = T>) -> T {
    let mut future = pin!(future);
    // SAFETY: the functions use no data.
    let waker = unsafe { Waker::new(core::ptr::null(), &WAKER) };
    loop {
        IS_WOKEN.store(false, SeqCst);
        if let Poll::Ready(result) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
            return result;
        }
        while !IS_WOKEN.load(SeqCst) {
            wfe();
        }
    }
}
