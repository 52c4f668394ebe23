//! The GDB server, spoken to directly.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use opposable_testkit::{ENGINES, Rng, Run, sample_size};

use crate::faults::bug;
use crate::gdb::Server;
use crate::{M4, assert_ends, program, program_of, run};

pub struct Client(BufReader<TcpStream>);

impl Client {
    pub fn connect(server: &Server) -> Client {
        Client::connect_to(&server.address)
    }

    pub fn connect_to(address: &str) -> Client {
        let stream = TcpStream::connect(address).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(120))).unwrap();
        stream.set_nodelay(true).unwrap();
        Client(BufReader::new(stream))
    }

    pub fn write(&mut self, bytes: &[u8]) {
        self.0.get_mut().write_all(bytes).unwrap();
    }

    /// Returns the acknowledgement.
    pub fn send(&mut self, body: &str) -> u8 {
        self.write(format!("${body}#{:02x}", body.bytes().fold(0, u8::wrapping_add)).as_bytes());
        self.byte()
    }

    fn byte(&mut self) -> u8 {
        self.0.by_ref().bytes().next().unwrap().unwrap()
    }

    pub fn reply(&mut self) -> String {
        let mut packet = Vec::new();
        self.0.read_until(b'#', &mut packet).unwrap();
        self.0.read_exact(&mut [0; 2]).unwrap();
        let (mut body, mut bytes) = (Vec::new(), packet[1..packet.len() - 1].iter());
        while let Some(&byte) = bytes.next() {
            match byte {
                // Run-length encoding: the next byte, less 29, says how often the last is repeated.
                b'*' => {
                    body.resize(body.len() + usize::from(bytes.next().unwrap() - 29), *body.last().unwrap())
                }
                _ => body.push(byte),
            }
        }
        String::from_utf8_lossy(&body).into_owned()
    }

    #[track_caller]
    pub fn ask(&mut self, body: &str) -> String {
        assert_eq!(self.send(body), b'+', "{body}");
        self.reply()
    }

    /// The registers, and the top of the main stack.
    fn state(&mut self) -> String {
        self.ask("g") + &self.ask("m20001f80,80")
    }
}

#[test]
fn ctrl_c_stops_a_running_program() {
    for engine in ENGINES {
        let server = Server::start(engine, "", &bug("SPIN", M4), "");
        let mut client = Client::connect(&server);
        for _ in 0..2 {
            assert_eq!(client.send("c"), b'+');
            client.write(&[3]);
            assert!(client.reply().starts_with("T02"));
        }
        client.ask("k");
        assert_ends(&server.outcome(), 0, &[]);
    }
}

#[test]
fn steps_back_retrace_steps_forward_through_task_switches() {
    // The first switch never returns to `main`, so the steps begin after it.
    let image = program("tasks.c", "-mcpu=cortex-m3");
    let task = opposable::Machine::builder().load(&image).unwrap().symbol("deep_task").unwrap().address & !1;
    for (engine, enters_interrupts) in ENGINES.iter().flat_map(|engine| [(engine, true), (engine, false)]) {
        let server = Server::start(engine, "", &image, "");
        let mut client = Client::connect(&server);
        if enters_interrupts {
            let command: String = "cortex_m maskisr off".bytes().map(|byte| format!("{byte:02x}")).collect();
            assert_eq!(client.ask(&format!("qRcmd,{command}")), "OK");
        } else {
            for request in [&format!("Z0,{task:x},2"), "c", &format!("z0,{task:x},2")] {
                client.ask(request);
            }
        }
        let mut states = Vec::new();
        for _ in 0..sample_size(1200, 15_000) {
            states.push(client.state());
            client.ask("s");
        }
        while let Some(state) = states.pop() {
            client.ask("bs");
            assert_eq!(client.state(), state, "{engine}, step {}", states.len());
        }
        assert_eq!(client.ask("bs").contains("replaylog:begin"), enters_interrupts);
    }
}

