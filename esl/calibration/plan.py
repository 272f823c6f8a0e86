"""The runs that one condition needs, and the fit that their outcomes make."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from esl.calibration.experiments import OMITTED, join_experiments, split_experiments
from esl.calibration.fit import Fit
from esl.calibration.likelihood import fitted_data, without_omitted
from esl.calibration.options import Options
from esl.calibration.outliers import find_outliers
from esl.calibration.pooling import passed_on, plausible_models, pool
from esl.calibration.run import Outcome, Run
from esl.calibration.settings import Settings
from esl.data import Condition
from esl.errors import InputError
from esl.smc import SamplingError, Snapshot


class Plan:
    """A run for each experiment, model and repeat. An experiment that fails is left out and named.

    `reference` is the fit of the reference environment, if this condition has one.
    """

    def __init__(
        self, condition: Condition, wells: pd.DataFrame, settings: Settings, reference: Fit | None
    ) -> None:
        options = settings.options_for(condition.cell_line)
        self._wells, self._reference = split_experiments(wells, options), reference
        self._outliers = {name: _outliers(own, options) for name, own in self._wells.items()}
        present = set(wells["experiment"])
        self._lost = {name: OMITTED for name in options.omitted_experiments if name in present}
        data = {}
        for name, own in self._wells.items():
            try:
                data[name] = fitted_data(
                    own.drop(own.index[list(out)]) if (out := self._outliers[name]) else own,
                    options,
                )
            except InputError as error:
                self._lost[name] = str(error)
        self._require(bool(data))
        supports = np.unique(np.concatenate([own["support_dose_uM"] for own in data.values()]))
        support_doses = tuple(supports[supports > 0].tolist())
        # Without a support drug the models that `auto` compares are one and the same.
        models = options.models[: 1 if options.model == "auto" and not support_doses else None]
        self.runs = []
        for name, own in data.items():
            source = self._reference_for(name)
            for number in range(settings.runs):
                penalty = passed_on(source, options.carry_over, number) if source else None
                shared = (own, options, penalty, settings.particles, settings.seed, number)
                self.runs += [
                    Run(condition, model, *shared, name, support_doses) for model in models
                ]

    def _require(self, any_left: bool) -> None:
        if not any_left:
            raise InputError(" ".join(dict.fromkeys(self._lost.values())))

    def _reference_for(self, experiment: str) -> Fit | None:
        """The reference environment in the same experiment, or else in all of its own."""
        parts = self._reference.experiments if self._reference else ()
        return next((part for part in parts if part.experiment == experiment), self._reference)

    def fit(self, attempts: Mapping[Run, Outcome | Exception]) -> Fit:
        """One model serves all experiments: the simplest that their joint evidence allows."""
        outcomes: dict[str, dict[str, list[Outcome]]] = {}
        for run in self.runs:
            outcome = attempts[run]
            if isinstance(outcome, InputError | SamplingError):
                self._lost[run.experiment] = str(outcome)
            elif isinstance(outcome, Exception):
                raise outcome
            else:
                outcomes.setdefault(run.experiment, {}).setdefault(run.model, []).append(outcome)
        evidence = {
            name: {model: [one.log_evidence for one in runs] for model, runs in by_model.items()}
            for name, by_model in outcomes.items()
            if name not in self._lost
        }
        self._require(bool(evidence))
        joint = {
            model: np.sum([own[model] for own in evidence.values()], axis=0).tolist()
            for model in next(iter(evidence.values()))
        }
        model = plausible_models(joint)[0]
        runs = {run.experiment: run for run in self.runs if run.model == model}
        parts = [
            replace(
                pool(
                    runs[name], outcomes[name][model], self._wells[name], self._reference_for(name)
                ),
                evidence=own,
                sampling_seconds=sum(
                    one.seconds for all_ in outcomes[name].values() for one in all_
                ),
                outliers=self._outliers[name],
            )
            for name, own in evidence.items()
        ]
        return join_experiments(parts, self._lost)


def _outliers(wells: pd.DataFrame, options: Options) -> tuple[int, ...]:
    """Their places in `wells`."""
    if options.outliers == "keep":
        return ()
    return tuple(wells.index.get_indexer(find_outliers(without_omitted(wells, options))).tolist())


def provisional_fit(wells: pd.DataFrame, sampling: Sequence[tuple[Run, Snapshot]]) -> Fit:
    """A condition as it stands, from one run of each experiment that has begun."""
    first = sampling[0][0]
    experiments = split_experiments(wells, first.options)
    parts = [
        replace(
            pool(run, [Outcome(now.particles, now.log_evidence, 0)], experiments[run.experiment]),
            outliers=_outliers(experiments[run.experiment], run.options),
            provisional=True,
        )
        for run, now in sampling
        if run.model == first.model
    ]
    order = list(experiments)
    return join_experiments(sorted(parts, key=lambda part: order.index(part.experiment)))
