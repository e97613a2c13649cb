"""Read the assembly of the kernels, and count what their innermost loops keep on the stack.

Usage: spills.py FILE.s ...
It fails if a loop of the packed product, the cubic cost of a fit, touches the stack.
"""

import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

LABEL = re.compile(r'"?([\w.$?@]+)"?:')
JUMP = re.compile(r"\s+(?:j\w+|b|b\.?[a-z]{2}|[ct]bn?z)\s.*?([\w.$]+)\s*(?:[#;/].*)?$")
MULTIPLY = re.compile(r"\s+(?:vfn?m(?:add|sub)\d+p[sd]|v?mulp[sd]|fml[as])\b")
VECTOR_ON_STACK = re.compile(r"%[xyz]mm.*\(%rsp\)|\(%rsp\).*%[xyz]mm|\b[qds]\d+, \[(?:sp|x29)\b")
VECTOR_ON_FRAME = re.compile(r"%[xyz]mm.*\(%rbp\)|\(%rbp\).*%[xyz]mm")


def functions(assembly: str) -> Iterator[tuple[str, list[str]]]:
    """Yield the mangled name and the lines of each function."""
    for text in re.split(r"^_?(?=_ZN\S+:)", assembly, flags=re.MULTILINE)[1:]:
        yield text.partition(":")[0], text.splitlines()


def innermost_loops(lines: list[str]) -> Iterator[list[str]]:
    """Yield each run of lines from a label to a jump back to it, with no other jump between."""
    labels = {}
    for number, line in enumerate(lines):
        if label := LABEL.match(line):
            labels[label[1]] = number
        elif jump := JUMP.match(line):
            if jump[1] in labels:
                yield lines[labels[jump[1]] : number + 1]
            labels = {}
        elif line.split()[:1] in (["ret"], ["retq"]):
            labels = {}


def report(path: Path) -> bool:
    """Print the loops that multiply vectors and spill, and return whether the packed product's are clean."""
    loops = []
    for name, lines in functions(path.read_text()):
        framed = any(re.match(r"\s+movq\s+%rsp, %rbp", line) for line in lines)
        for loop in innermost_loops(lines):
            products = sum(bool(MULTIPLY.match(line)) for line in loop)
            spills = sum(
                bool(VECTOR_ON_STACK.search(x) or (framed and VECTOR_ON_FRAME.search(x))) for x in loop
            )
            size = sum(bool(re.match(r"\s+[a-z]", line)) for line in loop)
            if products >= 4:
                loops.append((name, products, size, spills))
    packed = [loop for loop in loops if "packed_tile" in loop[0]]
    print(f"{path.stem}: {len(loops)} loops, of which {sum(loop[3] > 0 for loop in loops)} spill")
    for loop in loops:
        name, products, size, spills = loop
        if spills or (loop in packed and products == max(other[1] for other in packed)):
            plain = subprocess.run(["c++filt", "-p", name], capture_output=True, text=True, check=True).stdout
            short = plain.strip().replace("lagfactor::(anonymous namespace)::", "")
            print(f"  {short:40} {products:3} products in {size:3} instructions, {spills} on the stack")
    return bool(packed) and not any(loop[3] for loop in packed)


if __name__ == "__main__":
    verdicts = [report(Path(name)) for name in sys.argv[1:]]
    sys.exit(0 if all(verdicts) else "The packed product spills, or its loop was not found.")