#[test]
fn running_back_crosses_checkpoints() {
    // The marks are more than a checkpoint's worth of instructions apart.
    let source = "volatile int mark;
        int main(void) {
            for (mark = 1;; mark++) {
                print(\"round\\n\");
                if (mark == 3) __asm__(\"bkpt 0\");
                for (int round = 0; round < 18000000; round++) __asm__ volatile(\"\");
            }
        }";
    for engine in ENGINES {
        let server = Server::start(engine, "", &program_of(source, M4), "");
        let mut client = Client::connect(&server);
        assert!(client.ask("c").starts_with("T05"));
        for mark in ["03", "02", "01"] {
            client.ask("Z2,20002000,4");
            assert!(client.ask("bc").contains("watch:20002000"));
            assert_eq!(client.ask("m20002000,1"), mark);
            client.ask("z2,20002000,4");
            client.ask("bs");
        }
        client.ask("k");
        assert_eq!(server.outcome().text(), "round\n".repeat(3));
    }
}

#[test]
fn malformed_packets_are_refused_and_the_session_goes_on() {
    let server = Server::start(ENGINES[0], "", &bug("SPIN", M4), "");
    let mut client = Client::connect(&server);
    let before = client.state();
    for garbage in [&b"$g#00"[..], b"$g#zz", b"hello\x03-+\xff$unfinished$g#01"] {
        client.write(garbage);
        assert_eq!(client.byte(), b'-');
    }
    assert_eq!(client.send(&"q".repeat(100_000)), b'-');
    for body in [
        "m",
        "mzz,4",
        "m0,ffffffff",
        "mffffffff,8",
        "M0,4:z",
        "G00",
        "Pf=00",
        "p999",
        "Z0",
        "vCont;t",
        "Hg-1",
    ] {
        assert!(client.ask(body).starts_with('E'), "{body}");
    }
    assert_eq!(client.ask("qNoSuchThing"), "");
    assert_eq!(client.state(), before);

    let starts =
        ["m", "M", "X", "p", "P", "G", "Z0,", "Z2,", "z1,", "H", "T", "qXfer:features:read:", "qSupported:"];
    let pieces = [
        "0",
        "4",
        "ffffffff",
        "fffffffffffffffff",
        "20000000",
        "e000ed04",
        ",",
        ":",
        ";",
        "=",
        "}",
        "-",
        "g",
    ];
    let mut rng = Rng::new(8);
    for _ in 0..sample_size(2000, 200_000) {
        let length = rng.below(7);
        let start = starts[rng.below(starts.len() as u32) as usize];
        let rest: String = (0..length).map(|_| pieces[rng.below(pieces.len() as u32) as usize]).collect();
        client.ask(&format!("{start}{rest}"));
    }
    client.ask("k");
    assert_ends(&server.outcome(), 0, &[]);
}

#[test]
fn after_a_dropped_connection_another_is_taken() {
    for engine in ENGINES {
        let server = Server::start(engine, "", &bug("SPIN", M4), "");
        Client::connect(&server).write(b"$m0,");
        Client::connect(&server).send("c");
        let mut client = Client::connect(&server);
        assert!(client.ask("?").starts_with("T05"));
        client.ask("k");
        assert_ends(&server.outcome(), 0, &["was lost", "was lost"]);
    }
}

#[test]
fn the_limits_hold_under_a_debugger_and_a_busy_port_is_an_error() {
    let image = bug("SPIN", M4);
    for engine in ENGINES {
        assert_ends(&Server::start(engine, "--timeout 0.1", &image, "").outcome(), 124, &["time limit"]);
        let server = Server::start(engine, "--max-insns 777 --stats", &image, "");
        let port = server.address.rsplit(':').next().unwrap();
        assert_ends(
            &run(engine, "--gdb").arg(port).arg(&image).outcome(),
            2,
            &["cannot listen on port", port],
        );
        assert!(Client::connect(&server).ask("c").starts_with('X'));
        assert_ends(&server.outcome(), 124, &["instructions: 777"]);
    }
}
