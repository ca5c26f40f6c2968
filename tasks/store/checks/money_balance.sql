-- The DSO's accounts add up, and equal what the stored prices, schedules, savings and alerts come to.
WITH billed AS (
    SELECT
        feeder, interval_start,
        sum(dlmp_p * p_mw + dlmp_q * q_mvar) FILTER (kind = 'load') AS loads_per_h,
        sum(dlmp_p * p_mw + dlmp_q * q_mvar) FILTER (kind = 'generator') AS generators_per_h
    FROM (FROM schedules WHERE scenario = getvariable('scenario') AND local_date = getvariable('day'))
    JOIN (FROM dlmps WHERE scenario = getvariable('scenario') AND local_date = getvariable('day')) USING (feeder, interval_start, bus)
    GROUP BY feeder, interval_start
),
saved AS (
    SELECT feeder, interval_start, sum(saving) AS savings, sum(flex_payment) AS flex_payments
    FROM consumer_savings WHERE scenario = getvariable('scenario') AND local_date = getvariable('day') GROUP BY feeder, interval_start
),
alerted AS (
    SELECT feeder, interval_start, sum(cost) AS alert_costs
    FROM alerts WHERE scenario = getvariable('scenario') AND local_date = getvariable('day') GROUP BY feeder, interval_start
),
timed AS (
    SELECT feeder, interval_start, hours AS interval_hours
    FROM intervals WHERE scenario = getvariable('scenario') AND local_date = getvariable('day')
),
sums AS (
    SELECT
        feeder, interval_start,
        1e-6 + 1e-9 * (abs(load_revenue) + abs(dg_cost) + abs(wem_cost) + abs(benchmark_revenue)) AS tolerance,
        unnest([
            'hours', 'load_revenue', 'dg_cost', 'flex_cost', 'consumer_saving', 'ancillary_cost',
            'net_revenue', 'revenue_increase', 'benchmark_revenue'
        ]) AS name,
        unnest([
            hours - interval_hours,
            load_revenue - interval_hours * coalesce(loads_per_h, 0),
            dg_cost - interval_hours * coalesce(generators_per_h, 0),
            flex_cost - coalesce(flex_payments, 0),
            consumer_saving - coalesce(savings, 0),
            coalesce(ancillary_cost, 0) - coalesce(alert_costs, 0),
            net_revenue - (load_revenue - flex_cost - dg_cost - wem_cost),
            revenue_increase - (net_revenue - benchmark_revenue),
            benchmark_revenue - (load_revenue + consumer_saving + reactive_saving - wem_cost)
        ]) AS gap
    FROM dso_revenue
    JOIN timed USING (feeder, interval_start)
    LEFT JOIN billed USING (feeder, interval_start)
    LEFT JOIN saved USING (feeder, interval_start)
    LEFT JOIN alerted USING (feeder, interval_start)
    WHERE scenario = getvariable('scenario') AND local_date = getvariable('day')
)
SELECT feeder, interval_start, printf('%s is out by %g', name, gap) AS fault
FROM sums
WHERE NOT isfinite(gap) OR abs(gap) > tolerance
