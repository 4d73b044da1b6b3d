"""Window against ETAS clusters in Japan, and the hindcast with and without ETAS, as Markdown tables."""

from dataclasses import replace

from aftlight.basics.times import from_us, parse_iso, to_us
from aftlight.catalogs.formats.read import read_catalog
from aftlight.live.intervals import Models
from aftlight.live.sequences import forecast_sequences
from aftlight.live.shipped import load_model, load_region, region_models
from aftlight.research.evaluation.evaluate import Plan, evaluate
from aftlight.research.evaluation.hindcast import hindcast, summarise
from aftlight.research.reports.page import number
from aftlight.research.study import Recipe, Study
from benchmarks.common import SHARED

_SPLIT = parse_iso("2005-01-01")


def main() -> None:
    catalog, region = (
        read_catalog(SHARED / "reference/japan.zmap.gz").catalog,
        load_region(SHARED / "reference/japan.toml"),
    )
    recipes = {"trained": Recipe(), "published": Recipe(thresholds=load_model("japan"))}
    print("| clusters | A, B | thresholds | hours | tested A, B | recall | false positives | precision |")
    print("|---" * 8 + "|")
    for method in ("window", "etas"):
        study = Study.of(catalog, region.model_copy(update={"cluster_method": method, "use_n2s": True}))
        counts = study.research.counts
        for name, recipe in recipes.items():
            for interval in evaluate(study, Plan("chronological", split_at=_SPLIT, recipe=recipe)).intervals[
                :3
            ]:
                found = interval.scores.get("P(A)")
                scores = (
                    [
                        number(each and each.value)
                        for each in (found.recall, found.false_positive_rate, found.precision)
                    ]
                    if found
                    else ["no model", "", ""]
                )
                cells = [
                    method,
                    f"{counts['type_a']}, {counts['type_b']}",
                    name,
                    f"{interval.hours:g}",
                    f"{interval.n_a}, {interval.n_b}",
                ]
                print("|", " | ".join([*cells, *scores]), "|")
    print(f"\n{study.etas.describe() if study.etas else ''}\n")

    japan = load_region("japan")
    japan = japan.model_copy(update={"eras": japan.eras[:1], "cluster_method": "etas"})
    earlier = Study.of(catalog[catalog.time_us < to_us(_SPLIT)], japan).etas
    print(
        "| live events | hours | sequences | NESTORE skill | AUC | greens | greens followed by a strong one |"
    )
    print("|---" * 7 + "|")
    for label, etas in (("whole window", None), ("without neighbours", earlier)):
        for each in summarise(hindcast(catalog, japan, replace(region_models(japan), etas=etas)))[1:4]:
            green, skill = each.lights[2], each.nestore
            row = (
                label,
                f"{each.hours:g}",
                each.sequences,
                number(skill.brier_skill, 3),
                number(skill.auc, 3),
                green.count,
                green.followed,
            )
            print("|", " | ".join(map(str, row)), "|")
    end = from_us(catalog.time_us[-1])
    sequences = forecast_sequences(catalog, japan, Models(etas=earlier), end, method_only=True)
    at_18_hours = [each.forecasts[2] for each in sequences if len(each.forecasts) > 2]
    counted, left_out = (
        sum(len(getattr(each, name)) for each in at_18_hours) for name in ("events", "left_out")
    )
    print(f"\nAt 18 h, ETAS left out {left_out} of {counted + left_out} aftershocks.")


if __name__ == "__main__":
    main()
