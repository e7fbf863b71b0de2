import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from cpmodels import InputError, Rule, read_scenario, read_variants, study
from cpmodels.rules.loading import load_rules
from tests.helpers.environment import EXAMPLES
from tests.helpers.railways import single

TWO, VARIANTS = EXAMPLES / "two-trains", EXAMPLES / "study" / "variants.yaml"


def here(scenario, **options):
    with ThreadPoolExecutor(1) as executor:
        return study(scenario, executor=executor, **options)


def test_variants_are_ranked_by_their_effect():
    found = here(scenario := read_scenario(TWO), variants=read_variants(VARIANTS, scenario))
    # With a second track T2 need not wait 5 min. With no loop the total is 1320.
    # The works hold T1 until 08:45, 29 min more; so it may as well let T2 go first, which saves 5.
    assert [(variant.name, variant.effect.mean) for variant in found.variants] == [
        ("second track", -300),
        ("base", 0),
        ("no loop at B", 720),
        ("works", 24 * 60),
    ]
    base = found.variants[1]
    assert (base.knock_on_by_train["T2"].mean, base.knock_on_by_train["T1"].mean, base.waiting_by_place["B"].mean) == (
        300,
        0,
        300,
    )


def test_a_lone_train_is_as_punctual_as_the_draws_say():
    # It is late with chance 0.5, and then by over its mean of 300 s with chance 1/e.
    (base,) = here(single().build(), draws=120, delayed_share=0.5, engine="cpsat").variants
    assert base.punctuality.low < 1 - 0.5 / 2.718 < base.punctuality.high
    assert base.objective.low < 150 < base.objective.high
    assert base.knock_on == (0, 0, 0)


def test_a_stopped_study_resumes_and_changed_inputs_do_not(tmp_path):
    def stop(run):
        if run.draw == 2:
            raise KeyboardInterrupt

    scenario = read_scenario(TWO)
    stopped = here(scenario, draws=4, folder=tmp_path, on_run=stop)
    assert (stopped.interrupted, len(stopped.runs) < 4) == (True, True)
    resumed = here(scenario, draws=4, folder=tmp_path)
    assert (resumed.resumed, resumed) == (len(stopped.runs), here(scenario, draws=4))
    assert here(scenario.without("delays"), draws=4, folder=tmp_path).resumed == 0


def test_a_failed_run_loses_no_other():
    class Fragile(Rule):
        def post(self, model):
            pass

        def check(self, timetable, scenario):
            if scenario.closures:
                os._exit(1)
            return [] if scenario.delays else 1 / 0

    scenario = read_scenario(TWO)
    variants = {"dies": read_variants(VARIANTS, scenario)["works"], "raises": scenario.without("delays")}
    found = study(scenario, variants=variants, rules=[Fragile()], workers=1)
    assert [(run.variant, run.objective) for run in found.runs] == [("base", 600), ("dies", None), ("raises", None)]
    assert ["died" in found.failed[0].error, "ZeroDivisionError" in found.failed[1].error] == [True, True]


def test_dask_gives_the_same_and_survives_a_stopped_worker(run):
    from distributed import LocalCluster

    scenario, rules = read_scenario(EXAMPLES / "delayed-morning"), load_rules(str(EXAMPLES / "rules" / "crew.py"))
    options = {"draws": 6, "work_limit": 0.3, "rules": rules}
    local = study(scenario, workers=2, **options)
    assert not local.failed
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(**settings, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as cluster,
        cluster.get_client() as client,
    ):
        victims = [next(iter(client.run(os.getpid).values()))]

        def stop_one(_):
            while victims:
                os.kill(victims.pop(), 9)

        assert study(scenario, executor=client.get_executor(pure=False), on_run=stop_one, **options) == local
        assert json.loads(run("study", TWO, "--scheduler", cluster.scheduler_address, "--json")[1])["objective"] == 600


def test_a_bad_variant_names_its_row(tmp_path):
    (tmp_path / "v.yaml").write_text("loop:\n  sections:\n    - {from: A, to: Q}\n")
    with pytest.raises(InputError, match=r"v.yaml, loop, sections, row 1, column to: unknown station"):
        read_variants(tmp_path / "v.yaml", read_scenario(TWO))
    (tmp_path / "v.yaml").write_text("loop:\n  stations:\n    - {station: BB, tracks: 3}\n")
    with pytest.raises(InputError, match="unknown station 'BB'"):
        read_variants(tmp_path / "v.yaml", read_scenario(TWO))


def test_a_run_limited_by_work_repeats_exactly(tmp_path):
    for number in "12":
        command = ["dispatch", EXAMPLES / "delayed-morning", "--objective", "deviation", "--work-limit", "2"]
        environment = os.environ | {"PYTHONHASHSEED": number}
        subprocess.run(
            [sys.executable, "-m", "cpmodels", *command, "-o", tmp_path / f"{number}.csv"], env=environment, check=True
        )
    assert (tmp_path / "1.csv").read_text() == (tmp_path / "2.csv").read_text()
