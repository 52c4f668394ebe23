//! The exchange with one debugger, which may last through several runs.

use gdbstub::common::Signal;
use gdbstub::stub::state_machine::GdbStubStateMachine;
use gdbstub::stub::{DisconnectReason, GdbStub, SingleThreadStopReason as Reason};
use opposable_machine::Stop;

use super::debuggee::{Debuggee, Motion};
use super::link::{Link, MAX_PACKET_SIZE, Message};
use crate::Ending;

/// The packet that makes a stub wait for the program to stop.
const CONTINUE: &[u8] = b"$c#63";

type Stub<'a, 'm, 'o> = GdbStubStateMachine<'static, Debuggee<'m, 'o>, &'a Link>;

/// Why [`Conversation::converse`] has returned.
pub enum Parting {
    Dropped,
    Detached,
    /// The program is over, and the debugger knows it.
    Ended(Ending),
    /// The run is over, but another may follow, so the debugger has not been told.
    Suspended(Ending),
}

pub struct Conversation {
    link: Link,
    /// The packet in which the debugger said what it supports.
    greeting: Vec<u8>,
    /// The motion that the last run ended in the middle of.
    unfinished: Option<Motion>,
}

impl Conversation {
    pub fn new(link: Link) -> Conversation {
        Conversation { link, greeting: Vec::new(), unfinished: None }
    }

    /// Answers the debugger until it leaves or the run ends.
    pub fn converse(&mut self, debuggee: &mut Debuggee) -> Parting {
        let Conversation { link, greeting, unfinished } = self;
        let mut stub = new_stub(debuggee, link, greeting, unfinished.take());
        loop {
            stub = match stub {
                Some(Stub::Running(running)) => {
                    // The acknowledgement must not wait for the stop. A failure shows as the program runs.
                    let _ = link.send();
                    match debuggee.go(&mut || link.wants_attention()) {
                        Ok(reason) => running.report_stop(debuggee, reason).ok(),
                        Err(ending) => {
                            *unfinished = Some(debuggee.motion);
                            return Parting::Suspended(ending);
                        }
                    }
                }
                Some(Stub::Disconnected(parted)) => {
                    return match parted.get_reason() {
                        DisconnectReason::Disconnect => Parting::Detached,
                        DisconnectReason::Kill => {
                            link.reply("OK");
                            let killed = Ending::Stop(Stop::Requested);
                            Parting::Ended(if debuggee.has_crashed() { Ending::Crashed } else { killed })
                        }
                        _ => farewell(debuggee, link),
                    };
                }
                Some(idle @ Stub::Idle(_)) => match link.receive() {
                    Ok(Some(Message::Packet(packet))) => {
                        if packet.starts_with(b"$qSupported") {
                            greeting.clone_from(&packet);
                        }
                        // A stub gives up at a packet that it cannot make sense of, so another takes over.
                        feed(idle, &packet, debuggee).or_else(|| {
                            link.refuse();
                            new_stub(debuggee, link, greeting, None)
                        })
                    }
                    // The program has stopped already.
                    Ok(Some(Message::Interrupt) | None) => match debuggee.timeline.wait() {
                        Ok(()) => Some(idle),
                        Err(ending) => return Parting::Suspended(ending),
                    },
                    Err(_) => return Parting::Dropped,
                },
                Some(Stub::CtrlCInterrupt(interrupt)) => {
                    interrupt.interrupt_handled(debuggee, Some(Reason::Signal(Signal::SIGINT))).ok()
                }
                None => return farewell(debuggee, link),
            };
        }
    }

    /// Tells a debugger that is waiting for a stop that the program has exited, or was ended by `signal`.
    pub fn close(self, signal: Option<Signal>) {
        if self.unfinished.is_some() {
            self.link.reply(&signal.map_or("W00".into(), |signal| format!("X{:02x}", signal.0)));
            self.link.linger();
        }
    }
}

/// A stub cannot outlive the run, since its type names the debuggee's. It keeps only what the debugger supports
/// and whether the program is running, so a new one is told those again, and its replies are dropped.
fn new_stub<'a, 'm, 'o>(
    debuggee: &mut Debuggee<'m, 'o>,
    link: &'a Link,
    greeting: &[u8],
    motion: Option<Motion>,
) -> Option<Stub<'a, 'm, 'o>> {
    let begin = |debuggee: &mut Debuggee<'m, 'o>| {
        GdbStub::builder(link)
            .packet_buffer_size(MAX_PACKET_SIZE)
            .build()
            .ok()?
            .run_state_machine(debuggee)
            .ok()
    };
    link.muted(|| {
        let greeted = feed(begin(debuggee)?, greeting, debuggee).or_else(|| begin(debuggee))?;
        let Some(motion) = motion else { return Some(greeted) };
        let running = feed(greeted, CONTINUE, debuggee);
        debuggee.motion = motion;
        running
    })
}

fn feed<'a, 'm, 'o>(
    stub: Stub<'a, 'm, 'o>,
    packet: &[u8],
    debuggee: &mut Debuggee<'m, 'o>,
) -> Option<Stub<'a, 'm, 'o>> {
    packet.iter().try_fold(stub, |stub, &byte| match stub {
        Stub::Idle(idle) => idle.incoming_data(debuggee, byte).ok(),
        other => Some(other),
    })
}

fn farewell(debuggee: &mut Debuggee, link: &Link) -> Parting {
    link.linger();
    debuggee.ending.take().map_or(Parting::Dropped, Parting::Ended)
}
