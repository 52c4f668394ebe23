//! `--gdb`: a server for GDB's remote protocol, which can also run backwards.

mod debuggee;
mod link;
mod memory;
mod registers;
mod tape;
mod target;
mod timeline;
mod traps;

use std::io;
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::thread;

use gdbstub::common::Signal;
use gdbstub::stub::state_machine::GdbStubStateMachine as Stub;
use gdbstub::stub::{DisconnectReason, GdbStub, SingleThreadStopReason as Reason};
use opposable_machine::{Limits, Machine, Stop};

use super::Session;
use crate::machine::Ending;
use crate::output;
use debuggee::Debuggee;
use link::{Link, MAX_PACKET_SIZE, Message, POLL_INTERVAL};

pub struct Server {
    listener: TcpListener,
}

/// How a connection ended.
enum Parting {
    Dropped,
    Detached,
    Ended(Ending),
}

impl Server {
    /// Whoever connects commands the guest, so only this host can.
    pub fn listen(port: u16) -> io::Result<Server> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))?;
        listener.set_nonblocking(true)?;
        Ok(Server { listener })
    }

    pub fn address(&self) -> io::Result<SocketAddr> {
        self.listener.local_addr()
    }

    /// Holds the machine for one debugger after another, until the program ends. Gives `None` if one of them
    /// lets it go on by itself.
    pub(super) fn serve(
        self,
        machine: &mut Machine,
        session: &mut Session,
        limits: &Limits,
    ) -> Option<Ending> {
        let mut debuggee = Debuggee::new(machine, session, limits);
        loop {
            let parting = match self.accept(limits) {
                Ok(link) => converse(&mut debuggee, &link, limits),
                Err(stop) => return Some(Ending::Stop(stop)),
            };
            debuggee.forget_debugger();
            match parting {
                Parting::Dropped => output::note("the connection to GDB was lost; waiting for another"),
                Parting::Ended(ending) => return Some(ending),
                Parting::Detached => return debuggee.has_crashed().then_some(Ending::Crashed),
            }
        }
    }

    fn accept(&self, limits: &Limits) -> Result<Link, Stop> {
        loop {
            limits.check()?;
            match self.listener.accept().and_then(|(stream, _)| Link::new(stream)) {
                Ok(link) => return Ok(link),
                Err(_) => thread::sleep(POLL_INTERVAL),
            }
        }
    }
}

type Conversation<'a, 'm> = Stub<'static, Debuggee<'m>, &'a Link>;

fn begin<'a, 'm>(debuggee: &mut Debuggee<'m>, link: &'a Link) -> Option<Conversation<'a, 'm>> {
    let stub = GdbStub::builder(link).packet_buffer_size(MAX_PACKET_SIZE).build().ok()?;
    stub.run_state_machine(debuggee).ok()
}

fn converse(debuggee: &mut Debuggee, link: &Link, limits: &Limits) -> Parting {
    let mut stub = begin(debuggee, link);
    loop {
        stub = match stub {
            Some(Stub::Running(running)) => {
                // The acknowledgement must not wait for the stop. A failure shows as the program runs.
                let _ = link.send();
                let reason = debuggee.go(&mut || link.wants_attention());
                running.report_stop(debuggee, reason).ok()
            }
            Some(Stub::Disconnected(parted)) => {
                return match parted.get_reason() {
                    DisconnectReason::Disconnect => Parting::Detached,
                    DisconnectReason::Kill => {
                        link.reply("OK");
                        Parting::Ended(if debuggee.has_crashed() {
                            Ending::Crashed
                        } else {
                            Ending::Stop(Stop::Requested)
                        })
                    }
                    _ => farewell(debuggee, link),
                };
            }
            Some(idle @ Stub::Idle(_)) => match link.receive() {
                Ok(Some(Message::Packet(packet))) => answer(idle, &packet, debuggee, link),
                // The program has stopped already.
                Ok(Some(Message::Interrupt) | None) => match limits.check() {
                    Ok(()) => Some(idle),
                    Err(stop) => return Parting::Ended(Ending::Stop(stop)),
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

/// The stub gives up at a packet that it cannot make sense of. It keeps nothing that matters, so another goes on.
fn answer<'a, 'm>(
    stub: Conversation<'a, 'm>,
    packet: &[u8],
    debuggee: &mut Debuggee<'m>,
    link: &'a Link,
) -> Option<Conversation<'a, 'm>> {
    let fed = packet.iter().try_fold(stub, |stub, &byte| match stub {
        Stub::Idle(idle) => idle.incoming_data(debuggee, byte).ok(),
        other => Some(other),
    });
    fed.or_else(|| {
        link.refuse();
        begin(debuggee, link)
    })
}

fn farewell(debuggee: &mut Debuggee, link: &Link) -> Parting {
    link.linger();
    debuggee.ending.take().map_or(Parting::Dropped, Parting::Ended)
}
