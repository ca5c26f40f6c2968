/* The d-LMP less the root's by step, on the feeders drawn. Against the LMP, a feeder that may not export
   would be all one colour. Buses are ranked by mean price, dearest first, and those of a large feeder share
   130 rows. `bus` is the dearest of its row. */
WITH priced AS NOT MATERIALIZED (
    SELECT feeder, bus, slot, interval_start, c.currency, hours, dlmp_p, energy
    FROM dlmps JOIN chosen AS c USING (scenario, feeder, interval_start)
    WHERE drawn
),
ranked AS (
    SELECT feeder, bus, ntile(130) OVER (PARTITION BY feeder ORDER BY price DESC, bus) AS map_row, price
    FROM (SELECT feeder, bus, round(weighted_avg(dlmp_p, hours), 6) AS price FROM priced GROUP BY ALL)
),
named AS (
    SELECT feeder, map_row, first(bus ORDER BY price DESC, bus) AS bus, count(*) AS buses FROM ranked GROUP BY ALL
),
cells AS (
    SELECT
        feeder, map_row, min(interval_start) AS first_start, currency,
        weighted_avg(dlmp_p - energy, hours) AS above_root
    FROM priced JOIN ranked USING (feeder, bus)
    GROUP BY feeder, map_row, slot, currency
)
FROM named JOIN cells USING (feeder, map_row)
ORDER BY feeder, map_row, first_start
