"""A C export on an emulated Cortex-M, for the benchmark and the tests. Needs qemu-system-arm."""

import subprocess
from pathlib import Path
from typing import NamedTuple

CORES = {
    "M3": ("mps2-an385", "-mcpu=cortex-m3"),  # no floating-point unit
    "M4F": ("mps2-an386", "-mcpu=cortex-m4 -mfloat-abi=hard -mfpu=fpv4-sp-d16"),
}
_CALLS = 40
_INSTRUCTIONS_A_TICK = 40  # QEMU is told to take 1 ns for each, and the timer runs at 25 MHz
# The board has RAM at address 0, which QEMU loads, so there is nothing to copy at the start.
_LAYOUT = "SECTIONS { .text 0 : { KEEP(*(.vectors)) *(.text*) } }"
_FIRMWARE = """
#include "surrogate.h"

#define REGISTER(address) (*(volatile unsigned *)(address))
enum { TOP = 0x20100000, ROOM = 0x10000, PAINT = 0x5a5a5a5a };

static void host(unsigned operation, const void *argument)
{
    register unsigned r0 __asm__("r0") = operation;
    register const void *r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xab" : "+r"(r0) : "r"(r1) : "memory");
}

static void print(unsigned number)
{
    char text[] = "00000000 ";
    for (int i = 7; i >= 0; i--, number >>= 4) text[i] = "0123456789abcdef"[number & 15];
    host(4, text);
}

static void __attribute__((noinline)) measure(void)
{
    static const surrogate_real low[] = SURROGATE_LOW, high[] = SURROGATE_HIGH;
    static surrogate_real x[CALLS][SURROGATE_INPUTS], y[SURROGATE_OUTPUTS];
    volatile unsigned *stack, *word;
    for (int i = 0; i < CALLS; i++)
        for (int j = 0; j < SURROGATE_INPUTS; j++) /* corners, which are levels too */
            x[i][j] = (i * 2654435761u >> (8 + j % 24)) & 1 ? high[j] : low[j];
    __asm__ volatile("mov %0, sp" : "=r"(stack));
    for (word = stack - ROOM; word < stack; word++) *word = PAINT;
    REGISTER(0xe000e014) = 0xffffff; /* SysTick counts down from here */
    REGISTER(0xe000e010) = 5;
    while (!REGISTER(0xe000e018)) {}
    const unsigned start = REGISTER(0xe000e018);
    for (int i = 0; i < CALLS; i++) surrogate_predict(x[i], y);
    const unsigned ticks = start - REGISTER(0xe000e018);
    for (word = stack - ROOM; *word == PAINT; word++) {}
    print(ticks);
    print(4 * (unsigned)(stack - word));
    print((unsigned)surrogate_self_test());
}

void reset(void)
{
    REGISTER(0xe000ed88) |= 15 << 20; /* turns on the floating-point unit */
    measure();
    host(0x18, (void *)0x20026); /* exit */
}

__attribute__((section(".vectors"))) void *const vectors[] = {(void *)TOP, reset};
"""


class Measured(NamedTuple):
    instructions: float  # a call of surrogate_predict
    stack: int  # bytes
    failures: int  # of the self-test


def emulate(folder: Path, core: str) -> Measured:
    """Build the export in `folder` into a firmware, and run that."""
    board, flags = CORES[core]
    (folder / "firmware.c").write_text(_FIRMWARE)
    (folder / "layout.ld").write_text(_LAYOUT)
    for command in (
        f"arm-none-eabi-gcc -mthumb {flags} -O2 -DCALLS={_CALLS} -nostartfiles --specs=nano.specs "
        "-T layout.ld -e reset firmware.c surrogate.c surrogate_test.c -lm -o firmware.elf",
        f"qemu-system-arm -M {board} -display none -nic none -serial none -monitor none "
        "-icount shift=0 -semihosting -kernel firmware.elf",
    ):
        done = subprocess.run(
            command.split(), cwd=folder, capture_output=True, text=True, timeout=60, check=True
        )
    ticks, stack, failures = (int(word, 16) for word in done.stderr.split()[-3:])
    return Measured(ticks * _INSTRUCTIONS_A_TICK / _CALLS, stack, failures)
