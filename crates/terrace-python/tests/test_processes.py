"""Threads, signals, pickles and forks."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from shapes import grid, pairs
from terrace_dd import BDD, Family, Graph


@pytest.mark.parametrize("threads", [1, 2])
def test_a_call_lets_other_threads_run_and_stops_at_ctrl_c(run_python, threads):
    # The call would take days. The thread that interrupts it can only run without the GIL.
    output = run_python(f"""
        import signal, threading, terrace_dd
        graph = terrace_dd.Graph({grid(24)}, memory="64MiB", threads={threads})
        context = graph.subgraphs()._diagram.context
        def interrupt():
            while context.statistics()["bytes_spilled"] == 0:
                pass
            signal.raise_signal(signal.SIGINT)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Thread(target=interrupt, daemon=True).start()
        try:
            graph.cycles()
        except KeyboardInterrupt:
            print(context.statistics()["scratch"], graph.subgraphs().count() == 2**1104)
    """)
    assert output == "0 True"


def test_threads_share_a_manager_that_reorders():
    bdd = BDD()
    with ThreadPoolExecutor(4) as pool:
        functions = list(pool.map(lambda count: pairs(bdd, count), range(16, 24)))
    assert [u.count() for u in functions] == [4**count - 3**count for count in range(16, 24)]


def test_pickles_open_in_another_process_and_come_back(run_python):
    bdd, graph = BDD(memory="32MiB"), Graph(grid(3))
    u, paths = pairs(bdd, 3), graph.paths(0, 8)
    Path("there").write_bytes(pickle.dumps((u, bdd.var("a0"), paths, graph, Family([{"a", 1}]))))
    run_python("""
        import pathlib, pickle
        u, a, paths, graph, family = pickle.loads(pathlib.Path("there").read_bytes())
        assert u.bdd.configure()["max_memory"] == 32 << 20 and family == {frozenset({"a", 1})}
        u.bdd.declare("new")
        u.bdd.reorder()
        results = u & a & u.bdd.var("new"), paths.including(4) | graph.cycles()
        pathlib.Path("back").write_bytes(pickle.dumps(results))
    """)
    function, family = pickle.loads(Path("back").read_bytes())
    assert function == u & bdd.add_expr("a0 & new")
    assert family == paths.including(4) | graph.cycles()


def test_a_fork_goes_on_without_threads_but_not_with_the_scratch_file(run_python, needs_linux):
    output = run_python(f"""
        import os, terrace_dd
        for memory in ["1GiB", "8MiB"]:
            graph = terrace_dd.Graph({grid(11)}, memory=memory, threads=2)
            count = graph.cycles().count()
            if os.fork() == 0:
                try:
                    print(graph.cycles().count() == count, flush=True)
                except RuntimeError as error:
                    print("pickle" in str(error) and "refused", flush=True)
                os._exit(0)
            os.wait()
    """)
    assert output.split() == ["True", "refused"]
