"""What a firmware engineer asks of the C export."""

import pytest

from benchmarks.cortex_m import emulate
from pipelines import export
from tests.surrogates.export.cases import CASES
from tests.surrogates.export.runtimes import STRICT_C, program, run

CORTEX_M = {
    "m0": ["-mcpu=cortex-m0", "-mthumb"],
    "m4f": ["-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16"],
}


@pytest.mark.parametrize(
    ("case", "core"), [("piecewise", "m0"), ("network", "m4f"), ("awkward", "m4f")]
)
def test_links_for_a_cortex_m_with_no_heap_globals_or_doubles(tmp_path, case, core):
    export(CASES[case], "c", tmp_path, precision="float")
    compiler = [program("arm-none-eabi-gcc"), *CORTEX_M[core], *STRICT_C, "-Os"]
    run(*compiler, "-c", "surrogate.c", "surrogate_test.c", "-Wstack-usage=512", cwd=tmp_path)
    listing = run(program("arm-none-eabi-nm"), "surrogate.o", cwd=tmp_path)
    kinds = {line.split()[-1]: line.split()[-2] for line in listing.splitlines()}
    assert set(kinds.values()) <= set("TtrU")  # code and constants: no writable data
    assert {name for name in kinds if kinds[name] == "T"} == {
        "surrogate_predict",
        "surrogate_solve",
    }
    needed = {name for name in kinds if kinds[name] == "U" and not name.startswith("__")}
    assert needed <= {"expf", "logf", "powf", "sqrtf", "memcpy", "memset"}
    assert not [name for name in kinds if name.startswith("__aeabi_d") or name.endswith("2d")]
    link = ["-nostartfiles", "--specs=nano.specs", "-e", "surrogate_self_test"]
    run(*compiler, *link, "surrogate.o", "surrogate_test.o", "-lm", cwd=tmp_path)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(("core", "precision"), [("M3", "double"), ("M4F", "float")])
def test_passes_its_self_test_on_an_emulated_cortex_m(tmp_path, case, core, precision):
    program("arm-none-eabi-gcc"), program("qemu-system-arm")
    export(CASES[case], "c", tmp_path, precision=precision)
    assert emulate(tmp_path, core).failures == 0


def test_the_emulator_notices_a_wrong_model(tmp_path):
    program("arm-none-eabi-gcc"), program("qemu-system-arm")
    export(CASES["polynomial"], "c", tmp_path)
    right = (tmp_path / "surrogate_test.c").read_text("utf-8")
    export(CASES["piecewise"], "c", tmp_path, force=True)
    (tmp_path / "surrogate_test.c").write_text(right, "utf-8")
    assert emulate(tmp_path, "M3").failures > 0


def test_two_exports_share_a_program_with_cpp_and_sanitizers(tmp_path):
    export(CASES["network"], "c", tmp_path, name="wheel no. 1", precision="float")
    export(CASES["awkward"], "c", tmp_path, name="math")
    (tmp_path / "main.cpp").write_text(
        """
        #include "wheel_no_1.h"
        #include "math_2.h"
        int main() {
            wheel_no_1_real x[] = WHEEL_NO_1_LOW, value;
            x[WHEEL_NO_1_IN_layout] = WHEEL_NO_1_LEVEL_layout_cross;
            int status = wheel_no_1_solve(x, WHEEL_NO_1_IN_load, WHEEL_NO_1_OUT_power, 99, &value);
            return wheel_no_1_self_test() + math_2_self_test() + !(status & WHEEL_NO_1_UNREACHABLE);
        }
        """
    )
    flags = ["-I.", "-fsanitize=undefined,bounds", "-fno-sanitize-recover"]
    run(program("gcc"), *flags, "-c", *tmp_path.glob("*.c"), cwd=tmp_path)
    run(program("g++"), *flags, "-Wall", "-Werror", "main.cpp", *tmp_path.glob("*.o"), cwd=tmp_path)
    assert run(tmp_path / "a.out") == ""


def test_self_test_runs_as_its_comment_says(tmp_path):
    program("cc")
    export(CASES["polynomial"], "c", tmp_path)
    command = (tmp_path / "surrogate_test.c").read_text().splitlines()[1].lstrip(" *")
    assert run("sh", "-c", command, cwd=tmp_path) == "The self-test passed.\n"


def test_fast_math_is_refused_since_it_would_drop_the_guards(tmp_path):
    export(CASES["shapes"], "c", tmp_path)
    with pytest.raises(AssertionError, match="without -ffast-math"):
        run(program("gcc"), "-ffast-math", "-fsyntax-only", tmp_path / "surrogate.c")


@pytest.mark.parametrize("level", [0.5, -1, 1e30])
def test_a_number_that_is_no_level_is_invalid(loaded, level):
    assert loaded("polynomial", "c", "double").predict_row([60, 1, level])[1] == 4
