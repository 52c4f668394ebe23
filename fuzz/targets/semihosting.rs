//! Any semihosting calls, with any arguments, to a host that gives any answers and touches no real file.

#![no_main]

use arbitrary::Arbitrary;
use opposable_cpu::memory::{Contents, Permissions, Span};
use opposable_fuzz::{enter, options, run};
use opposable_machine::Machine;
use opposable_machine::outside::{FileRequest, NotYet, Outside, Reply, Request, Stream};

const PAGE: u32 = 0x1000;
/// There is a page of RAM at each end of the address space, so that transfers can wrap.
const RAM: [u32; 2] = [0, PAGE.wrapping_neg()];
const BLOCK: u32 = 0x800;
const NAMES: &[u8] = b":tt\0:semihosting-features\0file\0";
const BKPT_SEMIHOSTING: u16 = 0xbeab;

#[derive(Arbitrary, Clone, Copy, Debug)]
enum Word {
    Small(u8),
    NearTheEnd(i16),
    Any(u32),
}

impl From<Word> for u32 {
    fn from(word: Word) -> u32 {
        match word {
            Word::Small(value) => value.into(),
            Word::NearTheEnd(value) => value as u32,
            Word::Any(value) => value,
        }
    }
}

#[derive(Arbitrary, Debug)]
struct Call {
    operation: u8,
    block: [Word; 4],
    /// In place of the block's address.
    parameter: Option<Word>,
}

struct Host {
    answers: Vec<u64>,
}

impl Outside for Host {
    fn write(&mut self, _: Stream, _: &[u8]) -> bool {
        false
    }

    fn ask(&mut self, request: Request) -> Result<Reply, NotYet> {
        let Some(answer) = self.answers.pop() else { return Ok(Reply::Done) };
        Ok(match (answer % 8, request) {
            (0, _) => return Err(NotYet),
            (_, Request::Input { .. }) => Reply::Bytes(answer.to_le_bytes().to_vec()),
            (1, _) => Reply::Failed(std::io::ErrorKind::NotFound),
            (2, _) => Reply::Escapes,
            (_, Request::File(FileRequest::Read { size, .. })) => {
                Reply::Bytes(vec![1; (size as usize).min(answer as u8 as usize)])
            }
            (_, Request::File(FileRequest::Write { .. })) => {
                Reply::Written { size: (answer >> 8) as u32, end: answer >> 3, failure: None }
            }
            (3..6, _) => Reply::Number(answer >> 3),
            _ => Reply::Done,
        })
    }
}

libfuzzer_sys::fuzz_target!(|input: (Vec<Call>, Vec<u64>)| {
    let (calls, answers) = input;
    let mut machine = Machine::new(&options()).unwrap();
    machine.platform.outside = Box::new(Host { answers });
    for start in RAM {
        machine.cpu.memory.map(Span::new(start, PAGE.into()), Permissions::all(), Contents::Ram).unwrap();
        machine.cpu.write_memory(start, &[b'x'; PAGE as usize]).unwrap();
    }
    machine.cpu.write_memory(0, NAMES).unwrap();
    for call in calls {
        let block = call.block.map(|word| u32::from(word).to_le_bytes());
        machine.cpu.write_memory(BLOCK, block.as_flattened()).unwrap();
        enter(&mut machine, &[BKPT_SEMIHOSTING]).unwrap();
        machine.cpu.regs.r[..2]
            .copy_from_slice(&[call.operation.into(), call.parameter.map_or(BLOCK, u32::from)]);
        run(&mut machine, 1);
    }
});
