//! The real roots of a quadratic.

/// Those of `constant + linear t + square t²` that lie strictly between 0 and `end`.
pub(super) fn roots_before(
    end: f64,
    [constant, linear, square]: [f64; 3],
) -> impl Iterator<Item = f64> {
    // This form loses no digits as `square` goes to zero. What is not finite fails the filter.
    let discriminant = linear * linear - 4.0 * square * constant;
    let half = -(linear + discriminant.sqrt().copysign(linear)) / 2.0;
    [half / square, constant / half]
        .into_iter()
        .filter(move |&root| root > 0.0 && root < end)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_two_one_or_none() {
        let roots = |end, terms| roots_before(end, terms).collect::<Vec<_>>();
        assert_eq!(roots(9.0, [6.0, -5.0, 1.0]), [3.0, 2.0]);
        assert_eq!(roots(2.5, [6.0, -5.0, 1.0]), [2.0]);
        assert_eq!(roots(9.0, [6.0, -2.0, 0.0]), [3.0]);
        assert!(roots(9.0, [1.0, 0.0, 1.0]).is_empty() && roots(9.0, [0.0; 3]).is_empty());
    }
}
