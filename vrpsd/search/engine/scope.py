"""Which problems an algorithm handles, so that any other is refused before a run.

An algorithm that leaves all verdicts to the route evaluator handles every limit. An algorithm with
a model of its own, such as a proof or an outside solver, lists the limits that it was written for.
A limit that is added later is then refused, and cannot cause a wrong plan or a false proof.
"""

from dataclasses import dataclass

from vrpsd.problem.errors import InputError
from vrpsd.problem.instance import Instance
from vrpsd.problem.limits import LIMIT_OPTIONS

JOINT_DAYS, MIXED_FLEET, SIMPLE_RULE = "dependence=joint", "a mixed fleet", "a simple recourse rule"
FITTED_DAYS = "fitted demands that move together"


@dataclass(frozen=True)
class Scope:
    """The features of a problem that an algorithm handles. An algorithm has it as `handles`."""

    features: frozenset[str]  # the options of limits, and the names above
    refusal: str  # the start of the error message, which the feature's name completes

    def covers(self, instance: Instance) -> bool:
        return self.features.issuperset(features_of(instance))

    def check(self, instance: Instance) -> None:
        for feature in features_of(instance):
            if feature not in self.features:
                others = "; use algo=hybrid, pyvrp or program" * (feature == MIXED_FLEET)
                raise InputError(f"{self.refusal} {feature}, which {instance.name} has{others}")


EVERY_PROBLEM = Scope(
    frozenset({*LIMIT_OPTIONS, JOINT_DAYS, FITTED_DAYS, MIXED_FLEET, SIMPLE_RULE}),
    "nothing handles",
)
# A search on tours leaves the routes to the split, which knows only one type of vehicle.
BY_TOURS = Scope(EVERY_PROBLEM.features - {MIXED_FLEET}, "a search on tours does not handle")


def features_of(instance: Instance) -> list[str]:
    """Return the names of the instance's features that an algorithm may be unable to handle."""
    features = [MIXED_FLEET] * instance.fleet.is_mixed
    features += [limit.option for limit in instance.fleet.limits]
    features += [SIMPLE_RULE] * (instance.fleet.rule is not None)
    days = JOINT_DAYS if instance.fitted_days is None else FITTED_DAYS
    return features + [days] * (instance.joint_days is not None)


def scope_of(algorithm: object) -> Scope:
    """Return the scope that the algorithm declares. A user's algorithm declares none and gets every
    problem, since the run itself costs each plan that is offered and holds it to all limits."""
    declared = getattr(algorithm, "handles", None)
    return declared if isinstance(declared, Scope) else EVERY_PROBLEM
