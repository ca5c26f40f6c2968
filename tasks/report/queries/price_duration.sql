/* Duration curves on the feeders drawn, in up to 400 pieces. Between two shares of the cleared hours,
   the price falls from `high` to `low`. */
WITH bands AS (
    SELECT feeder, interval_start, c.currency, hours, lmp, min(dlmp_p) AS min_dlmp_p, max(dlmp_p) AS max_dlmp_p
    FROM dlmps JOIN chosen AS c USING (scenario, feeder, interval_start)
    WHERE drawn
    GROUP BY ALL
),
ranked AS (
    SELECT
        feeder, currency, curve, price, share,
        sum(share) OVER (PARTITION BY feeder, curve ORDER BY price DESC, interval_start) AS to_share
    FROM (
        SELECT *, hours / sum(hours) OVER (PARTITION BY feeder, curve) AS share
        FROM bands UNPIVOT (price FOR curve IN (lmp, min_dlmp_p, max_dlmp_p))
    )
)
SELECT
    feeder, curve, currency,
    min(to_share - share) AS from_share, max(to_share) AS to_share, max(price) AS high, min(price) AS low
FROM ranked
GROUP BY feeder, curve, currency, ceil(round(ranked.to_share * 400, 6))
ORDER BY feeder, curve, from_share
