"""The tests of `dd` and of packages that use it, with ours in the place of `dd.cudd`."""

import importlib.util
import os
import shutil
from pathlib import Path

import pytest
import terrace_dd

if "TERRACE_PYTHON_SOURCES" not in os.environ:
    pytest.skip("`cargo xtask python` downloads those tests", allow_module_level=True)
SOURCES = Path(os.environ["TERRACE_PYTHON_SOURCES"])


def suite(name):
    (path,) = SOURCES.glob(f"dd-*/tests/{name}.py")
    spec = importlib.util.spec_from_file_location(name, path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.Tests


class OnOurs:
    @pytest.fixture(autouse=True)
    def known_limits(self, request):
        if request.node.name == "test_function_properties":
            reason = "there are no reference counts"
            request.applymarker(
                pytest.mark.xfail(reason=reason, raises=AttributeError, strict=True)
            )
        if request.node.name in ("test_dump_using_graphviz", "test_dump_pdf") and not shutil.which(
            "dot"
        ):
            pytest.skip("Graphviz is not installed")

    def setup_method(self):
        self.DD = terrace_dd.BDD


class TestCommon(OnOurs, suite("common")):
    pass


class TestCommonBdd(OnOurs, suite("common_bdd")):
    pass


def test_the_tests_of_omega_pass(run_python):
    (tests,) = SOURCES.glob("omega-*/tests")
    shutil.copytree(tests, "tests")
    output = run_python("""
        import sys, pytest, terrace_dd
        terrace_dd.replace_cudd()
        import omega.symbolic.fol
        assert isinstance(omega.symbolic.fol.Context().bdd, terrace_dd.BDD)
        # That script has no test, and asserts that a freed node gets another number.
        sys.exit(pytest.main(["-q", "tests", "--ignore=tests/expr_cache_test.py"]))
    """)
    assert "210 passed" in output


def test_py_aiger_bdd_counts_the_models_of_a_circuit(run_python):
    output = run_python("""
        import terrace_dd
        terrace_dd.replace_cudd()
        import aiger, aiger_bdd
        circuit = aiger.atom(False)
        for i in range(40):
            circuit |= aiger.atom(f"a{i}") & aiger.atom(f"b{i}")
        a, b, c = aiger.atoms("a", "b", "c")
        u = aiger_bdd.to_bdd((a ^ b) | c)[0]
        assert isinstance(u, terrace_dd.Function)
        print(aiger_bdd.count(circuit), aiger_bdd.count(aiger_bdd.from_bdd(u)))
    """)
    assert output == f"{4**40 - 3**40} 6"
