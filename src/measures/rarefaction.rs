//! The chance that a sample drawn without replacement has a category.

/// ln (n! / (n - sample)!), also where n is not whole.
fn ln_draws(n: f64, sample: f64) -> f64 {
    let rest = n - sample;
    if rest < 200.0 {
        return libm::lgamma(n + 1.0) - libm::lgamma(rest + 1.0);
    }
    // Stirling's series, in a form whose terms do not cancel.
    sample * libm::log(n) - (rest + 0.5) * libm::log1p(-sample / n) - sample - sample / (12.0 * n * rest)
}

/// For a category with `amount` of the `total`, which is at least `sample`.
pub fn chance(amount: f64, total: f64, sample: f64) -> f64 {
    // From there on a miss is rarer than e^-40.
    if total - amount < sample || amount * sample > 40.0 * total {
        return 1.0;
    }
    -libm::expm1(ln_draws(total - amount, sample) - ln_draws(total, sample))
}

#[cfg(test)]
#[test]
fn it_is_one_less_the_product_of_the_chances_to_miss() {
    for (total, sample) in [(9, 4), (230, 25), (1000, 799), (4_000_000, 3000), (90_000_000_000u64, 500)] {
        for amount in [1, 2, total / 70 + 1, total / 2, total] {
            let misses: f64 =
                (0..sample).map(|drawn| (1.0 - amount as f64 / (total - drawn) as f64).max(0.0)).product();
            let got = chance(amount as f64, total as f64, sample as f64);
            assert!((got - (1.0 - misses)).abs() < 1e-9, "{amount} of {total}, {sample}: {got}");
        }
    }
}
