"""Take the options that a script written for Ipopt passes.

Those with a counterpart become settings. The others tune parts of Ipopt that boxqp does not have,
so they are set aside with a warning. A name that neither solver knows stays an error.
"""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from boxqp.settings import NAMES

logger = logging.getLogger("pyomo.solvers")

_TIME_LIMITS = "max_cpu_time", "max_wall_time"
_LINEAR_SOLVERS = (
    "ma27", "ma57", "ma77", "ma86", "ma97", "mumps", "pardiso", "pardisomkl", "spral", "wsmp",
)  # fmt: skip
_FAMILIES = (
    "accept_", "acceptable_", "adaptive_mu_", "alpha_", "barrier_", "bound_", "constr_",
    "corrector_", "dependency_", "derivative_test", "expect_infeasible_", "file_", "filter_",
    "fixed_", "grad_f_", "hessian_", "jac_", "jacobian_", "kappa_", "least_square_init_",
    "limited_memory_", "line_search_", "linear_s", "max_filter_", "max_hessian_",
    "max_refinement_", "max_resto_", "max_so", "min_hessian_", "min_refinement_", "mu_",
    "neg_curv_", "nlp_", "obj_", "perturb_", "print_", "quality_function_", "recalc_y",
    "residual_", "resto", "sigma_", "slack_", "soft_resto_", "theta_", "tiny_step_",
    "warm_start_", "watchdog_", *(f"{name}_" for name in _LINEAR_SOLVERS),
)  # fmt: skip
_SINGLES = (
    "check_derivatives_for_naninf", "compl_inf_tol", "diverging_iterates_tol", "dual_inf_tol",
    "evaluate_orig_obj_at_resto_trial", "fast_step_computation", "first_hessian_perturbation",
    "gradient_approximation", "halt_on_ampl_error", "honor_original_bounds", "hsllib",
    "inf_pr_output", "mehrotra_algorithm", "option_file_name", "pardisolib", "replace_bounds",
    "required_infeasibility_reduction", "s_max", "sb", "start_with_resto", "tau_min",
    "timing_statistics", "wantsol",
)  # fmt: skip


@dataclass(slots=True)
class Options:
    """What a solve's options ask for.

    Attributes:
        silent: Whether `print_level=0` overrules `tee`.
        from_duals: Whether the `dual` suffix holds multipliers to start from.
    """

    settings: dict[str, Any] = field(default_factory=dict)
    silent: bool = False
    logfile: Any = None
    from_duals: bool = False


def read_options(given: Mapping[str, Any], warned: set[str]) -> Options:
    """`warned` collects the names that were set aside, so that a loop hears of each only once."""
    options, limits, idle = Options(), [], []
    for key, value in given.items():
        name = key.removeprefix("OF_")  # how Pyomo marks an option for Ipopt's options file
        if name in _TIME_LIMITS:
            if not isinstance(value, Real) or not float(value) >= 0:
                raise ValueError(f"{name} must be a number of seconds, not {value!r}")
            limits.append(value)
        elif name == "print_level":
            options.silent = value == 0
        elif name == "output_file":
            options.logfile = value
        elif name == "warm_start_init_point":
            options.from_duals = value in ("yes", True)
        elif _has_no_effect(name, value):
            idle.append(name)
        elif name == "max_iter" and isinstance(value, float) and value.is_integer():
            options.settings[name] = int(value)
        else:
            options.settings[name] = value
    if limits:
        options.settings.setdefault("time_limit", min(limits))
    if news := [name for name in idle if name not in warned]:
        warned.update(news)
        logger.warning("These options of Ipopt have no effect in boxqp: %s", ", ".join(news))
    return options


def _has_no_effect(name: str, value: Any) -> bool:
    if name == "linear_solver":
        return str(value).lower() in _LINEAR_SOLVERS
    return name not in NAMES and (name in _SINGLES or name.startswith(_FAMILIES))
