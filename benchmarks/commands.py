"""The cost of whole commands."""

import tempfile

from benchmarks.common import AFTLIGHT, SHARED, report, whole_process


def main() -> None:
    report("`aftlight --help`", f"{whole_process(AFTLIGHT, '--help', runs=11).seconds:.2f} s", "under 0.3 s")
    data = (SHARED / "reference/socal.zmap.gz", "--region", SHARED / "reference/socal.toml")
    with tempfile.TemporaryDirectory() as folder:
        cost = whole_process(AFTLIGHT, "train", *data, "--output", f"{folder}/model.json", runs=5)
    report("`aftlight train` on 123,589 events", cost, "under 3 s and 400 MB")


if __name__ == "__main__":
    main()
