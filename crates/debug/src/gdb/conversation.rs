//! The exchange with one debugger, which may last through several runs.

use gdbstub::common::Signal;
use gdbstub::stub::state_machine::GdbStubStateMachine;
use gdbstub::stub::{DisconnectReason, GdbStub, SingleThreadStopReason as Reason};

use super::debuggee::{Debuggee, Motion};
use super::link::{Link, MAX_PACKET_SIZE, Message, framed};
use super::packet::Packet;
use crate::Ending;

/// The packet that makes a stub wait for the program to stop.
const CONTINUE: &[u8] = b"c";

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
    /// Whether it stays connected when the program ends, to start it again.
    is_extended: bool,
    /// The motion that the last run ended in the middle of.
    unfinished: Option<Motion>,
}

impl Conversation {
    pub fn new(link: Link) -> Conversation {
        Conversation { link, greeting: Vec::new(), is_extended: false, unfinished: None }
    }

    /// Answers the debugger until it leaves or the run ends.
    pub fn converse(&mut self, debuggee: &mut Debuggee) -> Parting {
        let Conversation { link, greeting, is_extended, unfinished } = self;
        debuggee.is_extended = *is_extended;
        let mut kill_reply = "OK";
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
                Some(Stub::Disconnected(parted)) => match parted.get_reason() {
                    DisconnectReason::Disconnect => {
                        return debuggee.ending.take().map_or(Parting::Detached, Parting::Ended);
                    }
                    DisconnectReason::Kill => {
                        link.reply(kill_reply);
                        return Parting::Ended(debuggee.ending_if_killed());
                    }
                    _ if debuggee.is_extended => Some(parted.return_to_idle()),
                    _ => return farewell(debuggee, link),
                },
                Some(idle @ Stub::Idle(_)) => match link.receive() {
                    Ok(Some(Message::Packet(body))) => {
                        // GDB expects no reply to `k`, and LLDB that of a program that was killed.
                        kill_reply = if body == b"k" { "X09" } else { "OK" };
                        let stub = answer(idle, Packet::parse(body), debuggee, link, greeting);
                        *is_extended = debuggee.is_extended;
                        stub
                    }
                    // The program has stopped already.
                    Ok(Some(Message::Interrupt) | None) => match wait(debuggee) {
                        Ok(()) => Some(idle),
                        Err(parting) => return parting,
                    },
                    Err(_) => return debuggee.ending.take().map_or(Parting::Dropped, Parting::Ended),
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

/// Has `stub` act on a packet, and returns the stub that takes the next.
fn answer<'a, 'm, 'o>(
    stub: Stub<'a, 'm, 'o>,
    packet: Packet,
    debuggee: &mut Debuggee<'m, 'o>,
    link: &'a Link,
    greeting: &mut Vec<u8>,
) -> Option<Stub<'a, 'm, 'o>> {
    let body = match packet {
        Packet::Plain(body) => body,
        Packet::ResumeAt(address, body) => {
            debuggee.edit().context().jump(address & !1);
            body
        }
        Packet::Extend => {
            debuggee.is_extended = true;
            b"!".to_vec()
        }
        Packet::Restart if debuggee.is_extended => {
            link.acknowledge();
            let _ = link.send();
            return link.muted(|| feed(stub, b"R00", debuggee));
        }
        Packet::Restart | Packet::Unsupported => {
            link.acknowledge();
            link.reply("");
            return Some(stub);
        }
        Packet::Malformed => {
            link.refuse();
            return Some(stub);
        }
    };
    if body.starts_with(b"qSupported") {
        greeting.clone_from(&body);
    }
    // A stub gives up at a packet that it cannot make sense of, so another takes over.
    feed(stub, &body, debuggee).or_else(|| {
        link.refuse();
        new_stub(debuggee, link, greeting, None)
    })
}

/// To be called now and then while the debugger is silent.
fn wait(debuggee: &mut Debuggee) -> Result<(), Parting> {
    match &debuggee.ending {
        Some(ending) if debuggee.timeline.is_out_of_time() => Err(Parting::Ended(ending.clone())),
        Some(_) => Ok(()),
        None => debuggee.timeline.wait().map_err(Parting::Suspended),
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
    body: &[u8],
    debuggee: &mut Debuggee<'m, 'o>,
) -> Option<Stub<'a, 'm, 'o>> {
    framed(body).iter().try_fold(stub, |stub, &byte| match stub {
        Stub::Idle(idle) => idle.incoming_data(debuggee, byte).ok(),
        other => Some(other),
    })
}

fn farewell(debuggee: &mut Debuggee, link: &Link) -> Parting {
    link.linger();
    debuggee.ending.take().map_or(Parting::Dropped, Parting::Ended)
}
