"""A seeded fuzzer: damaged data files and saved models must be read, or refused with a clear error.

    python tests/io/fuzz.py --cases 20000 --seed 1

Each case follows from the seed and its number alone, so `--first N --cases 1` repeats one. A case has 10
seconds of CPU and the process 2 GB. Inputs that fail are kept in the folder that is printed.
"""

import argparse
import faulthandler
import gzip
import io
import re
import resource
import signal
import sys
import tempfile
import traceback
import warnings
import zipfile
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import panel_files as files

import lagfactor as lf

SECONDS, BYTES = 10, 2 << 30
TOKENS = [
    *(
        b'"',
        b",",
        b";",
        b"\t",
        b"\n",
        b"\r",
        b" ",
        b"\0",
        b"\xff",
        b"#",
        b":",
        b"-",
        b".",
        b"\\",
        b"%",
        b"?",
        b"",
    ),
    *(
        b"NA",
        b"inf",
        b"1e999",
        b"0",
        b"13",
        b"9999",
        b"2000",
        b"2000Q5",
        b"2020-02-30",
        b"25:61",
        b"9" * 30,
        b"Date",
    ),
    *(
        b"\xd9\xa3",
        b"\xc2\xb2",
        b"\xff\xff\xff\x7f",
        b"\xff" * 8,
        b"null",
        b"[]",
        b"{}",
        b"-1",
        b"true",
        b"1" * 3000,
    ),
]
OPTIONS = [
    *({"layout": layout} for layout in ("rows", "long", "pairs", "columns")),
    *({"duplicates": rule} for rule in ("mean", "last", "keep")),
    *({"frequency": word} for word in ("quarterly", "weekly", "annual")),
    *(
        {"date_column": 1},
        {"date_column": False},
        {"id_columns": 0},
        {"table": 0},
        {"sep": " "},
        {"decimal": ","},
    ),
    *({"strip_flags": True}, {"codes": "transfo"}, {"dayfirst": True}, {"date_format": "%Y%m"}),
]


class Overtime(BaseException):
    """Not an Exception, so that no handler in the library can turn it into a clear error."""


def data_files(rng):
    """Return text files, and files in the other formats."""
    texts = [path.read_bytes() for path in sorted(Path(__file__).with_name("files").glob("*sv"))]
    for layout in 4 * files.LAYOUTS:
        frequency = rng.choice(list(files.SPELLINGS))
        panel = files.random_panel(rng, frequency)
        grid = layout(panel, files.spell(panel.index, str(rng.choice(files.SPELLINGS[frequency]))))
        texts.append(files.ENCODINGS[rng.choice(list(files.ENCODINGS))](grid))
    panel = files.random_panel(rng, "MS").iloc[:, :2].set_axis(["a", "b"], axis=1)
    texts += [
        files.tsf(panel, "monthly").encode(),
        b"sasdate,a,b\nTransform:,5,7\n1/1/1959,1,2\n2/1/1959,3,4\n",
    ]
    texts += [
        b"Year,Month,Day,Hour,a\n" + b"".join(b"2020,1,%d,%d,1.5\n" % divmod(k, 24) for k in range(24, 60))
    ]
    grid, array = files.columns(panel, files.spell(panel.index, "{y}M{m}")), io.BytesIO()
    np.save(array, panel.to_numpy())
    others = [files.as_workbook(grid, kind) for kind in ("xlsx", "xls", "ods")]
    others += 2 * [files.as_typed(panel.reset_index(), kind) for kind in ("parquet", "feather", "dta")]
    return texts, [*others, array.getvalue(), (Path(__file__).with_name("files") / "panel.dta").read_bytes()]


def saved_models(folder):
    values = lf.simulate.uniform(60, 12)[0]
    frame = pd.DataFrame(values, pd.date_range("2000", periods=60, freq="MS")).add_prefix("s")
    models = [
        lf.FactorModel(2).fit(frame),
        lf.FactorForecaster(lf.FactorModel(2)).fit(frame),
        lf.TensorFactorModel((2, 2)).fit(np.reshape(values, (60, 3, 4))),
    ]
    for k, model in enumerate(models):
        model.save(folder / f"model{k}")
    return [(folder / f"model{k}").read_bytes() for k in range(len(models))]


