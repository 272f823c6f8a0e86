"""The reference posteriors in other SMC libraries, each with a vectorised closed-form likelihood.

Each function prepares or compiles, and returns one that samples: seed -> (samples, weights).
"""

import numpy as np

from tests.benchmarks import plain


def pymc(model, table, variance, count):
    import pymc as pm
    import pytensor.tensor as pt
    from pymc.smc.kernels import IMH

    with pm.Model() as posterior:
        x = [
            pm.Uniform(f"x{row}", low, high)
            if mode is None
            else pm.Triangular(f"x{row}", low, high, mode)
            for row, (low, high, mode) in enumerate(plain.priors(model))
        ]
        pm.Potential("wells", plain.log_likelihood(pt, model, x, plain.columns(table), variance))
    low, high = np.array([prior[:2] for prior in plain.priors(model)]).T

    def prepare(seed):
        """`sample_smc`'s own loop, taken apart so that its compiling is not timed."""
        kernel = IMH(draws=count, model=posterior, random_seed=seed)
        kernel._initialize_kernel()

        def sample():
            kernel.setup_kernel()
            while kernel.beta < 1:
                kernel.update_beta_and_weights()
                kernel.resample()
                kernel.tune()
                kernel.mutate()
            values = low + (high - low) / (1 + np.exp(-kernel.tempered_posterior))
            return plain.parameters(model, values.T), None

        return sample

    return prepare


def particles(model, table, variance, count):
    import particles
    from particles import distributions, smc_samplers
    from scipy.stats import triang

    class Triangular(distributions.ProbDist):
        def __init__(self, low, high, mode):
            self.law = triang((mode - low) / (high - low), low, high - low)
            self.rvs, self.logpdf = (lambda size=None: self.law.rvs(size)), self.law.logpdf

    names, data = [f"x{row}" for row in range(len(plain.priors(model)))], plain.columns(table)

    class Posterior(smc_samplers.StaticModel):
        def loglik(self, theta, t=None):
            with np.errstate(all="ignore"):
                x = [theta[name][:, None] for name in names]
                return np.nan_to_num(
                    plain.log_likelihood(np, model, x, data, variance), nan=-np.inf
                )

    prior = distributions.StructDist(
        {
            name: distributions.Uniform(low, high) if mode is None else Triangular(low, high, mode)
            for name, (low, high, mode) in zip(names, plain.priors(model), strict=True)
        }
    )

    def prepare(seed):
        def sample():
            np.random.seed(seed)  # noqa: NPY002 (the library draws from the global state)
            path = smc_samplers.AdaptiveTempering(
                Posterior(data, prior), wastefree=True, len_chain=100
            )
            sampler = particles.SMC(fk=path, N=count // 100)
            sampler.run()
            return plain.parameters(model, [sampler.X.theta[name] for name in names]), sampler.W

        return sample

    return prepare


def blackjax(model, table, variance, count):
    import blackjax
    import jax
    import jax.numpy as jnp
    from blackjax.smc import adaptive_tempered, resampling, tempered

    jax.config.update("jax_enable_x64", True)
    data = plain.columns(table)
    low, high = np.array([prior[:2] for prior in plain.priors(model)]).T
    walk = blackjax.additive_step_random_walk.build_kernel()

    def log_prior(x):
        return jnp.where(jnp.all((x > low) & (x < high)), plain.log_prior(jnp, model, x), -jnp.inf)

    def log_likelihood(x):
        return plain.log_likelihood(
            jnp, model, jnp.clip(x, low + 1e-9, high - 1e-9), data, variance
        )

    def move(key, state, log_density, factor):
        return walk(key, state, log_density, blackjax.mcmc.random_walk.normal(factor))

    kernel = adaptive_tempered.build_kernel(
        log_prior,
        log_likelihood,
        move,
        blackjax.additive_step_random_walk.init,
        resampling.systematic,
        0.5,
    )

    @jax.jit
    def step(key, state):
        covariance = jnp.cov(state.particles.T, aweights=state.weights)
        return kernel(key, state, 30, {"factor": 0.35 * jnp.linalg.cholesky(covariance)[None]})[0]

    def prepare(seed):
        start = tempered.init(
            jnp.array(plain.draw_prior(model, count, np.random.default_rng(seed)).T)
        )
        jax.block_until_ready(step(jax.random.key(0), step(jax.random.key(0), start)))

        def sample():
            state, key = start, jax.random.key(seed)
            while state.tempering_param < 1:
                key, own = jax.random.split(key)
                state = step(own, state)
            return plain.parameters(model, np.array(state.particles).T), np.array(state.weights)

        return sample

    return prepare
