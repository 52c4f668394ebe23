"""Backtraces, and that they leave `Stop` as it was in the first release."""

import copy
import dataclasses
import pickle
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import opposable
import pytest

CRASH = [("load", 20, True), ("fetch", 24, False), ("crash", 28, False)]
#: `Stop("fault", "bad", 4, None, 8)`, as pickled before stops had backtraces.
OLD_PICKLE = b"ccopy_reg\n_reconstructor\np0\n(copposable\nStop\np1\nc__builtin__\nobject\np2\nNtp3\nRp4\n(lp5\nVfault\np6\naVbad\np7\naI4\naNaI8\nab."


def places(backtrace):
    return [(frame.function, frame.line, frame.inlined) for frame in backtrace]


def crash(m):
    with pytest.raises(opposable.CallError) as caught:
        m.call("crash")
    return caught.value


def test_a_fault_has_its_frames_with_those_that_were_inlined(m):
    stop = crash(m).stop
    assert places(stop.backtrace) == CRASH
    assert [frame.pc for frame in stop.backtrace[:2]] == [stop.pc, stop.pc]
    assert {Path(frame.file).name for frame in stop.backtrace} == {"program.c"}
    assert isinstance(stop.backtrace, Sequence) and stop.backtrace[-1].function == "crash"
    for line, (function, number, _) in zip(str(stop.backtrace).splitlines(), CRASH, strict=True):
        assert function in line and f"program.c:{number}" in line


def test_a_backtrace_is_of_its_moment_however_late_it_is_read(m):
    in_hook = []
    m.on_code(lambda m, address: in_hook.append(m.backtrace()), m.symbol("square"))
    ran, between, stepped = m.run(until="square"), m.backtrace(), m.step()
    assert m.run().reason == "exit"
    expected = [("square", 4, False), ("sum_of_squares", 11, False), ("_start", 32, False)]
    for backtrace in [ran.backtrace, between, stepped.backtrace, *in_hook]:
        assert places(backtrace) == expected
    assert (len(in_hook), ran.backtrace, ran.backtrace != stepped.backtrace) == (3, between, True)


def test_code_without_an_image_has_frames_without_names(boot):
    m, _ = boot("bl 1f; b .; 1: bx lr")
    assert list(m.step().backtrace) == [opposable.Frame(0x1006), opposable.Frame(0x1004)]


def test_a_step_runs_no_python_code_for_its_backtrace(m):
    called, previous = [], sys.getprofile()
    m.step()
    sys.setprofile(lambda frame, event, _: event == "call" and called.append(frame.f_code.co_name))
    m.step()
    sys.setprofile(previous)
    assert called == ["step"]


def test_the_backtrace_is_not_a_field_of_a_stop(m):
    stop = crash(m).stop
    fields = ("fault", stop.message, stop.pc, None, 0x3000_0000)
    made = opposable.Stop(*fields)
    assert (stop, hash(stop), repr(stop), dataclasses.astuple(stop)) == (made, hash(made), repr(made), fields)
    assert opposable.Stop.__match_args__ == ("reason", "message", "pc", "status", "address")
    assert dataclasses.replace(stop, pc=2).pc == 2
    assert (list(made.backtrace), str(made.backtrace)) == ([], "")
    with pytest.raises(dataclasses.FrozenInstanceError):
        stop.pc = 0


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_pickles_and_copies_keep_the_frames(m, protocol):
    error = crash(m)
    stop, pickled = error.stop, pickle.dumps((error, error.stop.backtrace, error.stop.backtrace[0]), protocol)
    loaded, backtrace, frame = pickle.loads(pickled)
    for same in [loaded.stop, copy.copy(stop), copy.deepcopy(stop)]:
        assert (same, places(same.backtrace), str(same.backtrace)) == (stop, CRASH, str(stop.backtrace))
    assert (backtrace, frame, b"opposable._" in pickled) == (stop.backtrace, stop.backtrace[0], False)


def test_an_old_pickle_loads():
    stop = pickle.loads(OLD_PICKLE)
    assert (stop, len(stop.backtrace)) == (opposable.Stop("fault", "bad", 4, None, 8), 0)
    assert pickle.dumps(stop, 0) == OLD_PICKLE


def call_crash(program, engine):
    opposable.Machine.load(program, engine=engine).call("crash")


def test_the_frames_come_back_from_another_process(program, engine):
    with ProcessPoolExecutor(1) as pool:
        error = pool.submit(call_crash, program, engine).exception()
    assert places(error.stop.backtrace) == CRASH