def mutate(data, rng):
    """Damage a file, or what it packs: its checksums would catch most damage from outside."""
    if data.startswith(b"\x1f\x8b") and rng.random() < 0.7:
        return gzip.compress(mutate(gzip.decompress(data), rng), mtime=0)
    if data.startswith(b"PK") and rng.random() < 0.8:
        file = io.BytesIO()
        with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(file, "w") as new:
            names = old.namelist()
            sizes = np.sqrt([old.getinfo(name).file_size for name in names])
            victim = names[rng.choice(len(names), p=sizes / sizes.sum())]
            for name in names:
                new.writestr(name, mutate(old.read(name), rng) if name == victim else old.read(name))
        return file.getvalue()
    for _ in range(rng.integers(1, 4)):
        data = _mutate_once(data, rng)
    return data


def _mutate_once(data, rng):
    at = int(len(data) * rng.random() ** rng.choice([1, 3]))  # headers deserve more than their share
    token, lines = TOKENS[rng.integers(len(TOKENS))], data.split(b"\n")
    first, second = (int(len(lines) * rng.random() ** 2) for _ in range(2))
    match rng.integers(9):
        case 0:
            return data[:at]
        case 1:
            return (
                data[:at] + bytes(byte ^ 1 << rng.integers(8) for byte in data[at : at + 1]) + data[at + 1 :]
            )
        case 2:
            return data[:at] + token + data[at:]
        case 3:
            return data[:at] + token + data[at + len(token) :]
        case 4:
            return data[:at] + data[at + rng.integers(1, 40) :]
        case 5:
            lines.insert(first, lines[second])
        case 6:
            del lines[first : first + rng.choice([1, 1, 1000])]
        case _:
            return data[:at] + re.sub(
                rb"[\w.+-]+", lambda _: token, data[at:], count=rng.choice([1, 1, 1, 30])
            )
    return b"\n".join(lines)


def outcome(path, is_model, options):
    """Return "read", "refused", or what went wrong."""
    signal.setitimer(signal.ITIMER_PROF, SECONDS)
    try:
        if is_model:
            lf.load(path)
        else:
            panel = lf.read_panel(path, **options)
            assert panel.size and panel.columns.is_unique and panel.to_numpy().dtype.kind == "f"
            assert panel.index.is_monotonic_increasing or options.get("duplicates") == "keep"
    except ValueError as error:
        # Clear means worded by this library, not merely passed on from NumPy or pandas.
        origin = error.__cause__ if not is_model and error.__cause__ else error
        frame = traceback.extract_tb(origin.__traceback__)[-1]
        if "lagfactor" in Path(frame.filename).parts and frame.line.startswith("raise"):
            return "refused"
        return f"unclear error at {Path(frame.filename).name}:{frame.lineno}: {str(origin)[:80]}"
    except (Exception, Overtime) as error:
        frames = traceback.extract_tb(error.__traceback__)
        frame = [
            frame for frame in frames if "lagfactor" in Path(frame.filename).parts or frame is frames[0]
        ][-1]
        return f"{type(error).__name__} at {Path(frame.filename).name}:{frame.lineno}: {str(error)[:80]}"
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    return "read"


def _stop(*_):
    raise Overtime


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("--cases", 1000), ("--seed", 0), ("--first", 0)):
        parser.add_argument(name, type=int, default=default)
    parser.add_argument("--only", choices=("text", "binary", "model"))
    parser.add_argument("--folder", type=Path)
    arguments = parser.parse_args()
    folder = arguments.folder or Path(tempfile.mkdtemp(prefix="lagfactor-fuzz-"))
    print(f"Working in {folder}", flush=True)
    warnings.simplefilter("ignore")
    warnings.filterwarnings("error", category=RuntimeWarning, module="lagfactor")
    texts, others = data_files(np.random.default_rng(arguments.seed))
    sources = {"text": texts, "binary": others, "model": saved_models(folder)}
    faulthandler.enable()
    signal.signal(signal.SIGPROF, _stop)
    resource.setrlimit(resource.RLIMIT_DATA, (BYTES, BYTES))

    counts, faults = Counter(), Counter()
    for case in range(arguments.first, arguments.first + arguments.cases):
        rng = np.random.default_rng([arguments.seed, case])
        kind = arguments.only or str(rng.choice(list(sources), p=[0.65, 0.15, 0.2]))
        path = folder / "case"
        path.write_bytes(mutate(sources[kind][rng.integers(len(sources[kind]))], rng))
        options = OPTIONS[rng.integers(len(OPTIONS))] if rng.random() < 0.3 else {}
        result = outcome(path, kind == "model", options)
        if result not in ("read", "refused"):
            place, result = result.partition(": ")[0], f"case {case} ({kind}, {options}): {result}"
            faults[place] += 1
            if faults[place] == 1:
                print(result, flush=True)
                path.rename(folder / f"case-{case}")
            result = "failed"
        counts[f"{kind} {result}"] += 1
    print(", ".join(f"{name}: {count}" for name, count in sorted(counts.items())))
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
