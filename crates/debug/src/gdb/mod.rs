//! A server for GDB's remote protocol, which can also run backwards.

mod breakpoints;
mod conversation;
mod debuggee;
mod history;
mod link;
mod memory;
mod packet;
mod registers;
mod restart;
mod steps;
mod target;
mod timeline;

use std::io;
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::thread;

use gdbstub::common::Signal;
use opposable_machine::{Machine, Observers, Stop};

use crate::{Driver, Ending, output};
use breakpoints::Breakpoints;
use conversation::{Conversation, Parting};
use debuggee::Debuggee;
use link::{Link, POLL_INTERVAL};
use timeline::Timeline;

/// It can serve one run after another, which the debugger sees as a single program.
pub struct Server {
    /// It is closed when the debugger is done with the program, or the program has exited.
    listener: Option<TcpListener>,
    address: SocketAddr,
    conversation: Option<Conversation>,
    breakpoints: Breakpoints,
    /// What the debugger is told if no other run follows. `None` is a normal end.
    last_signal: Option<Signal>,
}

impl Server {
    /// Whoever connects commands the guest, so only this host can.
    pub fn listen(port: u16) -> io::Result<Server> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))?;
        listener.set_nonblocking(true)?;
        Ok(Server {
            address: listener.local_addr()?,
            listener: Some(listener),
            conversation: None,
            breakpoints: Breakpoints::default(),
            last_signal: None,
        })
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// As [`Driver::run`], but the machine moves only as a debugger says. Once one has let it go, it runs freely.
    pub fn run(&mut self, driver: &mut Driver, machine: &mut Machine, mut observers: Observers) -> Ending {
        if self.listener.is_none() || machine.exit().is_some() {
            return driver.run(machine, observers);
        }
        let breakpoints = std::mem::take(&mut self.breakpoints);
        let mut debuggee = Debuggee::new(Timeline::new(driver, machine, observers.reborrow(), breakpoints));
        let ending = self.serve(&mut debuggee);
        self.breakpoints = debuggee.timeline.finish();
        ending.unwrap_or_else(|| driver.run(machine, observers))
    }

    /// Holds the machine for one debugger after another. Gives `None` if one lets it go on by itself.
    fn serve(&mut self, debuggee: &mut Debuggee) -> Option<Ending> {
        loop {
            let mut conversation = match self.conversation.take().map_or_else(|| self.accept(debuggee), Ok) {
                Ok(conversation) => conversation,
                Err(ending) => return Some(ending),
            };
            match conversation.converse(debuggee) {
                Parting::Dropped => {
                    debuggee.timeline.breakpoints = Breakpoints::default();
                    output::note("the connection to GDB was lost; waiting for another");
                }
                Parting::Suspended(ending) => {
                    self.conversation = Some(conversation);
                    self.last_signal = signal_for(&ending);
                    return Some(ending);
                }
                Parting::Ended(ending) => {
                    self.listener = None;
                    return Some(ending);
                }
                Parting::Detached => {
                    self.listener = None;
                    return if debuggee.has_crashed() {
                        Some(Ending::Crashed)
                    } else {
                        debuggee.timeline.catch_up()
                    };
                }
            }
        }
    }

    fn accept(&self, debuggee: &mut Debuggee) -> Result<Conversation, Ending> {
        loop {
            debuggee.timeline.wait()?;
            match self.listener.as_ref().and_then(|listener| Link::new(listener.accept().ok()?.0).ok()) {
                Some(link) => return Ok(Conversation::new(link)),
                None => thread::sleep(POLL_INTERVAL),
            }
        }
    }
}

/// A debugger that waits for the program to stop is told that it has ended.
impl Drop for Server {
    fn drop(&mut self) {
        if let Some(conversation) = self.conversation.take() {
            conversation.close(self.last_signal);
        }
    }
}

fn signal_for(ending: &Ending) -> Option<Signal> {
    match ending {
        Ending::Stop(Stop::Requested) => None,
        Ending::Stop(Stop::InstructionLimit | Stop::TimedOut) | Ending::HandlerLoops => Some(Signal::SIGXCPU),
        Ending::Stop(Stop::OutputFailed(_)) => Some(Signal::SIGPIPE),
        _ => Some(Signal::SIGTERM),
    }
}
